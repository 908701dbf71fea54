"""The tables in a file that `pandapower.to_json` wrote, as plain data.

The format names a Python class beside each value, and pandapower's reader imports it. This one never does.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.limits import MAX_BRANCHES, MAX_BUS_NUMBER, MAX_BUSES, MAX_GRID_TABLE_VALUES

_DATA_CLASSES = {"DataFrame", "GeoDataFrame", "Series", "Index", "array", "tuple", "set", "frozenset", "bool"}
_NUMBER_CLASSES = ("int", "uint", "float")
_INDEX = re.compile(r'"index":\s*+\[([^\]]*+)\]')
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.S)


@dataclass(frozen=True)
class NetFile:
    name: str
    entries: dict[str, Any]

    def table_names(self) -> list[str]:
        return [key for key, entry in self.entries.items() if _class_of(entry) == "DataFrame"]

    @property
    def is_before_version_3(self) -> bool:
        version = self.entries.get("format_version") or self.entries.get("version") or ""
        return str(version).partition(".")[0] in ("", "1", "2")

    def check_size(self, key: str) -> None:
        """Its rows are counted in the text of its index, before the table is parsed."""
        entry = self.entries.get(key)
        content = entry.get("_object") if isinstance(entry, dict) else None
        if isinstance(content, str) and (index := _INDEX.search(content)):
            self._check_rows(key, content.count(",", *index.span(1)) + 1)

    def _check_rows(self, key: str, count: int) -> None:
        if key == "bus" and count > MAX_BUSES:
            raise InputError(f"{self.name} has {count:,} buses; the limit is {MAX_BUSES:,}.")
        if count > MAX_BRANCHES:
            raise InputError(f"{self.name}: {key} has {count:,} rows; the limit is {MAX_BRANCHES:,}.")

    def number(self, key: str, default: float) -> float:
        entry = self.entries.get(key, default)
        try:
            value = float(entry["_object"] if _class_of(entry) else entry)
        except (ValueError, TypeError, KeyError):
            value = np.nan
        if not 0 < value < np.inf:
            raise InputError(f"{self.name}: {key} must be a number above zero.")
        return value

    def cells(self, key: str) -> pd.DataFrame:
        """A table as written, with no types. It is empty if the file has none."""
        if key not in self.entries:
            return pd.DataFrame()
        self.check_size(key)
        try:
            content = _parsed(self.entries[key]["_object"], self.name)
            self._check_rows(key, len(content["data"]))
            cells = pd.DataFrame(content["data"], content["index"], content["columns"], dtype=object)
            regular = cells.columns.is_unique and {len(row) for row in content["data"]} <= {cells.shape[1]}
        except InputError:
            raise
        except (ValueError, TypeError, LookupError):
            regular = False
        if not regular:
            raise InputError(f"{self.name}: {key} is not a table as pandapower 2 or later writes them.")
        return cells

    def table(self, key: str) -> pd.DataFrame:
        """Like `cells`, for a table whose index identifies its elements."""
        cells = self.cells(key)
        for label in cells.index:
            if not (isinstance(label, int | float) and 0 <= label <= MAX_BUS_NUMBER and label % 1 == 0):
                raise InputError(
                    f"{self.name}, {key} {str(label)[:40]}: "
                    f"an index is a whole number from 0 to {MAX_BUS_NUMBER:,}."
                )
        for label in cells.index[cells.index.duplicated()]:
            raise InputError(f"{self.name}: {key} {label} is listed twice.")
        return cells.set_axis(cells.index.astype(np.int64))


def read_net_file(name: str, text: str) -> NetFile:
    entries = _parsed(text, name)
    if _class_of(entries) == "pandapowerNet":
        entries = _parsed(entries.get("_object"), name)
    _refuse_class(name, "the file", entries)
    if not isinstance(entries, dict) or "bus" not in entries:
        raise InputError(f"{name} is not a pandapower network: it has no bus table.")
    for key, entry in entries.items():
        _refuse_class(name, key, entry)
    file = NetFile(name, entries)
    file.check_size("bus")
    return file


def _refuse_class(name: str, key: str, entry: Any) -> None:
    kind = _class_of(entry)
    if kind and kind not in _DATA_CLASSES and not kind.startswith(_NUMBER_CLASSES):
        named = f"{entry.get('_module')}.{kind}"[:80]
        raise InputError(f"{name}: {key} names the Python class {named}. Only tables of data are read.")


def _class_of(entry: Any) -> str:
    return str(entry.get("_class", "")) if isinstance(entry, dict) else ""


def _parsed(content: Any, name: str) -> Any:
    """The format nests JSON inside JSON strings, at places that vary with its version."""
    if not isinstance(content, str):
        return content
    if _has_too_many_values(content):
        raise InputError(f"{name} has a table of more than {MAX_GRID_TABLE_VALUES:,} values.")
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: this is not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} is not a pandapower network: it is nested or sized beyond reason."
        ) from None


def _has_too_many_values(text: str) -> bool:
    """Parsed, each takes many times the memory of its text. A table within a string counts as one."""

    def marks(start: int, end: int) -> int:
        return sum(text.count(mark, start, end) for mark in ",[{")

    if marks(0, len(text)) <= MAX_GRID_TABLE_VALUES:
        return False
    count = position = 0
    for strings, string in enumerate(_STRING.finditer(text)):
        count, position = count + marks(position, string.start()), string.end()
        if max(count, strings) > MAX_GRID_TABLE_VALUES:
            return True
    return count + marks(position, len(text)) > MAX_GRID_TABLE_VALUES
