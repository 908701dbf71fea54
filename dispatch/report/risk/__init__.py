"""The spread over many winds."""
