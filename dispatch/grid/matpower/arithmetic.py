"""MATLAB's arithmetic on numbers and on columns of tables, as far as unit conversions need it.

It knows `+ - * / ^` and their forms by element, `pi` and a few elementary functions, but no matrix algebra.
"""

import re
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from dispatch.arrays import Floats, Ints

MOST_CHARACTERS = 500
_MOST_LISTED = 64
# The point of "1./x" belongs to the operator.
_TOKEN = re.compile(
    r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S", re.A
)
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf}
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan", "exp", "log")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_OPERATIONS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

Lookup = Callable[[str], Floats | None]
"""The value of a name, always in two dimensions. None if the file has not set it."""


class NotArithmeticError(Exception):
    """Its text says what stands in the way."""


def value_of(text: str, lookup: Lookup) -> Floats:
    reader = _Reader(text, lookup)
    try:
        with np.errstate(all="raise", under="ignore"):
            return reader.finished(reader.sum())
    except FloatingPointError:
        raise NotArithmeticError("its result is not a real, finite number") from None
    except RecursionError:
        raise NotArithmeticError("it is nested too deeply") from None


def columns_of(text: str, width: int, lookup: Lookup) -> Ints:
    """The positions that a subscript such as "[PD, QD]" picks."""
    return _positions(value_of(text, lookup), width, "column")


class _Reader:
    """Works a value out as it reads. There is a method for each level of MATLAB's precedence."""

    def __init__(self, text: str, lookup: Lookup) -> None:
        if len(text) > MOST_CHARACTERS:
            raise NotArithmeticError("it is too long")
        self._tokens, self._lookup = deque(_TOKEN.findall(text)), lookup

    def finished(self, value: Floats) -> Floats:
        if self._tokens:
            raise self._unexpected()
        return value

    def sum(self) -> Floats:
        value = self._chain(("+", "-"), self._product, self._product)
        return (
            _range(value, self._chain(("+", "-"), self._product, self._product)) if self._take(":") else value
        )

    def _product(self) -> Floats:
        def factor() -> Floats:
            return self._signed(self._power)

        return self._chain(("*", "/", ".*", "./"), factor, factor)

    def _power(self) -> Floats:
        return self._chain(("^", ".^"), self._operand, lambda: self._signed(self._operand))

    def _signed(self, unsigned: Callable[[], Floats]) -> Floats:
        sign = 1
        while symbol := self._take("+", "-"):
            sign *= -1 if symbol == "-" else 1
        return sign * unsigned()

    def _chain(
        self, symbols: tuple[str, ...], first: Callable[[], Floats], later: Callable[[], Floats]
    ) -> Floats:
        value = first()
        while symbol := self._take(*symbols):
            value = _combined(value, symbol, later())
        return value

    def _operand(self) -> Floats:
        if self._take("("):
            return self._closed(self.sum())
        if self._take("["):
            return self._list()
        if self._tokens and self._tokens[0] in _FUNCTIONS and self._lookup(self._tokens[0]) is None:
            function = _FUNCTIONS[self._tokens.popleft()]
            self._expect("(")
            return function(self._closed(self.sum()))
        value = self._word()
        if self._take("("):
            rows = self._subscript(value.shape[0], "row")
            self._expect(",")
            return self._closed(value[rows][:, self._subscript(value.shape[1], "column")])
        return value

    def _word(self) -> Floats:
        """A number or a name."""
        if not self._tokens or not re.match(r"\.?\w", self._tokens[0], re.A):
            raise self._unexpected()
        word = self._tokens.popleft()
        if word.lstrip(".")[0].isdigit():
            return np.full((1, 1), float(word.lower().replace("d", "e")))
        if (value := self._lookup(word)) is not None:
            return value
        if word not in _CONSTANTS:
            raise NotArithmeticError(f"{word} is neither a number set above nor a plain function")
        return np.full((1, 1), _CONSTANTS[word])

    def _list(self) -> Floats:
        """Only of words and ranges, since within brackets a space changes what an operator means."""
        items: list[Floats] = []
        while not items or not self._take("]"):
            item = self._word()
            items.append(_range(item, self._word()) if self._take(":") else item)
            self._take(",")
        if not all(map(is_short_list, items)):
            raise NotArithmeticError("only single numbers can be listed")
        return np.hstack(items)

    def _subscript(self, count: int, what: str) -> Ints | slice:
        return slice(None) if self._take(":") else _positions(self.sum(), count, what)

    def _closed(self, value: Floats) -> Floats:
        self._expect(")")
        return value

    def _take(self, *symbols: str) -> str:
        return self._tokens.popleft() if self._tokens and self._tokens[0] in symbols else ""

    def _expect(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._unexpected()

    def _unexpected(self) -> NotArithmeticError:
        return NotArithmeticError(
            f"{self._tokens[0]!r} is not understood" if self._tokens else "it is cut short"
        )


def is_short_list(value: Floats) -> bool:
    return len(value) == 1 and value.size <= _MOST_LISTED


def _combined(left: Floats, symbol: str, right: Floats) -> Floats:
    is_by_element = {
        "*": 1 in (left.size, right.size),
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not is_by_element.get(symbol, True):
        raise NotArithmeticError(f"{symbol} on columns is matrix algebra, unlike .{symbol}")
    if not (fits(left, right.shape) or fits(right, left.shape)):
        raise NotArithmeticError(f"the two sides of {symbol} differ in size")
    return _OPERATIONS[symbol[-1]](left, right)


def fits(value: Floats, shape: tuple[int, ...]) -> bool:
    return all(own in (1, other) for own, other in zip(value.shape, shape, strict=True))


def _range(first: Floats, last: Floats) -> Floats:
    if first.size != 1 or last.size != 1 or not 0 <= last.item() - first.item() < _MOST_LISTED:
        raise NotArithmeticError("a range can only list columns")
    return first + np.arange(int(last.item() - first.item()) + 1)


def _positions(numbers: Floats, count: int, what: str) -> Ints:
    if not is_short_list(numbers) or len(np.unique(numbers)) < numbers.size:
        raise NotArithmeticError(f"it does not name each {what} once")
    for number in numbers[~np.isin(numbers, np.arange(1, count + 1))]:
        raise NotArithmeticError(f"there is no {what} {number:g}")
    return numbers[0].astype(np.int64) - 1
