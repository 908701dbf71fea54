"""Tables, exports and figures: pure functions of results."""
