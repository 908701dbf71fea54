"""The view's tables. A row with an `x` and a `y` can be found on the diagram."""

from typing import Any

import dash_ag_grid as dag
import pandas as pd

from dispatch.analysis.why import Explanation
from dispatch.arrays import Complexes
from dispatch.opf.solution import Breach
from dispatch.report.breaches import how_far, subject
from dispatch.report.common.numbers import figure
from dispatch.report.grid.tables import limits_with_cap, marginal_co2
from dispatch.report.grid.words import why_no_prices
from dispatch.study.model import Study
from dispatch.web.widgets import number_column, table, text_column

Rows = list[dict[str, Any]]

FINDABLE: dict[str, Any] = {
    "floatingFilter": True,
    "floatingFilterComponentParams": {"filterPlaceholder": "Find"},
    "suppressFloatingFilterButton": True,
    "suppressHeaderFilterButton": True,
}
BRANCH_COLUMNS = [
    text_column("branch", "Branch", minWidth=96, filter="agTextColumnFilter", **FINDABLE),
    number_column("loading_percent", "Loading", "%", cellClass="emphasised", minWidth=76),
    number_column("carried_mva", "Carries", "MVA", minWidth=76),
    number_column("rating_mva", "Rating", "MVA", ",.5~r", minWidth=76),
    number_column("flow_mw", "Flow", "MW", "+,.1f", minWidth=76),
    number_column("losses_mw", "Losses", "MW", ",.2f", minWidth=76),
]
_PLACE = text_column("where", "Where", flex=3, minWidth=170, cellClass="two-lines")
_IMBALANCE_COLUMNS = [_PLACE, text_column("amount", "How much", flex=2.4, minWidth=160, type="rightAligned")]


def bus_columns(study: Study, explanation: Explanation) -> Rows:
    """Without those that would be empty."""
    currency, has_names = study.currency, bool(study.grid.bus_names)
    has_prices, has_co2 = not why_no_prices(explanation), marginal_co2(explanation) is not None
    return [
        number_column("bus", "Bus", spec="d", minWidth=76, filter="agTextColumnFilter", **FINDABLE),
        *[text_column("name", "Name", minWidth=120, filter="agTextColumnFilter", **FINDABLE)] * has_names,
        number_column(
            "price_eur_per_mwh", "Price", f"{currency}/MWh", ",.2f", minWidth=80, hide=not has_prices
        ),
        number_column(
            "marginal_co2_t_per_mwh", "Marginal CO₂", "t/MWh", ".3f", minWidth=102, hide=not has_co2
        ),
        number_column("vm_pu", "Voltage", "pu", ".4f", minWidth=72),
        number_column("va_deg", "Angle", "°", ".2f", minWidth=68),
        number_column("demand_mw", "Demand", "MW", minWidth=76),
        number_column("generation_mw", "Plants", "MW", minWidth=72),
        number_column("wind_mw", "Wind", "MW", minWidth=68),
    ]


def clickable_table(table_id: str, columns: Rows, **options: Any) -> dag.AgGrid:
    selection = {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True}
    return table(table_id, columns, rowSelection=selection, floatingFiltersHeight=36, **options)


def located(rows: pd.DataFrame, places: Complexes) -> Rows:
    """The index of `rows` holds positions in `places`."""
    at = places[rows.index]
    return rows.assign(x=at.real, y=at.imag).to_dict("records")


def limit_content(
    study: Study, explanation: Explanation, points: Complexes, middles: Complexes
) -> tuple[Rows, Rows]:
    rows = [
        {
            "where": f"{limit.element}\n{limit.kind}, {figure(limit.value).replace('-', '−')} {limit.unit}",
            "worth_eur_per_h": limit.worth_eur_per_h,
            "step": f"{limit.step:g} {limit.unit}".replace("-", "−"),
            **_place(points, limit.bus),
            **_place(middles, limit.branch),
        }
        for limit in limits_with_cap(explanation)
    ]
    columns = [
        _PLACE,
        number_column(
            "worth_eur_per_h", "Saves", f"{study.currency}/h", ",.2f", minWidth=68, cellClass="emphasised"
        ),
        text_column("step", "if eased\nby", minWidth=66),
    ]
    return [_PLACE] if why_no_prices(explanation) else columns, rows


def imbalance_content(
    study: Study, explanation: Explanation, points: Complexes, middles: Complexes
) -> tuple[Rows, Rows]:
    """The limits that would have to ease, then what is short while they hold."""
    blocking = [
        {
            "where": f"{limit.element}\n{limit.kind}, {figure(limit.value).replace('-', '−')} {limit.unit}",
            "amount": f"ease by {figure(limit.ease_by)} {limit.unit}",
            **_place(points, limit.bus),
            **_place(middles, limit.branch),
        }
        for limit in explanation.solution.blocking_limits
    ]
    rows = [
        {
            "where": f"{_place_name(study, each)}\n{subject(each)}",
            "amount": how_far(each),
            **_place(points, each.place.bus),
        }
        for each in explanation.solution.breaches
    ]
    return _IMBALANCE_COLUMNS, blocking + rows


def _place_name(study: Study, breach: Breach) -> str:
    if not breach.is_imbalance:
        return breach.place.element
    return f"Bus {study.grid.bus_label(int(study.grid.network.buses.number[breach.place.bus]))}"


def _place(places: Complexes, position: int | None) -> dict[str, Any]:
    return {} if position is None else {"x": places[position].real, "y": places[position].imag}
