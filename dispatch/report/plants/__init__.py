"""Fuels and plants' curves."""
