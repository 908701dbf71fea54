"""The AC optimal power flow: one formulation, and the engines that solve it."""
