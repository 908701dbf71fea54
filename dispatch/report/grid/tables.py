"""Where the grid is tight: its buses, its branches and the limits that bind, as tables and in words."""

import numpy as np
import pandas as pd

from dispatch.analysis.why import Explanation
from dispatch.arrays import Floats
from dispatch.grid.flows import branch_flows, dc_transfer_mw
from dispatch.grid.network import DcLines, GridState, Network
from dispatch.opf.components.generators import AVAILABLE
from dispatch.opf.solution import BindingLimit, Status
from dispatch.report.common.text_table import subscripted
from dispatch.report.grid.words import is_idle, reaches_cap, why_no_marginal_co2
from dispatch.report.hour.status import message
from dispatch.report.hour.tables import bus_table
from dispatch.study.model import Study

_MOST_NAMED = 3


def carried_mva(network: Network, state: GridState) -> Floats:
    """By branch, at whichever end carries more."""
    return np.abs(branch_flows(network, state)).max(axis=0)


def loading_percent(network: Network, state: GridState) -> Floats:
    """NaN for a branch without a rating."""
    rating_mva = network.branches.rating_mva
    return np.where(np.isfinite(rating_mva), 100 * carried_mva(network, state) / rating_mva, np.nan)


def branch_table(network: Network, state: GridState) -> pd.DataFrame:
    """The most loaded first, indexed by position. Flow enters at the bus that is named first.

    The DC lines follow the branches. One carries its transfer, and is rated at the most it may send that way.
    """
    at_from, at_to = branch_flows(network, state)
    branches = network.branches
    table = pd.DataFrame(
        {
            "branch": branches.name,
            "loading_percent": loading_percent(network, state),
            "carried_mva": carried_mva(network, state),
            "rating_mva": np.where(np.isfinite(branches.rating_mva), branches.rating_mva, np.nan),
            "flow_mw": at_from.real,
            "losses_mw": (at_from + at_to).real,
        }
    )
    if network.dc_lines.name:
        table = pd.concat([table, _dc_rows(network.dc_lines, state)], ignore_index=True)
    return table.sort_values(["loading_percent", "carried_mva"], ascending=False)


def _dc_rows(lines: DcLines, state: GridState) -> pd.DataFrame:
    sent_mw, (at_from_mw, at_to_mw) = dc_transfer_mw(lines, state), state.dc_flows_mva.real
    most_mw = np.where((sent_mw < 0) | (lines.p_max_mw <= 0), -lines.p_min_mw, lines.p_max_mw)
    most_mw = np.where(np.isfinite(most_mw) & (most_mw > 0), most_mw, np.nan)
    return pd.DataFrame(
        {
            "branch": lines.name,
            "loading_percent": 100 * abs(sent_mw) / most_mw,
            "carried_mva": abs(sent_mw),
            "rating_mva": most_mw,
            "flow_mw": at_from_mw,
            "losses_mw": at_from_mw + at_to_mw,
        }
    )


def dc_line_table(network: Network, state: GridState) -> pd.DataFrame:
    """The transfer is negative where it is sent from the to end. Q is what a converter gives to its bus."""
    at_from, at_to = state.dc_flows_mva
    return pd.DataFrame(
        {
            "name": network.dc_lines.name,
            "transfer_mw": dc_transfer_mw(network.dc_lines, state),
            "losses_mw": (at_from + at_to).real,
            "q_from_mvar": -at_from.imag,
            "q_to_mvar": -at_to.imag,
        }
    )


def bus_balance_table(study: Study, explanation: Explanation) -> pd.DataFrame:
    """The bus table with what each bus takes and gives, indexed by position. It needs a dispatch."""
    dispatch, network = explanation.solution.dispatch, study.grid.network
    assert dispatch is not None
    size, own = len(network.buses.number), np.flatnonzero(network.buses.number >= 0)
    table = bus_table(study, dispatch, explanation).set_axis(own)
    return table.assign(
        demand_mw=dispatch.state.demand_mw[own],
        generation_mw=np.bincount(network.generators.bus, dispatch.state.generator_p_mw, size)[own],
        wind_mw=dispatch.state.wind_mw[own],
    )


def marginal_co2(explanation: Explanation) -> Floats | None:
    """None under a binding cap too: zeros would say that demand is clean."""
    return None if why_no_marginal_co2(explanation) else explanation.marginal_co2_t_per_mwh


def limits_to_ease(explanation: Explanation) -> tuple[BindingLimit, ...]:
    return tuple(limit for limit in explanation.limits if not is_idle(limit) and limit.kind != AVAILABLE)


def limits_with_cap(explanation: Explanation) -> tuple[BindingLimit, ...]:
    """The CO2 cap comes first, if it is missed or moving it would save anything."""
    solution, limits = explanation.solution, limits_to_ease(explanation)
    if solution.dispatch is None or (cap := solution.cap) is None:
        return limits
    price = solution.dispatch.cap_price
    if solution.status is Status.CAP_UNREACHABLE:
        return (BindingLimit("Fleet", "missed CO₂ cap", cap, "t/h", None), *limits)
    if not reaches_cap(explanation) or price == 0:
        return limits
    if price is not None and price < 0:
        return (BindingLimit("Fleet", "exact CO₂ cap", cap, "t/h", -price, step=-1), *limits)
    return (BindingLimit("Fleet", "CO₂ cap", cap, "t/h", price), *limits)


def imbalance_words(amount: float, unit: str) -> str:
    size = f"{abs(amount):,.1f}" if abs(amount) >= 10 else f"{abs(amount):.3g}"
    return f"{size} {unit} {'short' if amount > 0 else 'in excess'}"


def tightness(study: Study, explanation: Explanation) -> str:
    """Where the grid holds the dispatch back, in a sentence or two."""
    solution, network = explanation.solution, study.grid.network
    if solution.dispatch is None:
        return subscripted(message(study, solution))

    def at(kind: str, state: str) -> str:
        return _named([limit.element for limit in explanation.limits if limit.kind.endswith(kind)], state)

    parts = [
        subscripted(message(study, solution)) if solution.status is Status.CAP_UNREACHABLE else "",
        at("rating", "full") or _fullest(network, solution.dispatch.state),
        *(f"{limit.element} is full." for limit in explanation.limits if limit.kind == "maximum transfer"),
        at("flow", "at its limit"),
        at("angle", "at an angle limit"),
        at("voltage", "at a voltage limit") or "No voltage limit binds.",
    ]
    return " ".join(filter(None, parts))


def _named(elements: list[str], state: str) -> str:
    """Of elements such as "Bus 31" or "Branch 4-18"."""
    if len(elements) <= 1:
        return "".join(f"{element} is {state}." for element in elements)
    plural, names = f"{elements[0].split()[0]}es", [element.partition(" ")[2] for element in elements]
    if len(names) > _MOST_NAMED:
        return f"{len(names)} {plural.lower()} are {state}."
    return f"{plural} {', '.join(names[:-1])} and {names[-1]} are {state}."


def _fullest(network: Network, state: GridState) -> str:
    loading = loading_percent(network, state)
    if np.isnan(loading).all():
        return "No branch has a rating."
    most = int(np.nanargmax(loading))
    return f"The fullest branch, {network.branches.name[most]}, is at {loading[most]:.0f}% of its rating."
