"""What the PSS/E and CGMES readers share: the library that parses both, and the way to a `Grid`."""
