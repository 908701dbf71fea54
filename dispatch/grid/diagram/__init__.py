"""The geometry of the one-line diagram."""
