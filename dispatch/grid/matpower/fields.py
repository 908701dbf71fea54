"""The fields of a case, whichever kind of file they come from. Their numbers are read only when asked for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.limits import MAX_BRANCHES, MAX_BUSES, MAX_GRID_TABLE_VALUES

MOST_FIELDS = 5_000
_MOST_ROWS = {"bus": MAX_BUSES, "gen": MAX_BUSES, "dcline": MAX_BUSES, "gencost": 2 * MAX_BUSES}


@dataclass(frozen=True)
class Table:
    file: str
    name: str
    values: Floats
    lines: list[int]
    """Where each row stands in the file. Empty if the file has no lines."""

    def fault(self, row: int, cause: str) -> InputError:
        line = f"line {self.lines[row]}, " if self.lines else ""
        return InputError(f"{self.file}, {line}{self.name} row {row + 1}: {cause}.")


@dataclass(frozen=True)
class Field(ABC):
    file: str
    name: str
    """As in the file: "mpc.bus", or "bus"."""
    line: int | None

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    @property
    @abstractmethod
    def is_empty(self) -> bool: ...

    @abstractmethod
    def table(self) -> Table:
        """Refused if it is too large, or holds anything but numbers."""

    def check_size(self, rows: int, values: int = 0, more_than: bool = False) -> None:
        if rows > (most := _MOST_ROWS.get(self.name.rpartition(".")[2], MAX_BRANCHES)):
            count = f"{'more than ' * more_than}{rows:,}"
            raise InputError(f"{self.file}: {self.name} has {count} rows; the limit is {most:,}.")
        if values > MAX_GRID_TABLE_VALUES:
            raise InputError(f"{self.file}: {self.name} has more than {MAX_GRID_TABLE_VALUES:,} numbers.")


@dataclass(frozen=True)
class Numbers(Field):
    values: np.ndarray
    lines: list[int]

    @property
    def is_empty(self) -> bool:
        return not self.values.size

    def table(self) -> Table:
        return Table(self.file, self.name, self.values.astype(float, copy=False), self.lines)


@dataclass(frozen=True)
class CaseFile:
    name: str
    fields: dict[str, Field]
    """By the name within the case, such as "bus"."""
    converting_lines: tuple[int, ...] = ()
    passed_lines: tuple[int, ...] = ()
    """Those with code that changes no table."""
