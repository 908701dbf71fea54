"""One hour's results in plain words."""

import math
import re
from collections import defaultdict

from dispatch.analysis.redispatch import Redispatch
from dispatch.analysis.reverse import LargestShortfall
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.opf.solution import Dispatch, Solution, Status
from dispatch.report.common.currency import in_currency, money
from dispatch.report.common.numbers import figure
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity

_FAMILIES = {"gas": r"\bgas\b|\blng\b", "coal": r"\bcoal\b|lignite|bituminous|anthracite"}
_SMALLEST_MOVE_MW = 0.05
_MOVES_NAMED = 3


def answer(study: Study, result: Redispatch) -> str:
    """The one sentence that an operator reads first."""
    before, after, cap = result.schedule.dispatch, result.actual.dispatch, result.actual.cap
    wind = _wind(study, result)
    if after is None:
        return f"{wind} there is no answer. {result.actual.message}"
    if before is None:
        return f"At the offered wind there is no schedule to compare with. {result.schedule.message}"

    is_scheduled = (result.actual.wind_mw == result.schedule.wind_mw).all()
    extra = after.cost_eur_per_h - before.cost_eur_per_h
    amount = money(abs(extra), study.currency)
    costs = f"costs {amount}/h {'more' if extra >= 0 else 'less'}: {_moves(study, before, after)}."
    if is_scheduled:
        costs = f"costs {money(after.cost_eur_per_h, study.currency)}/h, and no plant needs to move."
    emits = f"{figure(after.co2_t_per_h)} t/h"
    if cap is None:
        return f"{wind} the cheapest dispatch, with no cap, emits {emits} and {costs}"
    if result.actual.status is Status.CAP_UNREACHABLE:
        return f"{wind} {figure(cap)} t/h cannot be held. The nearest dispatch emits {emits} and {costs}"
    sentence = f"{wind} holding {'exactly ' * result.case.exact}{figure(cap)} t/h {costs}"
    if result.schedule.status is Status.CAP_UNREACHABLE:
        sentence += f" The schedule itself misses the cap, at {figure(before.co2_t_per_h)} t/h."
    return sentence


def outcome(solution: Solution, currency: str) -> str:
    """A solution's status and main figures."""
    if (dispatch := solution.dispatch) is None:
        return f"{solution.status}. {solution.message}"
    parts = [f"cost {dispatch.cost_eur_per_h:,.2f} {currency}/h"]
    if Quantity.CO2 in dispatch.totals:
        parts.append(f"CO2 {dispatch.co2_t_per_h:,.6g} t/h")
    if solution.cap is not None and dispatch.cap_price is not None:
        parts.append(f"abatement price {dispatch.cap_price:,.2f} {currency}/t")
    parts.append(f"losses {dispatch.losses_mw:z,.2f} MW")
    return f"{solution.status}: {', '.join(parts)}. {solution.message}".strip()


def value_range(quantity: Quantity, least: float | None, greatest: float | None, currency: str) -> str:
    low, high = ("an end that was not found" if end is None else f"{end:,.7g}" for end in (least, greatest))
    unit = in_currency(quantity.unit, currency)
    return f"{quantity.label} at this wind ranges from {low} to {high} {unit} (the highest found)."


def power_flow_check(check: PowerFlowCheck) -> str:
    if not check.converged:
        return "pandapower's power flow did not converge on this dispatch, so it is not confirmed."
    gaps = check.p_mismatch_mw, check.q_mismatch_mvar, check.vm_mismatch_pu
    mw, mvar, pu = (f"{gap:.0e}" if gap else "0" for gap in gaps)
    return (
        f"pandapower's power flow {'confirms' if check.agrees else 'DISAGREES with'} this dispatch: "
        f"it differs by {mw} MW, {mvar} Mvar and {pu} pu at most."
    )


def cleanest_within(budget_eur_per_h: float, solution: Solution, currency: str) -> str:
    budget, dispatch = f"{money(budget_eur_per_h, currency)}/h", solution.dispatch
    if dispatch is None:
        return solution.message
    emits, costs = f"{figure(dispatch.co2_t_per_h)} t/h", f"{money(dispatch.cost_eur_per_h, currency)}/h"
    if solution.status is Status.CAP_UNREACHABLE:
        return f"No dispatch fits {budget}. The cheapest costs {costs} and emits {emits}."
    return f"The least CO2 within {budget} is {emits}, at {costs}."


def largest_shortfall(found: LargestShortfall) -> str:
    if found.beyond is None:
        return "The cap survives the loss of all the wind."
    reason = {
        Status.CAP_UNREACHABLE: "the cap is out of reach",
        Status.INFEASIBLE: "the grid cannot be served",
    }.get(found.beyond, "the solver gave up")
    if found.shortfall_mw is None:
        return f"Even at the offered wind, {reason}."
    shortfall_mw = math.floor(10 * found.shortfall_mw) / 10
    return f"The cap survives a shortfall of {shortfall_mw:,.1f} MW. Beyond that, {reason}."


def cap_mode(exact: bool) -> str:
    return "exact" if exact else "at-most"


def _wind(study: Study, result: Redispatch) -> str:
    if not study.farms:
        return "With no wind farms,"
    if (result.actual.wind_mw == study.offers_mw).all():
        return "At the offered wind,"
    if abs(result.deviation_mw) < _SMALLEST_MOVE_MW:
        return "With about the same wind in total,"
    return f"With {_megawatts(result.deviation_mw)} {'less' if result.deviation_mw < 0 else 'more'} wind,"


def _moves(study: Study, before: Dispatch, after: Dispatch) -> str:
    change_mw: dict[str, float] = defaultdict(float)
    for plant, change in zip(study.plants, (after.p_mw - before.p_mw).tolist(), strict=True):
        change_mw[_family(plant)] += change
    moves = [move for move in change_mw.items() if abs(move[1]) >= _SMALLEST_MOVE_MW]
    moves.sort(key=lambda move: -abs(move[1]))
    words = [f"{name} {'up' if mw > 0 else 'down'} {_megawatts(mw)}" for name, mw in moves[:_MOVES_NAMED]]
    if len(moves) > _MOVES_NAMED:
        words.append(f"and {len(moves) - _MOVES_NAMED} more in the table")
    return ", ".join(words) or "no fuel's output changes"


def _family(plant: Plant) -> str:
    if plant.fuel is None:
        return plant.name
    fuel = plant.fuel.replace("_", " ")
    return next(
        (family for family, words in _FAMILIES.items() if re.search(words, fuel, re.IGNORECASE)), fuel
    )


def _megawatts(change_mw: float) -> str:
    return f"{abs(change_mw):,.{0 if abs(change_mw) >= 10 else 1}f} MW"
