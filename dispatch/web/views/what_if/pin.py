"""A pinned scenario: a second case, kept in the address, that the present one is compared with."""

from dataclasses import dataclass

from dash import html

from dispatch.analysis.redispatch import solve
from dispatch.errors import InputError
from dispatch.opf.solution import Solution
from dispatch.web.address import CASE, Address
from dispatch.web.setting import Text
from dispatch.web.widgets import go_button

PIN = Text("pin", "Pinned scenario")


@dataclass(frozen=True)
class Pinned:
    description: str
    solution: Solution


def pinned(address: Address) -> Pinned | None:
    if (inner := address.within(PIN, CASE)) is None:
        return None
    try:
        return Pinned(inner.describe(), solve(address.study, inner.case, replayed=False))
    except InputError as error:
        raise InputError(f"The pinned scenario cannot be used. {error}") from None


def pin_controls(address: Address, pin: Pinned | None) -> list[html.Span | html.Button]:
    if pin is None:
        present = address.query(CASE, with_study=False) or "cap=none"
        return [go_button("Pin to compare", {PIN.key: present}, id="pin")]
    lack = "" if pin.solution.dispatch else " (no dispatch)"
    return [
        html.Span(f"Pinned: {pin.description}{lack}", className="pinned"),
        go_button("Unpin", {PIN.key: None}, id="pin"),
    ]
