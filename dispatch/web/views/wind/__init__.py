"""How wrong are the forecasts?"""
