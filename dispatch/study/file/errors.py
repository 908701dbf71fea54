"""A fault in a study, with its place: in words for a person, and as a value for an editor."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches

from dispatch.errors import InputError

_ROW_NOUNS = {
    "plants": "plant",
    "farms": "farm",
    "fuels": "fuel",
    "histories": "history",
    "storage": "store",
    "interfaces": "interface",
    "reserves": "reserve product",
}
_MOST_LISTED = 8


@dataclass(frozen=True)
class Location:
    table: str | None = None
    """None for the top of the file."""
    row: int | str | None = None
    """A position from 0 in a list of tables, or the name of a fuel or a history."""
    key: str | None = None
    """Dotted where it is nested, as in `heat_rate.p_mw`."""
    name: str | None = None
    """The plant's or the farm's own name."""

    def at(self, key: str) -> "Location":
        return replace(self, key=key)

    def __str__(self) -> str:
        return ", ".join(part for part in (self._row_in_words(), self.key) if part)

    def _row_in_words(self) -> str | None:
        if self.table is None or self.row is None:
            return self.table and f"[{self.table}]"
        noun = _ROW_NOUNS.get(self.table, f"[[{self.table}]]")
        if isinstance(self.row, int) and not self.name:
            return f"{noun} number {self.row + 1}"
        return f'{noun} "{self.name or self.row}"'


class StudyError(InputError):
    """`cause` alone is the text to put beside the cell that `location` names."""

    def __init__(self, location: Location, cause: str) -> None:
        super().__init__(location, cause)
        self.location = location
        self.cause = cause
        self.file = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, str(self.location), self.cause) if part)


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Name the file in any StudyError that does not name one yet."""
    try:
        yield
    except StudyError as error:
        error.file = error.file or name
        raise


@contextmanager
def located(location: Location) -> Iterator[None]:
    """Give a place in the study to the refusals of readers that know nothing of studies."""
    try:
        yield
    except StudyError:
        raise
    except InputError as error:
        raise StudyError(location, str(error)) from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word or, with none near, lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if not by_folded:
        return "None is defined."
    folded = word.casefold()
    longer = [candidate for candidate in by_folded if candidate.startswith(f"{folded}_")]
    if near := get_close_matches(folded, longer or by_folded, 1, 0.0 if longer else 0.55):
        return f'Did you mean "{by_folded[near[0]]}"?'
    return f"Choose from {listing(by_folded.values())}."


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    rest = len(words) - _MOST_LISTED
    return ", ".join(words[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
