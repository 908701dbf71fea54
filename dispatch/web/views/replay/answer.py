"""The replay itself, which fills in day by day: its sentence, its figures, its chart and its pin."""

import time
from collections.abc import Iterator
from enum import StrEnum
from functools import partial
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress, part_of
from dispatch.analysis.replay import loop
from dispatch.analysis.replay.ledger import Ledger
from dispatch.errors import InputError
from dispatch.opf.solution import Status
from dispatch.report.common.text_table import MISSING, subscripted, written
from dispatch.report.files.downloads import Format
from dispatch.report.replay import downloads, words
from dispatch.report.replay.figure import ledger_figure
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.pin import its_study
from dispatch.web.replay_settings import PIN, REPLAY, replay_case
from dispatch.web.views.day.parts import legend, search_on_button
from dispatch.web.widgets import edge, go_button, stat

_FILL_IN_S = 1.0


class Id(StrEnum):
    ANSWER = "replay-answer"
    FIGURES = "replay-figures"
    INPUTS = "replay-inputs"
    BASIS = "replay-basis"
    PIN = "replay-pinning"
    CHART = "replay-chart"
    LEGEND = "replay-legend"
    CSV = "replay-csv"
    XLSX = "replay-xlsx"
    LONG = "replay-long"


def answer(address: Address, progress: Progress) -> Iterator[dict[str, Any]]:
    """An allowance in per cent first shows the replay with none, and a pin is replayed last."""
    study, case, shown_at = address.whole, replay_case(address), time.monotonic()
    pin, pinning = _pin(address)
    for ledger, _ in loop.midnights(study, case, part_of(progress, 0, 2 if pin else 1)):
        if time.monotonic() - shown_at > _FILL_IN_S:
            shown_at = time.monotonic()
            yield _outputs(address, ledger, is_first_pass=ledger.case is not case) | {"pin": None}
    yield _outputs(address, ledger) | {"pin": pinning if ledger.is_whole or address[PIN] else None}
    if pin and ledger.is_whole:
        pinned = loop.replay(pin.whole, replay_case(pin), part_of(progress, 1, 2))
        yield _outputs(address, ledger, pinned=(pin.whole, pinned)) | {"pin": pinning}


def _pin(address: Address) -> tuple[Address | None, list[Any]]:
    """The pinned replay's address, and the controls. The present one stands without a pin that is faulty."""
    if (pin := address.within(PIN, REPLAY)) is None:
        return None, [go_button("Pin to compare", {PIN.key: address.query(REPLAY)}, id="pin")]
    unpin = go_button("Unpin", {PIN.key: None}, id="pin")
    try:
        description = " · ".join(filter(None, [its_study(pin, address), *words.described(replay_case(pin))]))
    except InputError as error:
        fault = html.Span(f"The pinned replay cannot be used. {error}", className="note danger", role="alert")
        return None, [fault, unpin]
    return pin, [html.Span(f"Pinned: {description}", className="pinned", title=description), unpin]


def _outputs(
    address: Address, ledger: Ledger, is_first_pass: bool = False, pinned: tuple[Study, Ledger] | None = None
) -> dict[str, Any]:
    study = address.whole
    main, *rest = map(subscripted, words.sentences(study, ledger))
    other = pinned[1].sums(pinned[0]) if pinned else None
    compared = words.comparison(ledger.sums(study), other, "the pinned replay") if other else []
    beside = pinned[1] if pinned and other and ledger.sums(study).is_like(other) else None
    chart = ledger_figure(study, ledger, address.theme, beside)
    is_final = ledger.is_whole and not is_first_pass
    lead = "First with no allowance. " if is_first_pass else ""
    said: list[Any] = [html.Strong(" ".join(compared), className="pinned"), " "] if compared else []
    is_open = any(each.was_cut_short for each in (ledger, ledger.unlimited) if each)
    way_on = [" ", search_on_button(address)] if is_final and is_open else []
    return {
        "sentence": [lead + main, " ", html.Span([*said, " ".join(rest)]), *way_on],
        "tone": _edge(ledger) if is_final or ledger.status.is_failure else "",
        "figures": _figures(study, ledger, beside),
        "inputs": " · ".join(words.described(ledger.case)),
        "basis": " ".join(words.basis(study, ledger)),
        "chart": chart,
        "legend": legend(chart),
        **{name: file.href(address) if is_final else None for name, file in FILES.items()},
    }


def _edge(ledger: Ledger) -> str:
    has_totals = ledger.status in (Status.OPTIMAL, Status.CAP_UNREACHABLE, Status.INFEASIBLE)
    sheds = any(entry.unserved_mwh > 0 for entry in ledger.entries)
    return edge(ledger.status is Status.OPTIMAL and not sheds, has_totals)


def _figures(study: Study, ledger: Ledger, pinned: Ledger | None) -> list[html.Div]:
    def figure(label: str, key: str, unit: str, decimals: int = 0) -> html.Div:
        if ledger.status.is_failure:
            return stat(label, MISSING)
        notes = (
            [f"{written(ledger.total(key) - pinned.total(key), decimals, '+')} vs pinned"] if pinned else []
        )
        return stat(label, written(ledger.total(key), decimals), unit, *notes)

    co2 = [] if study.lacks_co2 else [figure("CO₂", "co2_t", "t")]
    return [figure("Cost", "cost_eur", study.currency), *co2, figure("Not served", "unserved_mwh", "MWh", 1)]


def _export(kind: Format, address: Address, progress: Progress) -> bytes:
    ledger = loop.replay(address.whole, replay_case(address), progress)
    return downloads.ledger_file(address.whole, ledger, kind, address.edits)


def _long_export(address: Address, progress: Progress) -> bytes:
    study, case, days = address.whole, replay_case(address), []
    for ledger, lived in loop.midnights(study, case, progress):
        days += [downloads.long_rows(study, lived())] if ledger.case is case else []
    return downloads.long_file(study, ledger, days, "csv", address.edits)


FILES = {
    "csv": Download("replay.csv", partial(_export, "csv"), REPLAY),
    "xlsx": Download("replay.xlsx", partial(_export, "xlsx"), REPLAY),
    "long": Download("replay-long.csv", _long_export, REPLAY, is_long=True),
}
_OUTPUTS = {
    "sentence": Output(Id.ANSWER, "children"),
    "tone": Output(Id.ANSWER, "className"),
    "figures": Output(Id.FIGURES, "children"),
    "inputs": Output(Id.INPUTS, "children"),
    "basis": Output(Id.BASIS, "children"),
    "pin": Output(Id.PIN, "children"),
    "chart": Output(Id.CHART, "figure"),
    "legend": Output(Id.LEGEND, "children"),
    "csv": Output(Id.CSV, "href"),
    "xlsx": Output(Id.XLSX, "href"),
    "long": Output(Id.LONG, "href"),
}
ANSWER = Panel(
    "replay-panel",
    answer,
    _OUTPUTS,
    uses=(*REPLAY, PIN),
    is_long=True,
    slow_to_draw=("chart",),
    fills_in=True,
    goes_on=True,
)
