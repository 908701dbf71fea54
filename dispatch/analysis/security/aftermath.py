"""The grid straight after each outage, before anybody has acted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dispatch.analysis.case import Case
from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.security.outages import Outage, outages_of
from dispatch.analysis.security.screening import base_case
from dispatch.arrays import Flags, Floats, Ints
from dispatch.cache import remembered
from dispatch.opf.solution import Dispatch, Solution
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study

if TYPE_CHECKING:
    from dispatch.opf.security.flows import Flows, PowerFlow

ROUNDING = 5e-4
"""How far a loading or a voltage may pass its limit, per unit: too little to show in a table."""
_BUSES_PER_CHUNK = 500_000


@dataclass(frozen=True)
class Aftermath:
    """One row an outage. Without a converged power flow the figures are NaN, and the places mean nothing."""

    converged: Flags
    worst_loading_percent: Floats
    """Of the normal rating."""
    fullest_branch: Ints
    emergency_loading_percent: Floats
    """The worst against the ratings after an outage, which may be on another branch."""
    emergency_branch: Ints
    is_overloaded: Flags
    lowest_vm_pu: Floats
    """Of the user's own buses that are live, as is `highest_vm_pu`."""
    lowest_bus: Ints
    highest_vm_pu: Floats
    is_within_limits: Flags
    """The ratings and voltages that hold after an outage."""


def aftermath_of(study: Study, case: Case, solution: Solution, progress: Progress = unwatched) -> Aftermath:
    """Of a solution of this case that has a dispatch, in the order of its screening's findings."""
    assert solution.dispatch
    return _after_all(study, base_case(study, case, solution.dispatch), solution.dispatch, progress)


@remembered
def _after_all(study: Study, conditions: Conditions, dispatch: Dispatch, progress: Progress) -> Aftermath:
    return aftermath(study, conditions, dispatch, outages_of(study, conditions), progress)


def aftermath(
    study: Study,
    conditions: Conditions,
    dispatch: Dispatch,
    outages: Sequence[Outage],
    progress: Progress = unwatched,
) -> Aftermath:
    if not outages:
        flags, figures, places = np.zeros(0, bool), np.zeros(0), np.zeros(0, np.int64)
        return Aftermath(flags, figures, places, figures, places, flags, figures, places, figures, flags)
    power_flow, size = _power_flow(study, conditions, dispatch), _BUSES_PER_CHUNK // len(conditions.is_live)
    chunks = []
    for begin in range(0, len(outages), size):
        progress(begin, len(outages))
        chunks.append(vars(_summary(study, _after(power_flow, outages[begin : begin + size]))).values())
    return Aftermath(*map(np.concatenate, zip(*chunks, strict=True)))


def straight_after(
    study: Study, conditions: Conditions, dispatch: Dispatch, outage: Outage
) -> Dispatch | None:
    """For drawing: it may break limits, and only its state, P and curtailment are those after the outage.

    None if the power flow does not converge.
    """
    flows, after, before = (
        _after(_power_flow(study, conditions, dispatch), [outage]),
        outage.after,
        dispatch.state,
    )
    if not flows.converged[0]:
        return None
    curtailed_mw = dispatch.curtailed_mw * after.is_connected
    state = replace(
        before,
        vm_pu=np.abs(flows.voltage_pu[0]),
        va_deg=np.angle(flows.voltage_pu[0], deg=True),
        generator_p_mw=flows.generator_p_mw[0],
        generator_q_mvar=np.nan * before.generator_q_mvar,
        wind_mw=np.bincount(study.farm_buses, after.available_mw - curtailed_mw, len(before.vm_pu)).astype(
            float
        ),
        dc_flows_mva=before.dc_flows_mva * after.is_dc_closed,
        **{flags: getattr(after, flags) for flags in ("is_live", "is_closed", "is_running", "is_dc_closed")},
    )
    p_mw = state.generator_p_mw[study.generators]
    return replace(
        dispatch, state=state, p_mw=p_mw, curtailed_mw=curtailed_mw, bus_prices=None, cap_price=None
    )


def beyond_voltage_limits(study: Study, vm_pu: Floats) -> Flags:
    """By bus, against the limits after an outage. A dead bus, at zero, is not."""
    lowest_pu, highest_pu = study.emergency_vm_limits_pu
    return (vm_pu > 0) & ((vm_pu < lowest_pu - ROUNDING) | (vm_pu > highest_pu + ROUNDING))


def _power_flow(study: Study, conditions: Conditions, dispatch: Dispatch) -> "PowerFlow":
    from dispatch.opf.security.flows import PowerFlow  # importing numba takes half a second

    return PowerFlow(study, conditions, dispatch.state, conditions.available_mw - dispatch.curtailed_mw)


def _after(power_flow: "PowerFlow", outages: Sequence[Outage]) -> "Flows":
    return power_flow.after(
        [each.after for each in outages], np.array([each.reference_bus for each in outages])
    )


def _summary(study: Study, flows: "Flows") -> Aftermath:
    vm_pu, own = np.abs(flows.voltage_pu), np.flatnonzero(study.grid.network.buses.number >= 0)
    shown_pu = np.where(vm_pu[:, own] > 0, vm_pu[:, own], np.nan)
    is_overloaded = flows.emergency_loading > 1 + ROUNDING
    return Aftermath(
        flows.converged,
        100 * flows.worst_loading,
        flows.fullest_branch,
        100 * flows.emergency_loading,
        flows.emergency_branch,
        is_overloaded,
        np.fmin.reduce(shown_pu, axis=1),
        own[np.fmin(shown_pu, np.inf).argmin(axis=1)],
        np.fmax.reduce(shown_pu, axis=1),
        flows.converged & ~is_overloaded & ~beyond_voltage_limits(study, vm_pu).any(axis=1),
    )
