"""Wind records and their fits."""
