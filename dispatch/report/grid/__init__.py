"""Buses, branches and the limits that bind."""
