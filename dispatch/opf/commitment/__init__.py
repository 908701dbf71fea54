"""Which plants run in which step: a linear model proposes, and AC solves decide."""
