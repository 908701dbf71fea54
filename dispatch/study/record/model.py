"""What is read from a record of a day, in the order of the study's plants, stores and farms."""

from dataclasses import dataclass
from datetime import date

from dispatch.arrays import Flags, Floats


@dataclass(frozen=True)
class Record:
    """A plan as it was issued, or as it has been metered so far. Arrays have a row for each step given.

    The rows begin with the day's first step, and may end before its last.
    """

    origin: str
    """What was read, such as "sheet 'Plan' of issued.xlsx"."""
    p_mw: Floats
    """By plant, each within its own range or at 0."""
    store_mw: Floats
    """By store: what it gives less what it takes."""
    wind_mw: Floats
    """By farm: what is taken. NaN for a farm that the record leaves out."""


@dataclass(frozen=True)
class Handover:
    """The state at the end of a day, from which the next one starts."""

    origin: str
    date: date | None
    """Of the day that ended, where the file says."""
    p_mw: Floats
    """By plant, as are `is_on` and `hours`."""
    is_on: Flags
    hours: Floats
    """How long it has been on, or off. Infinite for long enough."""
    level_mwh: Floats
    """By store."""
