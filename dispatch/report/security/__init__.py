"""Outages and the secure dispatch, as words, tables and figures."""
