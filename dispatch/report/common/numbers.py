"""Numbers as they stand in a sentence."""

import math


def rounded_up(limit: float) -> float:
    """To four digits. Up, so that a limit as printed does hold."""
    step = 10 ** (math.floor(math.log10(abs(limit) or 1)) - 3)
    return math.ceil(limit / step) * step


def figure(value: float) -> str:
    """At least four significant digits and one decimal, less any trailing zeros."""
    decimals = max(1, 3 - math.floor(math.log10(abs(value)))) if abs(value) > 1e-9 else 1
    return f"{value:,.{decimals}f}".rstrip("0").removesuffix(".")
