"""Numbers as they stand in a sentence."""

import math

NOISE = 1e-4
"""Anything smaller is what a solver leaves of a zero."""


def rounded_up(limit: float) -> float:
    """To four digits. Up, so that a limit as printed does hold."""
    if 0 < limit < NOISE:
        return NOISE
    decimals = 3 - math.floor(math.log10(abs(limit) or 1))
    return round(math.ceil(round(limit * 10.0**decimals, 9)) / 10.0**decimals, decimals)


def figure(value: float, digits: int = 4) -> str:
    """At least so many significant digits and one decimal, less any trailing zeros."""
    decimals = max(1, digits - 1 - math.floor(math.log10(abs(value)))) if abs(value) >= NOISE else 1
    return f"{value:z,.{decimals}f}".rstrip("0").removesuffix(".")


def counted(count: float, noun: str) -> str:
    """Such as "1 minute" or "1,200 outages"."""
    number = f"{count:,}" if isinstance(count, int) else figure(count)
    return f"{number} {noun}" if count == 1 else f"{number} {noun}s"
