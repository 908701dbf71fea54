"""The study file: its text, its keys and their checks, and zip archives."""
