"""A day: an AC state for each step, linked by ramps, storage and one CO2 budget."""
