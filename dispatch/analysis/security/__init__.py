"""Single outages (N-1): screening a dispatch, and the cheapest dispatch that survives them."""
