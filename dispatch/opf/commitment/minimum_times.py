"""The patterns of on and off that a day allows: must-run plants, the initial state and minimum times."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf.commitment.highs import Highs, Watch
from dispatch.opf.commitment.milp import Milp
from dispatch.opf.components import generators, ramps
from dispatch.opf.rules import Side
from dispatch.opf.solution import Breach
from dispatch.study.day_conditions import NEAR_H, DayConditions
from dispatch.study.model import Study

_TINY_MODEL_SWITCHES, _SMALL_MODEL_SWITCHES = 100, 400
MINIMUM_TIMES = "minimum up and down times"
_KEEPING_ON = 100  # how much worse it is to stop a plant that is wanted, than to run one that is not


class Switches(NamedTuple):
    """Variables, steps by plants."""

    on: Ints
    starts: Ints
    stops: Ints


@dataclass(frozen=True)
class Allowed:
    may_run: Flags
    """Steps by plants, as is `must_run`."""
    must_run: Flags
    may_start: Flags
    up_steps: Ints
    down_steps: Ints
    was_on: Floats
    """1 or 0. NaN without an initial state, which leaves the first step free."""

    @classmethod
    def of(cls, study: Study, day: DayConditions) -> Self:
        may_run, has_history = day.running(study), np.isfinite(day.initial_mw)
        can_stop = np.array([plant.is_committed for plant in study.plants])
        up_h, down_h = can_stop * np.array([(plant.min_up_h, plant.min_down_h) for plant in study.plants]).T

        def steps(hours: Floats) -> Ints:
            return np.ceil(np.clip(hours / day.step_h - 1e-9, 0, day.step_count)).astype(np.int64)

        left_h = np.where(day.was_running, up_h, down_h) - day.initial_h
        is_held = has_history & (np.arange(day.step_count)[:, None] < steps(left_h))
        is_too_high = day.initial_mw > ramps.edge_mw(study, day).down + 1e-3
        is_held[0] |= can_stop & may_run[0] & day.was_running & is_too_high
        must_run = (may_run & ~can_stop) | day.is_forced_on | (is_held & day.was_running)
        was_on = np.where(has_history, day.was_running, np.nan)
        return cls(
            may_run & ~(is_held & ~day.was_running),
            must_run,
            day.may_start | must_run,
            steps(up_h).clip(1),
            steps(down_h).clip(1),
            was_on,
        )

    @property
    def is_free(self) -> Flags:
        return self.may_run & ~self.must_run

    @property
    def is_small(self) -> bool:
        """Few enough choices to try the patterns around a plan in AC."""
        return bool(self.is_free.sum() <= _SMALL_MODEL_SWITCHES)

    @property
    def is_tiny(self) -> bool:
        """Few enough for branch and bound."""
        return bool(self.is_free.sum() <= _TINY_MODEL_SWITCHES)

    def ending_as(self, on: Flags) -> Self:
        """With the last step held as in this pattern."""
        may_run, must_run = (np.vstack([flags[:-1], on[-1]]) for flags in (self.may_run, self.must_run))
        return replace(self, may_run=may_run, must_run=must_run)

    def add_to(self, milp: Milp, whole_steps: int | None = None) -> Switches:
        """After the first `whole_steps`, a share of a plant may run."""
        is_whole = np.zeros(self.may_run.shape, bool)
        is_whole[:whole_steps] = True
        on = milp.variables(self.must_run, self.may_run, is_whole)
        can_switch = np.ones(on.shape)
        can_switch[0] = np.isfinite(self.was_on)
        starts, stops = milp.variables(0, can_switch * self.may_start), milp.variables(0, can_switch)
        milp.require(0, [(1, on[1:]), (-1, on[:-1]), (-1, starts[1:]), (1, stops[1:])], 0)
        milp.require(
            np.nan_to_num(self.was_on, nan=0),
            [(1, on[0]), (-1, starts[0]), (1, stops[0])],
            np.nan_to_num(self.was_on, nan=1),
        )

        def recent(switches: Ints, lengths: Ints) -> tuple[Flags, Ints]:
            lags = np.arange(lengths.max())
            earlier = np.arange(len(on))[:, None, None] - lags
            return (earlier >= 0) & (lags < lengths[:, None]), switches[
                earlier.clip(0), np.arange(on.shape[1])[:, None]
            ]

        milp.require(-np.inf, [(-1, on), recent(starts, self.up_steps)], 0)
        milp.require(-np.inf, [(1, on), recent(stops, self.down_steps)], 1)
        return Switches(on, starts, stops)

    def most_on(self) -> Flags:
        """Each plant on whenever it may be, once it has had its notice. Minimum times are not heeded."""
        on, before = self.may_run.copy(), self.was_on != 0
        for step, now in enumerate(on):
            now &= before | self.may_start[step]
            before = now
        return on

    def includes(self, on: Flags) -> bool:
        return self.first_breach(on) is None

    def first_breach(self, on: Flags) -> tuple[int, int] | None:
        """A step and a plant."""
        breaches = (on & ~self.may_run) | (~on & self.must_run)
        before = np.vstack([np.where(np.isnan(self.was_on), on[0], self.was_on == 1), on[:-1]])
        breaches |= on & ~before & ~self.may_start
        for step, k in np.argwhere(on != before).tolist():
            held = slice(step, step + (self.up_steps if on[step, k] else self.down_steps)[k])
            breaches[held, k] |= on[held, k] != on[step, k]
        return next(((step, k) for step, k in np.argwhere(breaches).tolist()), None)

    def nearest(self, on: Flags, watch: Watch) -> Flags:
        """The nearest pattern that keeps the minimum times, mostly by running plants for longer."""
        if self.includes(on):
            return on
        milp = Milp()
        chosen = self.add_to(milp).on
        milp.minimise((np.where(on, -_KEEPING_ON, 1), chosen))
        solution = Highs(milp.arrays(), watch).search(1e-6, 50)
        return on if solution is None else solution.x[chosen] > 0.5

    def conflict(self, study: Study) -> Breach | None:
        """Where a plant has no pattern at all. Steps go forward with the states that each could be in."""
        for k, plant in enumerate(study.plants):
            # A state is whether it is on, and for how many more steps it must stay so.
            states = {(bool(on), 0) for on in (0, 1) if np.isnan(self.was_on[k]) or on == self.was_on[k]}
            for step, (may, must) in enumerate(zip(self.may_run[:, k], self.must_run[:, k], strict=True)):
                held_steps = {True: self.up_steps[k], False: self.down_steps[k]}
                switched = {(not on, held_steps[not on] - 1) for on, left in states if not left}
                states = {(on, max(left - 1, 0)) for on, left in states} | switched
                states = {(on, left) for on, left in states if (may if on else not must)}
                if not states:
                    place = generators.places(study)[plant.generator]
                    # It must be at least on, or at most off, or both.
                    side = Side.AT_LEAST if must and may else Side.EXACTLY if must else Side.AT_MOST
                    return Breach(MINIMUM_TIMES, place, side, 1, "step", snapshot=step)
        return None


def add_warm_starts(milp: Milp, study: Study, day: DayConditions, switches: Switches) -> Ints:
    """Steps by `Study.warm_starts`: each needs its plant to start, and to have stopped lately."""
    plants = np.array([k for k, _ in study.warm_starts], np.int64)
    within_h = np.array([warm.within_h for _, warm in study.warm_starts]) - NEAR_H
    steps = np.arange(day.step_count)
    warm_starts = milp.variables(0, np.ones((len(steps), len(plants))))
    if len(plants):
        off_h = day.step_h * (steps[:, None, None] - steps)  # from a stop in each step
        is_recent = (off_h > 0) & (off_h < within_h[:, None])
        was_off = (np.isfinite(day.initial_mw) & ~day.was_running)[plants]
        is_still_warm = was_off & (day.initial_h[plants] + day.step_h * steps[:, None] < within_h)
        stops = np.broadcast_to(switches.stops[:, plants].T, is_recent.shape)
        milp.require(-np.inf, [(1, warm_starts), (-1, switches.starts[:, plants])], 0)
        milp.require(-np.inf, [(1, warm_starts), (-1.0 * is_recent, stops)], 1.0 * is_still_warm)
    return warm_starts


def resting_long_enough(study: Study, day: DayConditions, commit: bool) -> DayConditions:
    """With each plant that runs whenever it can kept off for its minimum down time and its notice.

    Under commitment those are the must-run plants. The search holds the others to their times.
    """
    on = day.running(study)
    is_held = np.array([plant.gains_by_stopping and (plant.must_run or not commit) for plant in study.plants])
    down_h = np.array([plant.min_down_h for plant in study.plants])
    has_history = np.isfinite(day.initial_mw)
    was_on = np.where(has_history, day.was_running, on[0])
    off_h = np.where(has_history & ~was_on, day.initial_h, np.inf)
    for now, is_forced_on, may_start in zip(on, day.is_forced_on, day.may_start, strict=True):
        now &= ~is_held | was_on | ((off_h >= down_h - NEAR_H) & may_start) | is_forced_on
        off_h = np.where(was_on & ~now, 0, off_h) + day.step_h
        was_on = now
    return day.running_as(study, on)
