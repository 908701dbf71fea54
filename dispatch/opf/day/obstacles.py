"""Why a day is impossible: the step, what is short there, and the ramps or stores that stand in the way."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf import relaxation
from dispatch.opf.day.formulation import DayModel, Stored
from dispatch.opf.problem import Attempts
from dispatch.opf.solution import Imbalance
from dispatch.opf.variables import Unknown
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study

_NEAR_MW = 1e-3
# In the relaxed problem a dual is the shortage that one more unit would spare.
_SPARES = 1e-2


@dataclass(frozen=True)
class Obstacle:
    step: int
    """The first at which it shows."""
    cause: str
    """Sentences that follow "At 14:00,"."""
    imbalances: tuple[Imbalance, ...] = ()
    later_steps: tuple[int, ...] = ()
    """The others that cannot be balanced."""

    def delayed(self, steps: int) -> "Obstacle":
        return replace(self, step=self.step + steps, later_steps=tuple(k + steps for k in self.later_steps))


def plain_obstacle(study: Study, day: DayConditions) -> Obstacle | None:
    """One that a single plant or store meets, whatever the rest of the grid does."""
    (low_mw, high_mw), running, reach_mw = day.output_range_mw(study), day.running(study), day.reach_mw(study)
    may_stand_still = (low_mw.max(axis=0) <= high_mw.min(axis=0)).all()  # usually so, and quickly seen
    for step in range(0 if may_stand_still else day.step_count):
        if step:
            linked = running[step] & running[step - 1]
            low_mw[step, linked] = np.maximum(low_mw[step], low_mw[step - 1] - reach_mw)[linked]
            high_mw[step, linked] = np.minimum(high_mw[step], high_mw[step - 1] + reach_mw)[linked]
        for k in np.flatnonzero(running[step] & (low_mw[step] > high_mw[step] + _NEAR_MW)).tolist():
            gap_mw = low_mw[step, k] - high_mw[step, k]
            return Obstacle(
                step,
                f"{study.plants[k].name} cannot ramp into its range in time: it is {gap_mw:,.1f} MW away.",
            )
    most_mw = day.most_reserve_mw(study).sum(axis=1)
    for step in np.flatnonzero(most_mw < day.reserve_mw).tolist():
        asked = f"a reserve of {day.reserve_mw[step]:,.1f} MW is asked for"
        return Obstacle(
            step, f"{asked}, and the running plants and stores could add {most_mw[step]:,.1f} at most."
        )
    for k, store in enumerate(study.storage):
        gains_mw = store.charge_efficiency * store.charge_mw * day.may_charge[:, k] + day.inflow_mw[:, k]
        if (most_mwh := day.initial_mwh[k] + day.step_h * gains_mw.sum()) < day.final_mwh[k] - _NEAR_MW:
            cause = f"{store.name} must end with {day.final_mwh[k]:,.1f} MWh, but can reach {most_mwh:,.1f}."
            return Obstacle(day.step_count - 1, cause)
    return None


def diagnose(model: DayModel, day: DayConditions, relaxed: Attempts) -> Obstacle:
    """From one solution of the relaxed day that has a shortage."""
    shortages_pu = relaxation.shortages_pu(model, relaxed.x).reshape(day.step_count, -1)
    step, *later = np.flatnonzero(shortages_pu.any(axis=1)).tolist()
    found = relaxation.imbalances(model.hour, shortages_pu[step])
    short_mw = sum(each.amount for each in found if each.unit == "MW")
    causes = (
        [*_ramps(model, day, relaxed, step), *_stores(model, day, relaxed, step, short_mw > 0)]
        if short_mw
        else []
    )
    if day.reserve_mw[step] and abs(relaxed.balance_duals[0, model.problem.rows(0)[0][step, -1]]) > _SPARES:
        causes.insert(0, f"A reserve of {day.reserve_mw[step]:,.1f} MW is held back.")
    cause = " ".join(
        [
            f"the day cannot be balanced: {relaxation.listing(found)}.",
            *filter(None, [_sums(model.study, day, step), *causes]),
        ]
    )
    return Obstacle(step, cause, found, tuple(later))


def _ramps(model: DayModel, day: DayConditions, relaxed: Attempts, step: int) -> list[str]:
    """The plants that would help, are short of their own limits, and move as fast as they can."""
    study, variables = model.study, model.hour.variables
    states, _ = model.by_step(relaxed.x[0])
    p_mw = study.grid.network.base_mva * variables.pick(Unknown.ACTIVE, states)[:, study.generators]
    moves_mw = np.abs(np.diff(np.vstack([day.initial_mw, p_mw]), axis=0))[step : step + 2]
    own = day.steps.take(step)
    is_inside = (
        np.minimum(p_mw[step] - own.p_min_mw[study.generators], own.p_max_mw[study.generators] - p_mw[step])
        > _NEAR_MW
    )
    worth = np.abs(
        relaxed.balance_duals[0, model.problem.rows(0)[0][step]][
            study.grid.network.generators.bus[study.generators]
        ]
    )
    held = (
        (moves_mw >= day.reach_mw(study) - _NEAR_MW).any(axis=0)
        & is_inside
        & (worth > _SPARES)
        & day.running(study)[step]
    )
    names = [study.plants[k].name for k in np.flatnonzero(held)]
    more = f" and {len(names) - 3} more" * (len(names) > 3)
    return [f"{', '.join(names[:3])}{more} cannot ramp any faster."] if names else []


def _stores(model: DayModel, day: DayConditions, relaxed: Attempts, step: int, is_short: bool) -> list[str]:
    """The stores that would help, and have the power but not the energy or the room."""
    study, causes = model.study, []
    stored: Floats = model.by_step(relaxed.x[0])[1][:, step]
    worth = np.abs(relaxed.balance_duals[0, model.problem.rows(0)[0][step]][study.store_buses])
    for k, store in enumerate(study.storage):
        charge_mw, discharge_mw, level_mwh = stored[[Stored.CHARGE, Stored.DISCHARGE, Stored.LEVEL], k]
        if worth[k] <= _SPARES:
            continue
        if is_short and discharge_mw - charge_mw < store.discharge_mw - _NEAR_MW and store.discharge_mw:
            ending = (
                f"it must end the day with {day.final_mwh[k]:,.1f} MWh"
                if day.final_mwh[k]
                else "it runs empty"
            )
            causes.append(
                f"{store.name} is empty."
                if level_mwh < _NEAR_MW
                else f"{store.name} has no energy to spare: {ending}."
            )
        if not is_short and charge_mw - discharge_mw < store.charge_mw - _NEAR_MW and store.charge_mw:
            causes.append(f"{store.name} has no room to take more.")
    return causes


def _sums(study: Study, day: DayConditions, step: int) -> str:
    own = day.steps.take(step)
    demand_mw, running = own.demand_mw.sum(), own.is_running
    most_mw = (
        own.p_max_mw[running].sum() + own.available_mw.sum() + sum(s.discharge_mw for s in study.storage)
    )
    least_mw, taken_mw = own.p_min_mw[running].sum(), sum(store.charge_mw for store in study.storage)
    if most_mw < demand_mw:
        return f"Everything together can give {most_mw:,.1f} MW, against a demand of {demand_mw:,.1f} MW."
    if least_mw > demand_mw + taken_mw:
        return f"The plants' minimums come to {least_mw:,.1f} MW, against a demand of {demand_mw:,.1f} MW."
    return ""
