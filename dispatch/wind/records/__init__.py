"""Reading forecasts, actuals and scenarios from operators' files."""
