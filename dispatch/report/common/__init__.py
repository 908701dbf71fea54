"""How every subject writes numbers, tables and figures."""
