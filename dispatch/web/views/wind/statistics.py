"""The two tables of statistics: by history, and by farm."""

from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis.progress import Progress
from dispatch.cache import cached
from dispatch.report.wind.tables import farm_table, history_name, history_table
from dispatch.study.model import Study
from dispatch.web.address import Address
from dispatch.web.panel import Panel
from dispatch.web.sampling import BANDWIDTHS, FIT, fitting
from dispatch.web.widgets import card, fitted, name_column, number_column, table, term, text_column

HELD_OUT = (
    "Each tenth of the records in turn is left out of the fit and scored against it. The error is the "
    "continuous ranked probability score (CRPS): a distribution's mean absolute error. Lower is better."
)
_TERMS = {
    "Skewness": "Below zero, large shortfalls are more common than large surpluses. A normal has zero.",
    "Excess kurtosis": "Above zero, very large errors are more common than a normal would have them.",
    "Bandwidth": BANDWIDTHS.help,
    "Held-out error": HELD_OUT,
    "Better fit": "The one with the lower held-out error, unless chance could explain the gap (95% level).",
}


class Id(StrEnum):
    HISTORIES = "history-table"
    FARMS = "farm-table"


def statistics(address: Address, progress: Progress) -> list[Any]:
    study, chosen = address.study, fitting(address)
    tables = cached(
        ("wind statistics", study.digest, chosen),
        lambda: (history_table(study, chosen), farm_table(study, chosen)),
    )
    return [each.to_dict("records") for each in tables]


STATISTICS = Panel(
    "wind-statistics", statistics, [Output(Id.HISTORIES, "rowData"), Output(Id.FARMS, "rowData")], FIT
)


def statistics_cards(study: Study) -> html.Section:
    capacity = number_column("capacity_mw", "Capacity", "MW", ",.2f", minWidth=74)
    history = name_column("history", "History", map(history_name, study.histories.values()))
    by_history = [history, text_column("source", "Source", flex=2, minWidth=140), capacity, *_fit_columns()]
    by_farm = [
        name_column("farm", "Farm", (farm.name for farm in study.farms)),
        text_column("history", "History", flex=1.6, minWidth=130),
        capacity,
        number_column("offer_mw", "Offer", "MW", ",.2f", minWidth=74),
        *_fit_columns(),
    ]
    return STATISTICS.frame(
        card(
            "Deviations in each whole history, at its own scale",
            fitted(table(Id.HISTORIES, by_history), len(study.histories)),
            html.P(["Explained:", *(term(*each) for each in _TERMS.items())], className="note terms"),
            beside=STATISTICS.label(),
        ),
        card(
            "Deviations in each offer's bin, at the farm's scale",
            fitted(table(Id.FARMS, by_farm), len(study.farms)),
            className="" if study.farms else "unwanted",
        ),
        className="stack",
    )


def _fit_columns() -> list[dict[str, Any]]:
    return [
        number_column("records", "Records", spec=",d", minWidth=70),
        number_column("mean_deviation_mw", "Mean", "MW", "+,.2f", cellClass="emphasised", minWidth=76),
        number_column(
            "std_deviation_mw", "Standard dev.", "MW", ",.2f", cellClass="emphasised", minWidth=104
        ),
        number_column("skewness", "Skewness", spec="+.2f", minWidth=80),
        number_column("excess_kurtosis", "Excess\nkurtosis", spec="+.2f", minWidth=70),
        number_column("bandwidth_mw", "Bandwidth", "MW", ",.3f"),
        number_column("kernel_crps_mw", "Held-out error,\nkernel (MW)", spec=",.3f", minWidth=108),
        number_column("normal_crps_mw", "Held-out error,\nnormal (MW)", spec=",.3f", minWidth=108),
        text_column("better_fit", "Better fit", type="rightAligned"),
    ]
