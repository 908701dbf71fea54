"""Names for elements that are known by their ends."""

from collections import Counter


def unique(names: list[str]) -> list[str]:
    """The second "4-18" becomes "4-18#2"."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return numbered
