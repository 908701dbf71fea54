"""The parts of a power system. Each module adds its variables, injections, costs, results and rules."""
