"""How do I use my own? Uploads, editable tables, and what their outages do."""
