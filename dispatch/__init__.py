"""Cost-CO2 dispatch under wind uncertainty, by AC optimal power flow."""
