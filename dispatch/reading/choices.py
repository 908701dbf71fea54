"""Questions that only the user can answer, and names matched as a person would match them."""

import re
import unicodedata
from collections.abc import Iterable

from dispatch.errors import InputError
from dispatch.reading.numbers import quoted

_LISTED = 25


class ChoiceNeeded(InputError):
    """The file can be read in several ways. Read it again with `option` set to one of `candidates`."""

    def __init__(self, question: str, option: str, candidates: Iterable[str]) -> None:
        self.question = question
        self.option = option
        self.candidates = tuple(candidates)
        super().__init__(question, option, self.candidates)

    def __str__(self) -> str:
        return self.worded(f"`{self.option}`")

    def worded(self, option: str) -> str:
        """The message, with the option spelt as the user would give it, such as `--forecast`."""
        return f"{self.question} Choose with {option}: {listed(self.candidates)}."


def listed(names: Iterable[str]) -> str:
    names = list(names)
    rest = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(map(quoted, names[:_LISTED])) + rest


def folded(name: str) -> str:
    """A name without its case, its spacing and the ways in which Unicode can compose it."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The words of a name in lower case and without accents, also from camelCase and snake_case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The names equal to `wanted` or, failing that, equal but for case and spacing."""
    names = list(names)
    return [name for name in names if name == wanted] or [n for n in names if folded(n) == folded(wanted)]
