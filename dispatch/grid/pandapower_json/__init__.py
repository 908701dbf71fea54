"""Reading pandapower's JSON files."""
