"""The kinds of value that the address can hold. Each reads its own text, and refuses nonsense."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

from dispatch.errors import InputError
from dispatch.options import Form, Option
from dispatch.reading.numbers import parse_number, quoted

Value = TypeVar("Value")

_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}\s*%?")


def as_printed(text: str) -> str:
    """The page prints a thousand as `1,000`, so it reads one so. `716,7` keeps its decimal comma."""
    return text.replace(",", "") if _THOUSANDS.fullmatch(text.strip()) else text


@dataclass(frozen=True)
class Setting(Generic[Value]):
    key: str
    label: str
    default: str = ""
    """As it would stand in the address."""
    help: str = ""
    is_described: bool = True
    """Whether a result's label names it, when it is not at its default."""
    is_repeated: bool = False
    """Its key may stand in the address many times. `read` gets the values, one to a line."""
    needs: str = ""
    """Another setting's key. Without that, this one has no effect, and a change to it asks for nothing."""
    argument: str = ""
    """Where it is one of the table of options: its name as the functions take it."""

    @classmethod
    def of(cls, option: Option, /, label: str, default: str = "", **others: Any) -> Self:
        """A row of the table of options, under its name in the page."""
        is_repeated = option.form is Form.REPEATED
        return cls(
            option.address_key, label, default, is_repeated=is_repeated, argument=option.name, **others
        )

    def read(self, text: str) -> Value:
        raise NotImplementedError

    def describe(self, text: str) -> str:
        return ""


@dataclass(frozen=True)
class Text(Setting[str]):
    def read(self, text: str) -> str:
        return text


@dataclass(frozen=True, kw_only=True)
class Given(Setting[Any]):
    """An option as the command line would pass it on. `analysis.request` checks it against the study."""

    option: Option

    @classmethod
    def of(cls, option: Option, /, label: str, default: str = "", **others: Any) -> Self:
        return super().of(option, label, default, option=option, **others)

    def read(self, text: str) -> Any:
        if not text:
            return None
        return _as_printed(self.option.value(text.split("\n") if self.is_repeated else text, self.label))


def _as_printed(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: as_printed(text) for name, text in value.items()}
    return list(map(as_printed, value)) if isinstance(value, list) else as_printed(value)


@dataclass(frozen=True)
class Flag(Setting[bool]):
    """The bare key turns it on."""

    default: str = "0"

    def read(self, text: str) -> bool:
        if text.lower() not in ("1", "yes", "true", "0", "no", "false"):
            raise InputError(f"{self.label} must be 1 or 0, not {quoted(text)}.")
        return text.lower() in ("1", "yes", "true")


@dataclass(frozen=True, kw_only=True)
class Choice(Setting[str]):
    options: Mapping[str, str] = field(compare=False)
    """From the word in the address to the words on the page."""

    def among(self, options: Mapping[str, str]) -> "Choice":
        """The same setting, for options that depend on the study."""
        return replace(self, options=options)

    def read(self, text: str) -> str:
        if text not in self.options:
            known = textwrap.shorten(", ".join(self.options), 80, placeholder=" …")
            raise InputError(f"{self.label} must be one of {known}, not {quoted(text)}.")
        return text

    def describe(self, text: str) -> str:
        return f"{self.label}: {self.options[self.read(text)]}"


@dataclass(frozen=True, kw_only=True)
class Number(Setting[Any]):
    """A float, or an int if `is_whole`. With no default it may be left empty, and is then None."""

    low: float
    high: float
    unit: str = ""
    is_whole: bool = False

    def read(self, text: str) -> Any:
        if not text:
            return None
        number = parse_number(as_printed(text.removesuffix(self.unit).strip() or text), self.label)
        if not self.low <= number <= self.high or (self.is_whole and not number.is_integer()):
            kind = "a whole number " if self.is_whole else ""
            limits = f"from {self.low:,.12g} to {self.high:,.12g} {self.unit}".strip()
            raise InputError(f"{self.label} must be {kind}{limits}, not {quoted(text)}.")
        return int(number) if self.is_whole else number

    def describe(self, text: str) -> str:
        return f"{self.label}: {self.read(text):.12g} {self.unit}".strip()
