"""The conditions of a day: all that may differ between two plans of one study."""

import hashlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.study.conditions import Conditions
from dispatch.study.day import Day
from dispatch.study.model import Study


@dataclass(frozen=True)
class DayConditions:
    step_h: float
    steps: Conditions
    """A lane for each step, before ramps and storage."""
    inflow_mw: Floats
    """Steps by stores, as are `may_charge` and `may_discharge`."""
    may_charge: Flags
    may_discharge: Flags
    initial_mwh: Floats
    final_mwh: Floats
    initial_mw: Floats
    """By plant, in the step before the first. NaN where that is not known."""
    was_running: Flags

    @classmethod
    def of(cls, study: Study, day: Day) -> Self:
        """Every plant runs, except while the profile holds it below its minimum. Wind may be curtailed."""
        written, count = Conditions.of(study), len(day.times)
        available_mw = np.full((count, len(written.p_max_mw)), np.inf)
        available_mw[:, study.generators] = day.available_mw
        more_mva = day.load_mva - study.grid.load_mva
        steps = replace(
            written.curtailable().within(written.p_min_mw, available_mw),
            wind_mw=day.offers_mw,
            demand_mw=written.demand_mw + more_mva.real,
            demand_mvar=written.demand_mvar + more_mva.imag,
            is_running=available_mw >= written.p_min_mw,
        )
        initial_mw = np.array([plant.initial_mw for plant in study.plants], float)
        was_running = [not plant.is_off_at(mw) for plant, mw in zip(study.plants, initial_mw, strict=True)]
        either_way = np.ones(day.inflow_mw.shape, bool)
        levels_mwh = np.array([(s.initial_mwh, s.final_mwh) for s in study.storage], float).reshape(-1, 2).T
        return cls(
            day.step_h,
            steps,
            day.inflow_mw,
            either_way,
            either_way,
            levels_mwh[0],
            levels_mwh[1],
            initial_mw,
            np.array(was_running),
        )

    @property
    def step_count(self) -> int:
        return self.steps.lane_count

    @property
    def digest(self) -> str:
        """For cache keys."""
        own = [np.asarray(field).tobytes() for field in vars(self).values() if field is not self.steps]
        return hashlib.sha256(b"".join([self.steps.digest.encode(), *own])).hexdigest()

    def at_wind(self, wind_mw: Floats) -> Self:
        return replace(self, steps=self.steps.at_wind(wind_mw))

    def without_storage(self) -> Self:
        """With every store idle, and no level to reach."""
        idle = np.zeros_like(self.may_charge)
        return replace(self, may_charge=idle, may_discharge=idle, final_mwh=0 * self.final_mwh)

    def rest(self, study: Study, first: int, p_mw: Floats, level_mwh: Floats) -> Self:
        """From a step on, after the one before it ended with these outputs and levels."""
        by_step = {name: getattr(self, name)[first:] for name in ("inflow_mw", "may_charge", "may_discharge")}
        carried = {
            "initial_mwh": level_mwh,
            "initial_mw": p_mw,
            "was_running": self.running(study)[first - 1],
        }
        return replace(self, steps=self.steps.take(slice(first, None)), **by_step, **carried)

    def running(self, study: Study) -> Flags:
        """Steps by plants."""
        return np.broadcast_to(
            self.steps.is_running[..., study.generators], (self.step_count, len(study.plants))
        )

    def reach_mw(self, study: Study) -> Floats:
        """By plant, how far it can ramp in one step."""
        return np.nan_to_num(60 * self.step_h * study.ramps_mw_per_min, nan=np.inf)

    def output_range_mw(self, study: Study) -> tuple[Floats, Floats]:
        """Steps by plants: the limits that need no link between two steps. They cross where none is possible.

        A plant starts at, and stops from, no more than the greater of its minimum and one step's ramp.
        """
        running, reach_mw = self.running(study), self.reach_mw(study)
        low_mw, high_mw = (
            np.broadcast_to(ends[..., study.generators], running.shape).copy()
            for ends in (self.steps.p_min_mw, self.steps.p_max_mw)
        )
        before, after = np.vstack([self.was_running, running[:-1]]), np.vstack([running[1:], running[-1]])
        high_mw = np.where(before & after, high_mw, np.minimum(high_mw, np.maximum(low_mw, reach_mw)))
        carried_mw = np.where(self.was_running, self.initial_mw, np.nan)
        low_mw[0], high_mw[0] = (
            np.fmax(low_mw[0], carried_mw - reach_mw),
            np.fmin(high_mw[0], carried_mw + reach_mw),
        )
        return low_mw, high_mw

    def bounded_steps(self, study: Study) -> Conditions:
        low_mw, high_mw = (
            np.full((self.step_count, self.steps.p_min_mw.shape[-1]), end) for end in (-np.inf, np.inf)
        )
        low_mw[:, study.generators], high_mw[:, study.generators] = self.output_range_mw(study)
        return self.steps.within(low_mw, high_mw)


@dataclass(frozen=True)
class Days:
    """Many days of one length, each a lane."""

    each: tuple[DayConditions, ...]
    typical: DayConditions | None = None
    """With `typical_budget_t`, a plan that is like them all, to start them from."""
    typical_budget_t: float = np.inf

    @property
    def lane_count(self) -> int:
        return len(self.each)

    def take(self, lanes: Ints) -> Self:
        return replace(self, each=tuple(self.each[lane] for lane in lanes))
