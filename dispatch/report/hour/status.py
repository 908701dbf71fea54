"""Why a solution of one hour is not `optimal`, in words."""

import math
from collections.abc import Sequence

from dispatch.analysis.extremes import NoDispatchError
from dispatch.grid.islands import listed
from dispatch.opf.solution import Basis, Breach, Solution, Status
from dispatch.report import breaches
from dispatch.report.common.currency import in_currency
from dispatch.report.common.numbers import figure
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity

_NO_DISPATCH = "No dispatch within the limits was found"
_LACKING = {
    Basis.CO2_RANGE: "A cap in per cent needs the CO2 range of the study as written. For that:",
    Basis.SCHEDULE: "A window starts from the schedule, and there is none.",
}


def message(study: Study, solution: Solution) -> str:
    """Empty for `optimal`. For `given`, how it fits the grid, to follow "Your schedule"."""
    if solution.lacks:
        basis, lacking = solution.lacks
        return f"{_LACKING[basis]} {message(study, lacking)}"
    match solution.status:
        case Status.CAP_UNREACHABLE if solution.dispatch:
            total, unit = (
                solution.dispatch.totals[solution.capped],
                in_currency(solution.capped.unit, study.currency),
            )
            among = "in these conditions" if solution.secure_minutes is None else "of a secure dispatch"
            return cap_missed(solution.capped, total, solution.cap_miss, unit, among)
        case Status.INFEASIBLE if solution.secure_minutes is not None:
            return "No secure dispatch was found."
        case Status.INFEASIBLE:
            return f"{_NO_DISPATCH}: {shortage(study, solution)}"
        case Status.FAILED:
            return gave_up(solution.solver_message)
        case Status.GIVEN:
            return _fit(solution)
    return ""


def of_own_schedule(study: Study, own: Solution) -> str:
    """How the operator's schedule fits the grid and the cap."""
    where, verdict = "As things stand" if own.is_after_events else "On the study as written", ""
    if own.cap is not None and own.dispatch:
        emits = f"{figure(own.dispatch.co2_t_per_h)} t/h"
        verdict = f"; it {'misses' if own.cap_miss else 'holds'} the cap, at {emits}"
    return f"{where}, your schedule {message(study, own)}{verdict}."


def of_error(lack: NoDispatchError) -> str:
    return message(lack.study, lack.solution)


def shortage(study: Study, solution: Solution) -> str:
    """Of an `infeasible` solution, to follow a colon: what is short, and what would mend it."""
    short = breaches.listing(solution.breaches) or "they cannot all be held"
    sums = plain_cause(study, solution.conditions) if _may_be_about_supply(solution.breaches) else ""
    return " ".join(filter(None, [f"{short}.", sums, breaches.easing(solution.blocking_limits)]))


def of_scenario(
    status: Status, co2_t_per_h: float, cap: float, short: Sequence[Breach], solver_message: str
) -> str:
    """As `message`, for one of many winds."""
    match status:
        case Status.CAP_UNREACHABLE:
            return cap_missed(Quantity.CO2, co2_t_per_h, co2_t_per_h - cap, Quantity.CO2.unit)
        case Status.INFEASIBLE:
            return f"{_NO_DISPATCH}: {breaches.listing(short)}."
        case Status.FAILED:
            return gave_up(solver_message)
    return ""


def cap_missed(
    capped: Quantity, total: float, miss: float, unit: str, among: str = "in these conditions"
) -> str:
    nearest, side = ("least", "above") if miss > 0 else ("highest found", "below")
    name = capped.label if capped.label[1].isupper() else capped.label.lower()
    return f"The {nearest} {name} {among} is {total:,.6g} {unit}, {abs(miss):,.4g} {unit} {side} the cap."


def gave_up(solver_message: str) -> str:
    return f"The solver gave up ({solver_message})."


def plain_cause(study: Study, conditions: Conditions) -> str:
    """Empty unless it shows without solving. The buses named for a gap are only where losses favour it."""
    if (is_cut_off := conditions.unsupplied_buses).any():
        buses = listed("bus", study.grid.network.buses.number[is_cut_off])
        return (
            f"The outage cuts off {buses}, with {conditions.demand_mw[is_cut_off].sum():,.1f} MW of demand."
        )
    (least_mw, most_mw), demand_mw = conditions.supply_range_mw, conditions.demand_mw.sum()
    if least_mw <= demand_mw <= most_mw:
        return ""
    end, supply_mw = ("least", least_mw) if demand_mw < least_mw else ("most", most_mw)
    has_wind = conditions.available_mw.any() and not (end == "least" and conditions.may_curtail)
    sources = "the plants and the wind" if has_wind else "the plants"
    return (
        f"The {end} that {sources} can give is {supply_mw:,.1f} MW, against a demand of {demand_mw:,.1f} MW."
    )


def _may_be_about_supply(short: Sequence[Breach]) -> bool:
    return not short or any(each.is_imbalance for each in short)


def _fit(solution: Solution) -> str:
    if solution.dispatch and math.isnan(solution.dispatch.losses_mw):
        return "could not be checked against the grid"
    if not solution.breaches:
        return "balances the grid"
    first, *others = solution.breaches
    if solution.is_held_at_slack and first.is_imbalance and first.unit == "MW" and not others:
        way = "little" if first.amount > 0 else "much"
        return f"gives {abs(first.amount):,.1f} MW too {way} to balance the grid"
    return f"does not fit the grid: {breaches.listing(solution.breaches)}"
