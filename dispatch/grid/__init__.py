"""Grids: pandapower networks, their admittances, and the power-flow check."""
