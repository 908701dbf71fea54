"""From a checked file to a `Study`: its grid, plants, histories and taps."""
