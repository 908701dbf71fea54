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
    """A lane for each step, before ramps and storage. Wind, demand and the generators all have rows."""
    inflow_mw: Floats
    """Steps by stores, as are `may_charge` and `may_discharge`."""
    may_charge: Flags
    may_discharge: Flags
    initial_mwh: Floats
    final_mwh: Floats
    initial_mw: Floats
    """By plant, in the step before the first. NaN where that is not known."""
    was_running: Flags
    initial_h: Floats
    """How long each plant had been on, or off."""
    is_forced_on: Flags
    """Steps by plants. One that is forced off does not run in `steps`."""
    reserve_mw: Floats
    """By step: what the running plants and the stores must be able to add within it."""

    @classmethod
    def of(cls, study: Study, day: Day) -> Self:
        """Every plant runs, except while the profile holds it below its minimum. Wind may be curtailed."""
        written, count = Conditions.at_full_capacity(study), len(day.times)
        available_mw = np.full((count, len(written.p_max_mw)), np.inf)
        available_mw[:, study.generators] = day.available_mw
        more_mva = day.load_mva - study.grid.load_mva
        steps = replace(
            written.curtailable().within(np.full_like(available_mw, -np.inf), available_mw),
            wind_mw=day.offers_mw,
            demand_mw=written.demand_mw + more_mva.real,
            demand_mvar=written.demand_mvar + more_mva.imag,
            is_running=available_mw >= written.p_min_mw,
        )
        initial_mw = np.array([plant.initial_mw for plant in study.plants], float)
        can_be_off = np.array([plant.gains_by_stopping for plant in study.plants])
        return cls(
            step_h=day.step_h,
            steps=steps,
            inflow_mw=day.inflow_mw,
            may_charge=np.ones(day.inflow_mw.shape, bool),
            may_discharge=np.ones(day.inflow_mw.shape, bool),
            initial_mwh=np.array([store.initial_mwh for store in study.storage], float),
            final_mwh=np.array([store.final_mwh for store in study.storage], float),
            initial_mw=initial_mw,
            was_running=~(can_be_off & (initial_mw == 0)),
            initial_h=np.nan_to_num(np.array([plant.initial_h for plant in study.plants], float), nan=np.inf),
            is_forced_on=np.zeros(day.available_mw.shape, bool),
            reserve_mw=np.zeros(count),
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

    def running_as(self, study: Study, on: Flags) -> Self:
        """With this pattern, steps by plants."""
        is_running = self.steps.is_running.copy()
        is_running[:, study.generators] = on
        return replace(self, steps=replace(self.steps, is_running=is_running))

    def rest(self, on: Flags, p_mw: Floats, level_mwh: Floats) -> Self:
        """What is left after the first steps have run as these rows say."""
        if not (first := len(on)):
            return self
        names = "inflow_mw", "may_charge", "may_discharge", "is_forced_on", "reserve_mw"
        is_unchanged = np.logical_and.accumulate(on[::-1] == on[-1], axis=0)
        before_h = np.where(
            np.isnan(self.initial_mw), np.inf, np.where(self.was_running == on[0], self.initial_h, 0)
        )
        return replace(
            self,
            steps=self.steps.take(slice(first, None)),
            **{name: getattr(self, name)[first:] for name in names},
            initial_mwh=level_mwh[-1],
            initial_mw=p_mw[-1],
            was_running=on[-1],
            initial_h=self.step_h * is_unchanged.sum(axis=0) + np.where(is_unchanged[-1], before_h, 0),
        )

    def starts(self, study: Study) -> Flags:
        """Steps by plants. Without an initial state, the first step has none."""
        running = self.running(study)
        return running & ~np.vstack([self.was_running, running[:-1]])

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

    def most_reserve_mw(self, study: Study) -> Floats:
        """Steps by plants, then stores: what each could add within a step, from its lowest output."""
        range_mw = (self.steps.p_max_mw - self.steps.p_min_mw)[:, study.generators]
        swing_mw = [store.charge_mw + store.discharge_mw for store in study.storage]
        of_stores_mw = (self.may_charge | self.may_discharge) * np.array(swing_mw, float)
        return np.c_[self.running(study) * np.minimum(range_mw, self.reach_mw(study)), of_stores_mw]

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
