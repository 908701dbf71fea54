"""Wind: histories, the forecast-error model, and scenarios."""
