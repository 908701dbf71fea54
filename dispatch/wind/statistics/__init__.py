"""The error model fitted to records, and the winds drawn from it."""
