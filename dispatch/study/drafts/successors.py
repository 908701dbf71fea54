"""Which plant, farm or store is which, across an edit that may rename and reorder them."""

from collections.abc import Sequence
from typing import Any

_EVIDENCE = (("name", "bus"), ("bus", "fuel", "p_max_mw", "capacity_mw", "energy_mwh"), ("name",))
"""The keys that must agree, strongest first: unchanged, renamed, moved to another bus."""


def successors(before: Sequence[dict[str, Any]], after: Sequence[dict[str, Any]]) -> dict[int, int]:
    """From an entry's position before to its position after. One that is gone, or in doubt, is left out."""
    if _without_names(before) == _without_names(after) and sum(map(dict.__ne__, before, after)) <= 1:
        return {position: position for position in range(len(before))}
    found: dict[int, int] = {}
    for keys in _EVIDENCE:
        olds = _grouped(before, keys, set(found))
        news = _grouped(after, keys, set(found.values()))
        for likeness, positions in olds.items():
            if len(positions) == len(news.get(likeness, [])) == 1:
                found[positions[0]] = news[likeness][0]
    return found


def _without_names(entries: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    return [entry | {"name": None} for entry in entries]


def _grouped(
    entries: Sequence[dict[str, Any]], keys: Sequence[str], settled: set[int]
) -> dict[tuple[Any, ...], list[int]]:
    groups: dict[tuple[Any, ...], list[int]] = {}
    for position, entry in enumerate(entries):
        if position not in settled:
            values = (entry.get(key) for key in keys)
            likeness = tuple(value if isinstance(value, int | float) else str(value) for value in values)
            groups.setdefault(likeness, []).append(position)
    return groups
