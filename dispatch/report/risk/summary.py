"""Risk studies side by side, one a column, and the plant mix on the way to the worst shortfall."""

import math
from collections.abc import Callable, Sequence

from dispatch.analysis.landmarks import MixStep
from dispatch.analysis.outlook import Outlook
from dispatch.analysis.risk import CapRisk
from dispatch.opf.engines import EngineName
from dispatch.opf.solution import Dispatch, Status
from dispatch.report.common.text_table import MISSING, Row, TextTable, from_frame, written
from dispatch.report.hour.tables import with_totals
from dispatch.report.risk.tables import reserve_table
from dispatch.report.risk.words import cap_title, chance
from dispatch.study.model import Study

MISS_HELP = "The share of all scenarios that are not optimal: cap unreachable, infeasible or failed."
EXTRA_HELP = "A scenario's cost less that of the schedule, the cheapest dispatch at the offered wind."
INTERVAL_HELP = "The mean's 95 % confidence interval. It covers the luck of the draw, not a wrong wind model."
P95_HELP = "One scenario in twenty costs more than this."
TAIL_HELP = "The mean over the dearest 5 % of the scenarios, also called the conditional value at risk."
_STATUS_HELP = {
    Status.OPTIMAL: "The cheapest dispatch found within the cap and every limit.",
    Status.CAP_UNREACHABLE: "Demand can be met, but not at this cap. Its cost is the nearest dispatch's.",
    Status.INFEASIBLE: "No dispatch within the limits of the grid and the plants was found. It has no cost.",
    Status.FAILED: "The solver gave up. It has no cost.",
}
_IPOPT_HELP = "With the batch engine, the scenarios that it could not prove and handed on to IPOPT."


def summary_by_cap(outlook: Outlook, currency: str) -> TextTable:
    caps = outlook.risk.caps
    headings = [cap_title(outlook, each).replace(" · ", "\n", 1) for each in caps]
    own_column = next(k for k, each in enumerate(caps) if each is outlook.own)
    return TextTable("CO₂ cap", headings, summary_rows(caps, currency), own_column)


def summary_rows(columns: Sequence[CapRisk], currency: str) -> list[Row]:
    return [*_count_rows(columns), *_cost_rows(columns, currency)]


def cost_decimals(columns: Sequence[CapRisk]) -> int:
    """Whole units, unless costs are so small that the cents matter."""
    return 0 if any(abs(each.cost.mean) >= 5000 for each in columns) else 2


def _count_rows(columns: Sequence[CapRisk]) -> list[Row]:
    rows = [
        Row(f"All {len(columns[0].scenarios.status):,} scenarios"),
        Row(
            "Chance of missing the cap",
            [f"{chance(c.miss_probability)} %" for c in columns],
            MISS_HELP,
            "strong",
        ),
    ]
    for status, meaning in _STATUS_HELP.items():
        counts = [each.scenarios.counts[status] for each in columns]
        alarms = [k for k, count in enumerate(counts) if count and status is not Status.OPTIMAL]
        rows.append(Row(status_name(status), list(map(written, counts)), meaning, alarms=alarms))
    by_ipopt = [written(int((each.scenarios.engine == EngineName.IPOPT).sum())) for each in columns]
    return [*rows, Row("Solved by IPOPT", by_ipopt, _IPOPT_HELP, "minor")]


def _cost_rows(columns: Sequence[CapRisk], currency: str) -> list[Row]:
    decimals = cost_decimals(columns)
    costs, extras = [each.cost for each in columns], [each.extra_cost for each in columns]
    scheduled = [each.scheduled_cost_eur_per_h for each in columns]
    margins = [written(extra.mean_high - extra.mean, decimals) for extra in extras]
    shares = [
        written(100 * extra.mean / abs(base) if base else math.nan, 1, "+")
        for extra, base in zip(extras, scheduled, strict=True)
    ]
    return [
        Row(f"Cost in {currency}/h, of the optimal and cap-unreachable scenarios"),
        Row("Schedule", [written(cost, decimals) for cost in scheduled], "The cost at the offered wind."),
        Row("Mean", [written(cost.mean, decimals) for cost in costs]),
        Row(
            "Mean extra cost", [written(extra.mean, decimals, "+") for extra in extras], EXTRA_HELP, "strong"
        ),
        Row("95 % interval", [m if m == MISSING else f"±{m}" for m in margins], INTERVAL_HELP, "minor"),
        Row("Share of the schedule", [s if s == MISSING else f"{s} %" for s in shares], kind="minor"),
        Row("5th percentile", [written(c.p5, decimals) for c in costs], "One scenario in twenty costs less."),
        Row("95th percentile", [written(cost.p95, decimals) for cost in costs], P95_HELP),
        Row("Mean of the worst 5 %", [written(c.worst_5_percent_mean, decimals) for c in costs], TAIL_HELP),
    ]


def reserve_by_plant(study: Study, each: CapRisk, share: float) -> TextTable:
    """The reserve comes first, so that a narrow screen shows it without scrolling."""
    table = reserve_table(study, each, share)[["plant", "up_mw", "down_mw", "scheduled_mw", "bus"]]
    return from_frame(with_totals(table), study.currency, has_totals=True)


def mix_table(study: Study, steps: Sequence[MixStep]) -> TextTable:
    """Each plant's output, with its change from the offer in brackets."""
    dispatches = [step.solution.dispatch for step in steps]

    def cells(read: Callable[[Dispatch], float], decimals: int) -> list[str]:
        first, *later = (read(each) if each else math.nan for each in dispatches)
        return [written(first, decimals)] + [
            written(value, decimals)
            + f" ({written(value - first, decimals, '+')})" * math.isfinite(value - first)
            for value in later
        ]

    def output_of(plant: int) -> Callable[[Dispatch], float]:
        return lambda dispatch: dispatch.p_mw[plant]

    statuses = [step.solution.status for step in steps]
    alarms = [k for k, status in enumerate(statuses) if status is not Status.OPTIMAL]
    is_small = any(each and abs(each.co2_t_per_h) < 10 for each in dispatches)
    rows = [
        Row("Status", list(map(status_name, statuses)), alarms=alarms),
        Row(f"Cost ({study.currency}/h)", cells(lambda dispatch: dispatch.cost_eur_per_h, 0), kind="strong"),
        Row("CO₂ (t/h)", cells(lambda dispatch: dispatch.co2_t_per_h, 4 if is_small else 1)),
        Row("Output in MW, and its change from the offer"),
        *(Row(plant.name, cells(output_of(k), 1)) for k, plant in enumerate(study.plants)),
    ]
    return TextTable("Wind", [step_name(step) for step in steps], rows)


def step_name(step: MixStep) -> str:
    return f"{written(step.deviation_mw, 1)} MW" if step.deviation_mw else "As offered"


def status_name(status: Status) -> str:
    return status.replace("_", " ").capitalize()
