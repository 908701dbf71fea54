"""A day: its plan, its re-plan, its front and its risk."""
