"""How an edited study differs from the one that it came from, in words."""

from collections.abc import Iterator
from typing import Any

from dispatch.study.bundle import Bundle

_NOUNS = {
    "plants": "Plant",
    "farms": "Farm",
    "fuels": "Fuel",
    "histories": "History",
    "storage": "Store",
    "interfaces": "Interface",
    "reserves": "Reserve product",
}
"""The tables whose entries go by name."""
_SETTINGS = ("grid", "wind", "emissions", "operation")
"""The tables whose keys are clear without the table's name."""
_LONGEST_VALUE = 60

_Table = dict[str, Any]


def differences(before: Bundle, after: Bundle) -> list[str]:
    """One line for each. Either study may be a draft."""
    lines: list[str] = []
    for key in _changed_keys(before.document, after.document):
        old, new = before.document.get(key), after.document.get(key)
        if key in _NOUNS:
            lines += _of_entries(_NOUNS[key], _by_name(old), _by_name(new))
        else:
            lines += _of_values(key, old, new)
    replaced = [name for name, content in after.files.items() if before.files.get(name, content) != content]
    return [*lines, *(f"File {name} replaced" for name in replaced)]


def _changed_keys(before: _Table, after: _Table) -> list[str]:
    return [key for key in before | after if before.get(key) != after.get(key)]


def _by_name(entries: list[_Table] | _Table | None) -> dict[str, _Table]:
    if isinstance(entries, dict):
        return entries
    named: dict[str, _Table] = {}
    for number, entry in enumerate(entries or [], 1):
        name = entry.get("name")
        rest = {key: value for key, value in entry.items() if key != "name"}
        named[name if name and name not in named else f"number {number}"] = {"in_service": True, **rest}
    return named


def _of_entries(noun: str, before: dict[str, _Table], after: dict[str, _Table]) -> Iterator[str]:
    added = [name for name in after if name not in before]
    for name, old in before.items():
        if name in after:
            for key in _changed_keys(old, after[name]):
                yield from (
                    f"{noun} {name}: {line}" for line in _of_values(key, old.get(key), after[name].get(key))
                )
        elif twin := next((other for other in added if after[other] == old), None):
            added.remove(twin)
            yield f"{noun} {name} renamed {twin}"
        else:
            yield f"{noun} {name} removed"
    yield from (f"{noun} {name} added" for name in added)


def _of_values(key: str, old: Any, new: Any) -> Iterator[str]:
    if key == "in_service":
        yield "back in service" if new else "out of service"
    elif key == "branches_out_of_service":
        old, new = old or [], new or []
        yield from (f"Branch {name}: out of service" for name in new if name not in old)
        yield from (f"Branch {name}: back in service" for name in old if name not in new)
    elif isinstance(old or {}, dict) and isinstance(new or {}, dict) and dict in (type(old), type(new)):
        old, new = old or {}, new or {}
        for inner in _changed_keys(old, new):
            path = inner if key in _SETTINGS else f"{key}.{inner}"
            yield from _of_values(path, old.get(inner), new.get(inner))
    elif max(len(_written(old)), len(_written(new))) > _LONGEST_VALUE:
        yield f"{key} changed"
    elif old is None:
        yield f"{key} set to {_written(new)}"
    elif new is None:
        yield f"{key} cleared, from {_written(old)}"
    else:
        yield f"{key} {_written(old)} → {_written(new)}"


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_written(each)}" for key, each in value.items())
    return f"{value:.10g}" if isinstance(value, float) else str(value)
