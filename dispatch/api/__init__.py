"""The public functions. Each returns a DataFrame whose `attrs` hold what its command prints as JSON."""
