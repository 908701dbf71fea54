"""A table of demand and offers by time: its `steps`, its `columns`, and the `days` that they make."""
