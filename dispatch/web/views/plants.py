"""What does each plant cost and emit? Its curves, where the dispatch puts it on them, and its fuel."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import solve
from dispatch.opf.solution import Status
from dispatch.report.common.columns import Column
from dispatch.report.common.currency import in_currency
from dispatch.report.common.style import blank_figure, fuel_colours
from dispatch.report.common.text_table import subscripted
from dispatch.report.hour.status import message
from dispatch.report.plants.figures import heat_rate_figure, quantity_name, rate_figure
from dispatch.report.plants.tables import fuel_table, operating_table
from dispatch.study.conditions import own_maxima_mw
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.web.address import CASE, Address
from dispatch.web.panel import Panel
from dispatch.web.setting import Choice
from dispatch.web.view import View
from dispatch.web.widgets import (
    card,
    chart,
    field,
    fitted,
    name_column,
    number_column,
    remarks,
    table,
    term,
    text_column,
)

PLANT = Choice("plant", "Plant", "all", options={}, is_described=False)
CURVE = Choice("curve", "Beside cost, show", Quantity.CO2, options={}, is_described=False)

_HEAT_RATE = (
    "The fuel energy that one kWh of output takes. Lower is more efficient: 3,600 kJ/kWh would be 100%. "
    "The curve is fitted to the tests, or follows the points of a heat input, and extends beyond them."
)
_MARGINAL = (
    "What one MW more costs or emits, by the plant's own curve, before any losses in the grid. "
    "A plant at its maximum has no MW more to give: its figure is that of its last."
)
_LHV = "Lower heating value: the heat from a kilogram of fuel, without condensing its steam."
_SWATCH = {"cellClass": "swatched", "cellStyle": {"function": "({'--swatch': params.data.colour})"}}


class Id(StrEnum):
    STATUS = "plants-status"
    HEAT_RATE = "heat-rate-chart"
    COST = "cost-curve-chart"
    OTHER = "other-curve-chart"
    OTHER_TITLE = "other-curve-title"
    PLANTS = "plant-table"
    FUELS = "fuel-table"
    NOTES = "plant-notes"


def curves(address: Address, progress: Progress) -> list[Any]:
    study, theme = address.study, address.theme
    quantity, plant = Quantity(address[curve_choice(study)]), address[_plant_choice(study)]
    shown = range(len(study.plants)) if plant == PLANT.default else [int(plant) - 1]
    solution = solve(study, address.case)
    colours = fuel_colours(study, theme)
    available_mw = own_maxima_mw(study) * solution.conditions.is_running[study.generators]
    plants = operating_table(study, solution).assign(available_mw=available_mw)

    def coloured(row: dict[Any, Any]) -> dict[str, Any]:
        return row | {"fuel": row["fuel"].replace("_", " "), "colour": colours[row["fuel"] or None]}

    shows = (
        "The outputs are the nearest dispatch's." if solution.dispatch else "There are no outputs to show."
    )
    return [
        "" if solution.status is Status.OPTIMAL else f"{subscripted(message(study, solution))} {shows}",
        heat_rate_figure(study, shown, solution.dispatch, theme),
        rate_figure(study, Quantity.COST, shown, solution, theme),
        rate_figure(study, quantity, shown, solution, theme)
        if quantity in study.known_quantities
        else blank_figure(theme, "This study gives no CO₂."),
        quantity_name(quantity),
        [coloured(row) for row in plants.to_dict("records")],
        [coloured(row) for row in fuel_table(study, solution.conditions).to_dict("records")],
    ]


CURVES = Panel(
    "plant-curves",
    curves,
    [
        Output(Id.STATUS, "children"),
        *(Output(part, "figure") for part in (Id.HEAT_RATE, Id.COST, Id.OTHER)),
        Output(Id.OTHER_TITLE, "children"),
        *(Output(part, "rowData") for part in (Id.PLANTS, Id.FUELS)),
    ],
    (*CASE, PLANT, CURVE),
)


def layout(address: Address) -> list[Any]:
    study = address.study
    return [
        html.Div(
            [
                html.Div([field(_plant_choice(study)), field(curve_choice(study))], className="toolbar"),
                html.Div(
                    [remarks([study.note, *study.plant_notes]), remarks(study.warnings, "warning")],
                    id=Id.NOTES,
                ),
            ],
            className="toolbar spread",
        ),
        CURVES.frame(
            html.P(id=Id.STATUS, className="card warning", role="status"),
            *_chart_cards(study),
            _plant_card(study),
            _fuel_card(study),
            className="plants",
        ),
    ]


def _plant_choice(study: Study) -> Choice:
    names = {str(number): plant.name for number, plant in enumerate(study.plants, 1)}
    return PLANT.among({PLANT.default: "All plants", **names})


def curve_choice(study: Study) -> Choice:
    return CURVE.among({each: quantity_name(each) for each in study.quantities if each is not Quantity.COST})


def _chart_cards(study: Study) -> list[html.Div]:
    def key(words: str = "● dispatched") -> html.Span:
        return html.Span(words, className="note key")

    return [
        card(
            term("Heat rate", _HEAT_RATE),
            chart(Id.HEAT_RATE, "Each plant's heat rate against its output, with its tests or points."),
            beside=key("○ given   ● dispatched   — as used"),
            className="curves" if any(plant.heat_rate for plant in study.plants) else "unwanted",
        ),
        card(
            "Cost", chart(Id.COST, "Each plant's cost against its output."), beside=key(), className="curves"
        ),
        card(
            html.Span(id=Id.OTHER_TITLE),
            chart(Id.OTHER, "The chosen quantity against each plant's output."),
            beside=key(),
            className="curves",
        ),
    ]


def _plant_card(study: Study) -> html.Div:
    columns = [
        name_column("plant", "Plant", (plant.name for plant in study.plants), **_SWATCH),
        number_column("p_mw", "Dispatched", "MW", cellClass="emphasised", minWidth=89),
        number_column("p_min_mw", "Minimum", "MW", minWidth=76),
        number_column("p_max_mw", "Maximum", "MW", minWidth=76),
        number_column(
            "available_mw",
            "Available",
            "MW",
            minWidth=76,
            hide=all(plant.available_mw >= plant.p_max_mw for plant in study.plants),
        ),
        number_column(
            "heat_rate_kj_per_kwh", "Heat rate", "kJ/kWh", ",.0f", hide=not study.fuels, minWidth=76
        ),
        *(
            number_column(
                each.key,
                quantity_name(each),
                in_currency(each.unit, study.currency),
                _spec(study, each),
                minWidth=max(68, 16 + 7 * len(each.label)),
            )
            for each in study.known_quantities
        ),
        number_column(
            "marginal_cost_eur_per_mwh", "Marginal cost", f"{study.currency}/MWh", ",.2f", minWidth=102
        ),
        number_column(
            "marginal_co2_t_per_mwh", "Marginal CO₂", "t/MWh", ".3r", minWidth=102, hide=study.lacks_co2
        ),
        number_column("bus", "Bus", spec="d", flex=0.5, minWidth=52),
        text_column("fuel", "Fuel", flex=3, minWidth=150, hide=not any(plant.fuel for plant in study.plants)),
    ]
    permits = (
        f"Cost includes CO₂ permits at {study.permit_eur_per_t:g} {study.currency}/t."
        if study.permit_eur_per_t
        else ""
    )
    return card(
        "Where this dispatch puts each plant",
        fitted(table(Id.PLANTS, columns), len(study.plants)),
        html.P([term("What is marginal?", _MARGINAL), permits], className="note terms"),
        beside=CURVES.label(),
    )


def _spec(study: Study, quantity: Quantity) -> str:
    """Three digits or more for the plant with the most."""
    largest = max(abs(float(plant.curves[quantity](plant.p_max_mw))) for plant in study.plants)
    decimals = 0 if largest >= 1000 else 1 if largest >= 100 else 2
    return f",.{Column(quantity.label, quantity.unit, decimals).decimals_for(largest)}f"


def _fuel_card(study: Study) -> html.Div:
    columns = [
        name_column("fuel", "Fuel", study.fuels, **_SWATCH),
        number_column("price_eur_per_gj", "Price", f"{study.currency}/GJ", ",.2f"),
        number_column("lhv_mj_per_kg", "LHV", "MJ/kg"),
        number_column("carbon_fraction", "Carbon", "% of mass", ".1%"),
        number_column("sulphur_fraction", "Sulphur", "% of mass", ".2%"),
        number_column("co2_kg_per_gj", "CO₂", "kg/GJ"),
        number_column("nox_g_per_gj", "NOx", "g/GJ", ",.0f"),
        number_column("capacity_mw", "Plants' capacity", "MW", ",.0f", minWidth=116),
    ]
    return card(
        "Fuels",
        fitted(table(Id.FUELS, columns), len(study.fuels)),
        html.P(term("What is LHV?", _LHV), className="note"),
        className="" if study.fuels else "unwanted",
    )


VIEW = View("plants", "Plants", "What does each plant cost and emit?", layout, [CURVES])
