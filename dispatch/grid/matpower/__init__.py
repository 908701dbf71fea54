"""Reading MATPOWER cases."""
