"""Speed, memory and coverage measurements. Run them all with `make benchmark`."""
