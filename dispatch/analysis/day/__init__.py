"""Questions about a whole day: its plan, its front, re-planning and risk."""
