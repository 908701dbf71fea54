"""The schedule, and the conditions in which the plants must leave it."""

from dataclasses import replace

import numpy as np

from dispatch.analysis import extremes
from dispatch.analysis.case import Case
from dispatch.analysis.cheapest import cheapest
from dispatch.analysis.events import Events
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.opf.engines import solver_for
from dispatch.opf.given import assess
from dispatch.opf.solution import Solution
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def schedule(study: Study, case: Case, replayed: bool = False) -> Solution:
    """The operator's own, or else the cheapest dispatch under the cap on the study as written."""
    if case.events.schedule_mw is None:
        return cheapest(study, case, extremes.as_written(study, case.events.curtail), replayed)
    p_mw = np.array(case.events.schedule_mw)
    by_generator = _by_generator(study, p_mw, np.nan)
    held = _committed(study, case).within(np.fmax(by_generator, -np.inf), np.fmin(by_generator, np.inf))
    own = cached(("own schedule", study.digest, held.digest), lambda: assess(solver_for(study), held))
    try:
        cap = extremes.cap_t_per_h(study, case.cap, case.events.curtail)
    except extremes.NoDispatchError:
        return own
    if own.dispatch is None or not np.isfinite(cap):
        return own
    return replace(own, cap=cap, cap_miss=_beyond(own.dispatch.totals[Quantity.CO2], cap, case.exact))


def before_events(study: Study, case: Case) -> Case:
    """The same question of the study as written."""
    curtail = extremes.as_written(study, case.events.curtail).may_curtail
    return replace(case, wind_mw=None, events=Events(curtail=curtail))


def conditions_of(study: Study, case: Case) -> Conditions:
    """After the case's events, at its wind. Raises NoDispatchError if a window has no schedule."""
    conditions = case.events.applied(study, _committed(study, case)).at_wind(case.wind(study))
    if (minutes := case.events.within_minutes) is None:
        return conditions
    start = schedule(study, case)
    if start.dispatch is None:
        reason = f"A window starts from the schedule, and there is none. {start.message}"
        raise extremes.NoDispatchError(replace(start, message=reason, conditions=conditions))
    return within_reach(study, conditions, start.dispatch.p_mw, minutes)


def within_reach(study: Study, conditions: Conditions, p_mw: Floats, minutes: float) -> Conditions:
    """With each plant no further from this output than it can ramp. One without a rate has no limit."""
    reach_mw = np.nan_to_num(minutes * study.ramps_mw_per_min, nan=np.inf, posinf=np.inf)
    return conditions.within(
        _by_generator(study, p_mw - reach_mw, -np.inf), _by_generator(study, p_mw + reach_mw, np.inf)
    )


def _committed(study: Study, case: Case) -> Conditions:
    """One hour's dispatch starts no plant. The operator's own schedule says which ones run."""
    written = Conditions.of(study)
    if case.events.schedule_mw is None:
        return written
    is_running = written.is_running.copy()
    for plant, mw in zip(study.plants, case.events.schedule_mw, strict=True):
        is_running[plant.generator] = mw != 0 or (is_running[plant.generator] and not plant.is_off_at(mw))
    return replace(written, is_running=is_running)


def _by_generator(study: Study, by_plant: Floats, otherwise: float) -> Floats:
    values = np.full(len(study.grid.network.generators.bus), otherwise, float)
    values[study.generators] = by_plant
    return values


def _beyond(co2_t_per_h: float, cap: float, exact: bool) -> float:
    """A schedule is typed to a tenth of a MW, so it is not held to the solver's precision."""
    miss = co2_t_per_h - cap
    return miss if (abs(miss) if exact else miss) > 1e-4 * abs(cap) else 0.0
