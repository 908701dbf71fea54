"""Why a price, a marginal CO2 or a limit is not shown. Each sentence is empty where there is no such gap."""

import numpy as np

from dispatch.analysis.why import Explanation
from dispatch.opf.components.generators import AVAILABLE
from dispatch.opf.solution import BindingLimit, BlockingLimit, Status
from dispatch.study.file.errors import listing

_AT_CAP = 1e-6
_NO_CO2_T_PER_MWH = 5e-4


def reaches_cap(explanation: Explanation) -> bool:
    dispatch, cap = explanation.solution.dispatch, explanation.solution.cap
    return dispatch is not None and cap is not None and dispatch.co2_t_per_h >= cap * (1 - _AT_CAP)


def is_idle(limit: BindingLimit) -> bool:
    """A plant cannot give less than nothing, so this limit is not one to ease."""
    return limit.kind == "minimum output" and limit.value == 0


def is_full(limit: BindingLimit | BlockingLimit) -> bool:
    return limit.kind in ("rating", "maximum transfer")


def idle_plants(explanation: Explanation) -> str:
    """Those at a limit that cannot be eased."""
    names = [limit.element for limit in explanation.limits if is_idle(limit)]
    parts = [f"Idle, at a minimum of 0 MW that cannot be eased: {listing(names)}."] if names else []
    if spent := [limit.element for limit in explanation.limits if limit.kind == AVAILABLE]:
        parts.append(f"Giving all that is available: {listing(spent)}.")
    return " ".join(parts)


def why_no_prices(explanation: Explanation) -> str:
    solution = explanation.solution
    if solution.dispatch is None or solution.dispatch.bus_prices is not None:
        return ""
    reason = (
        "The cap is missed, so this dispatch is the nearest to it, whatever the cost."
        if solution.status is Status.CAP_UNREACHABLE
        else "The cap is at the very end of what the plants can reach."
    )
    return f"{reason} There, buses and limits have no price, and demand has no marginal CO2."


def why_no_marginal_co2(explanation: Explanation) -> str:
    marginal = explanation.marginal_co2_t_per_mwh
    if marginal is None or not reaches_cap(explanation) or np.nanmax(np.abs(marginal)) > _NO_CO2_T_PER_MWH:
        return ""
    return (
        "The cap binds, so more demand adds no CO2 at any bus: other plants move to make up for it, "
        "and the price includes that. Remove the cap to see the marginal CO2."
    )


def gaps(explanation: Explanation) -> list[str]:
    return [why(explanation) for why in (why_no_prices, why_no_marginal_co2, idle_plants)]
