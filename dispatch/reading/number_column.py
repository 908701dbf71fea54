"""A column of numbers, whose decimal mark has to be told from its thousands mark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Flags, Floats
from dispatch.reading.cells import Cell
from dispatch.reading.numbers import DECIMAL_MARKS, read_numbers


@dataclass(frozen=True, eq=False)
class Readings:
    """Each cell read with a decimal point and with a decimal comma. NaN where it is no number that way."""

    with_point: Floats
    with_comma: Floats

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Readings":
        is_text = np.array([isinstance(cell, str) for cell in cells], bool)
        every = np.array(cells, object)
        readings = np.empty((len(DECIMAL_MARKS), len(cells)))
        readings[:, ~is_text] = every[~is_text]
        texts = every[is_text].tolist()
        readings[:, is_text] = [read_numbers(texts, decimal) for decimal in DECIMAL_MARKS]
        readings[np.isinf(readings) & is_text] = np.nan
        return cls(*readings)

    def using(self, decimal: str) -> Floats:
        return self.with_point if decimal == "." else self.with_comma

    def only_with(self, decimal: str) -> Flags:
        """The cells that prove a decimal mark, as `35.515,50` and `0,125` prove the comma."""
        return ~np.isnan(self.using(decimal)) & np.isnan(self.using("," if decimal == "." else "."))

    @property
    def proven_marks(self) -> set[str]:
        return {decimal for decimal in ".," if self.only_with(decimal).any()}

    @property
    def ambiguous(self) -> Flags:
        """Cells such as `1.234`."""
        return (self.with_point < self.with_comma) | (self.with_point > self.with_comma)

    @property
    def implied_marks(self) -> set[str]:
        """Where whole numbers below 1,000 mix with many like `1.234`, that mark must be the thousands'.

        With decimals, either every number would have three or some would have fewer.
        """
        whole = np.abs(self.with_point[self.with_point == self.with_comma])
        if self.ambiguous.sum() < 10 or np.count_nonzero(whole) < 5 or whole.max() >= 1000:
            return set()
        return {max(".,", key=lambda decimal: np.abs(self.using(decimal)[self.ambiguous]).min())}

    @property
    def unreadable(self) -> Flags:
        return np.isnan(self.with_point) & np.isnan(self.with_comma)
