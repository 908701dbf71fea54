"""A replay in one figure: CO2 against the allowance, its price, output by fuel, and each day's cost."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from dispatch.analysis.replay.ledger import Entry, Ledger
from dispatch.arrays import Floats
from dispatch.report.common.style import (
    Figure,
    Theme,
    Trace,
    blank_figure,
    figure,
    literal,
    shortened,
    translucent,
)
from dispatch.report.common.text_table import written
from dispatch.report.day.sources import sources
from dispatch.report.day.status import tonnes
from dispatch.report.day.timeline import line_trace
from dispatch.study.model import Study

_BETWEEN = 0.06  # a share of the height
_HALF_A_DAY = timedelta(hours=12)
_VISIBLE_MWH = 0.5
_TICKS = 10


def ledger_figure(study: Study, ledger: Ledger, theme: Theme, pinned: Ledger | None = None) -> Figure:
    """Its axis has all the days, also those that are still to come. `pinned` has the same ones."""
    if not (entries := [entry for entry in ledger.entries if entry.given_mwh is not None]):
        return blank_figure(theme, "No day has been replayed.")
    currency, dates = literal(study.currency), ledger.case.dates
    strips = [
        ("CO₂ so far (t)", 3, [] if study.lacks_co2 else _co2(ledger, entries, pinned, theme)),
        (f"Price of a tonne ({currency}/t)", 1.3, _prices(study, ledger, entries, theme)),
        ("Output (MWh a day)", 3.5, _output(study, entries, theme)),
        (f"Cost ({currency} a day), against its plan", 2.6, _costs(study, entries, pinned, theme)),
    ]
    strips = [strip for strip in strips if strip[2]]
    unit = (1 - _BETWEEN * (len(strips) - 0.5)) / sum(height for _, height, _ in strips)
    traces: list[Trace] = []
    layout: dict[str, Any] = {"annotations": []}
    top = 1 - _BETWEEN / 2
    for row, (title, height, own) in enumerate(strips):
        place = f"y{row + 1 if row else ''}"
        traces += [{"x": [str(entry.date) for entry in entries], "yaxis": place} | trace for trace in own]
        domain = [max(top - height * unit, 0), top]
        settings = {
            "domain": domain,
            "fixedrange": True,
            "nticks": round(height + 1.5),
            "rangemode": "tozero",
        }
        layout[place.replace("y", "yaxis")] = settings
        caption = {"text": title, "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append(caption | {"showarrow": False, "xref": "paper", "yref": "paper"})
        top = domain[0] - _BETWEEN
    if ledger.allowance_t is not None:
        label = {
            "text": f"Allowance {tonnes(ledger.allowance_t)}",
            "font": {"color": theme.co2},
            "showarrow": False,
        }
        where = {"xref": "paper", "x": 0, "xanchor": "left", "y": ledger.allowance_t, "yanchor": "top"}
        layout["annotations"].append(label | where)
    time_axis = {
        "type": "date",
        "anchor": place,
        "range": _ends(dates),
        "fixedrange": True,
        "showgrid": False,
        "tickangle": 0,
    }
    time_axis |= {"tickvals": list(map(str, dates[:: -(-len(dates) // _TICKS)])), "tickformat": "%-d %b"}
    time_axis |= {
        "hoverformat": "%a %-d %B %Y",
        "spikemode": "across",
        "spikethickness": 1,
        "spikecolor": theme.muted,
    }
    return figure(
        traces,
        theme,
        xaxis=time_axis,
        barmode="relative",
        bargap=0.12 if len(dates) <= 62 else 0,
        hovermode="x unified",
        showlegend=False,
        uniformtext={"minsize": 10, "mode": "hide"},
        **layout,
    )


def _co2(ledger: Ledger, entries: list[Entry], pinned: Ledger | None, theme: Theme) -> list[Trace]:
    def so_far(name: str, of: Sequence[Entry], colour: str, **style: str) -> Trace:
        line = line_trace(name, np.cumsum([entry.co2_t for entry in of]), colour, ",.0f", "t", **style)
        return line | {"x": [str(entry.date) for entry in of]}

    own = so_far("CO₂ so far", entries, theme.co2) | {
        "fill": "tozeroy",
        "fillcolor": translucent(theme.co2, 0.1),
    }
    traces = [own]
    if ledger.allowance_t is not None:
        level = line_trace("Allowance", np.full(2, ledger.allowance_t), theme.co2, ",.0f", "t", dash="dash")
        left_t = (ledger.allowance_t - np.array(own["y"])).round().tolist()
        own |= {"customdata": left_t, "hovertemplate": "%{y:,.0f} t, leaving %{customdata:,.0f} t"}
        traces.append(
            level
            | {"x": _ends(ledger.case.dates), "hoverinfo": "skip", "hovertemplate": None, "mode": "lines"}
        )
    if ledger.unlimited:
        traces.append(
            so_far("With no allowance", ledger.unlimited.entries, theme.muted, dash="dot")
            | {"showlegend": True}
        )
    if pinned:
        traces.append(so_far("Pinned", pinned.entries, theme.pinned, dash="dot") | {"showlegend": True})
    return traces


def _prices(study: Study, ledger: Ledger, entries: list[Entry], theme: Theme) -> list[Trace]:
    prices = ledger.prices_eur_per_t(study)[: len(entries)]
    if ledger.allowance_t is None or np.isnan(prices).all():
        return []
    unit = f"{literal(study.currency)}/t"
    line = line_trace("Price of a tonne", prices, theme.co2, ",.2f", unit, shape="hvh")
    return [line | {"mode": "lines+markers", "marker": {"size": 4}}]


def _output(study: Study, entries: list[Entry], theme: Theme) -> list[Trace]:
    given_mwh = np.array([entry.given_mwh for entry in entries])
    by_source = ((source, source.p_mw(given_mwh)) for source in sources(study, theme))
    return [
        _bars(source.name, mwh, source.colour, "MWh")
        for source, mwh in by_source
        if np.abs(mwh).max() >= _VISIBLE_MWH
    ]


def _costs(study: Study, entries: list[Entry], pinned: Ledger | None, theme: Theme) -> list[Trace]:
    currency = literal(study.currency)

    def marks(name: str, of: Sequence[Entry], key: str, colour: str, symbol: str) -> Trace:
        line = line_trace(name, np.array([getattr(entry, key) for entry in of]), colour, ",.0f", currency)
        marker: dict[str, Any] = {"symbol": symbol, "size": 14 if len(entries) <= 31 else 5, "color": colour}
        marker["line"] = {"width": 2, "color": colour}
        if symbol != "line-ew":
            del line["line"]  # by which a legend knows a line
        return line | {"x": [str(entry.date) for entry in of], "mode": "markers", "marker": marker}

    costs_eur = np.array([entry.cost_eur for entry in entries])
    # A per cent or two is a pixel or two, so it is also written in each bar that has room for it.
    changes = {"text": list(map(_against_its_plan, entries)), "textposition": "inside", "textangle": 0}
    changes |= {
        "insidetextanchor": "start",
        "textfont": {"size": 11, "color": theme.text},
        "showlegend": False,
    }
    traces = [
        _bars("Cost", costs_eur, translucent(theme.muted, 0.3), currency) | changes,
        marks("As planned", entries, "planned_cost_eur", theme.text, "line-ew") | {"showlegend": True},
    ]
    if pinned:
        traces.append(marks("Pinned", pinned.entries, "cost_eur", theme.pinned, "line-ew"))
    if short := [entry for entry in entries if entry.unserved_mwh > 0]:
        amounts = {
            "customdata": [entry.unserved_mwh for entry in short],
            "hovertemplate": "%{customdata:,.1f} MWh",
        }
        traces.append(
            marks("Demand shed", short, "cost_eur", theme.danger, "triangle-down")
            | amounts
            | {"showlegend": True}
        )
    if broken := [entry for entry in entries if entry.breaches]:
        said = {"hovertemplate": "see the day", "showlegend": True}
        traces.append(marks("A rule is broken", broken, "cost_eur", theme.warning, "x-thin") | said)
    return traces


def _against_its_plan(entry: Entry) -> str:
    if not (planned_eur := abs(entry.planned_cost_eur)):
        return ""
    return f"{written(100 * (entry.cost_eur - entry.planned_cost_eur) / planned_eur, 1, '+')}%"


def _ends(dates: Sequence[date]) -> list[str]:
    """Each day is drawn around its own midnight."""
    first, last = (datetime.combine(day, time()) for day in (dates[0], dates[-1]))
    return [str(first - _HALF_A_DAY), str(last + _HALF_A_DAY)]


def _bars(name: str, values: Floats, colour: str, unit: str) -> Trace:
    return {
        "type": "bar",
        "name": literal(shortened(name)),
        "y": values.round(1).tolist(),
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertemplate": f"%{{y:,.0f}} {unit}",
    }
