"""Long-lived worker processes, and the background callbacks that feed them."""
