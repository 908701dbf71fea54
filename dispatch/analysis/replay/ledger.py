"""What is kept of a replay: a small entry for each day, and their sums."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from dispatch.analysis.day.answer import DayAnswer
from dispatch.analysis.day.case import DayCase, News
from dispatch.analysis.replay.case import ReplayCase
from dispatch.analysis.replay.operation import with_shedding
from dispatch.analysis.replay.planning import Issued
from dispatch.analysis.replay.record import Totals
from dispatch.analysis.replay.steering import ceiling_eur_per_t
from dispatch.arrays import Floats
from dispatch.opf.day.plan import Plan
from dispatch.opf.solution import Breach, Status
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.study.record import Handover

_HELD = 1e-6
"""A share of the allowance. To pass it by less is the solvers' tolerance."""


@dataclass(frozen=True)
class Lived:
    """One day, whole."""

    case: DayCase
    day: Day
    """As it happened."""
    issued: Issued
    actual: Plan
    """Without a schedule if the solvers failed, in the plan or in a step. The rest is then None."""
    totals: Totals | None = None
    errors_mw: tuple[float, ...] = ()
    left_out: tuple[str, ...] = ()
    """Under N-1, the outages that some step could not be secured against."""

    @property
    def was_cut_short(self) -> bool:
        searched = self.issued.plan.searched
        return bool(searched and searched.was_cut_short)

    @property
    def answer(self) -> DayAnswer:
        """As a day whose news were the actuals, so that its changes are from the plan."""
        case = replace(self.case, news=News(forecast=self.day, forecast_name="the actuals"))
        return DayAnswer(case, self.day, self.issued.plan, self.actual, None)


@dataclass(frozen=True)
class Entry:
    """The figures are NaN for a day that `failed`."""

    date: date
    status: Status
    co2_price_eur_per_t: float
    cost_eur: float = math.nan
    planned_cost_eur: float = math.nan
    co2_t: float = math.nan
    planned_co2_t: float = math.nan
    unserved_mwh: float = math.nan
    loss_of_load_h: float = math.nan
    starts: float = math.nan
    planned_starts: float = math.nan
    search_gap_eur: float = math.nan
    """How far the search for its commitment stopped from its linear model's optimum."""
    was_cut_short: bool = False
    given_mwh: Floats | None = None
    """By plant, store and farm."""
    turned_down_mwh: float = math.nan
    """Of the wind, and of the plants that follow a profile and emit nothing."""
    breaches: tuple[tuple[str, Breach], ...] = ()
    """Each with its time."""
    left_out: tuple[str, ...] = ()
    solver_message: str = ""
    handover: Handover | None = None
    """With `errors_mw` and `trial_t`, all that the next day knows of this one."""
    errors_mw: tuple[float, ...] = ()
    trial_t: float = math.nan

    @property
    def is_failure(self) -> bool:
        """For the cache, which must not keep it as final."""
        return self.was_cut_short

    @classmethod
    def of(cls, study: Study, lived: Lived) -> Self:
        day, issued, actual = lived.day, lived.issued, lived.actual
        planned, searched = issued.plan.schedule, issued.plan.searched
        ran, totals = actual.schedule, lived.totals
        if not (planned and ran and totals):
            return cls(
                day.date, Status.FAILED, issued.co2_price_eur_per_t, solver_message=actual.solver_message
            )
        hours = actual.conditions.hours_in_state(ran.is_on)
        wind_mw = actual.conditions.available_mw - ran.curtailed_mw
        is_clean = np.array([not plant.curves[Quantity.CO2](plant.p_max_mw) for plant in study.plants])
        offered_mw = actual.conditions.p_max_mw[:, study.generators]
        spare_mw = np.where(
            is_clean & np.isfinite(day.available_mw) & ran.is_on, offered_mw - ran.p_mw, 0
        ).clip(0)
        return cls(
            day.date,
            actual.status,
            issued.co2_price_eur_per_t,
            cost_eur=ran.cost_eur,
            planned_cost_eur=planned.cost_eur,
            co2_t=ran.co2_t,
            planned_co2_t=planned.co2_t,
            unserved_mwh=float(totals.unserved_mwh[0]),
            loss_of_load_h=float(totals.loss_of_load_h[0]),
            starts=int(ran.starts.sum()),
            planned_starts=int(planned.starts.sum()),
            search_gap_eur=abs(planned.cost_eur) * (searched.milp_gap or 0) if searched else 0.0,
            was_cut_short=lived.was_cut_short,
            given_mwh=day.step_h
            * np.hstack([ran.p_mw, ran.discharge_mw - ran.charge_mw, wind_mw]).sum(axis=0),
            turned_down_mwh=day.step_h * float(ran.curtailed_mw.sum() + spare_mw.sum()),
            breaches=tuple(
                (day.times[each.snapshot or 0].isoformat(timespec="minutes"), each)
                for each in actual.breaches
            ),
            left_out=lived.left_out,
            handover=Handover(
                f"the replay of {day.date}",
                day.date,
                ran.p_mw[-1],
                ran.is_on[-1],
                hours[-1],
                ran.level_mwh[-1],
            ),
            errors_mw=lived.errors_mw,
            trial_t=issued.trial_t,
        )


class Sums(NamedTuple):
    """What two replays are compared by."""

    first: date
    day_count: int
    currency: str
    cost_eur: float
    co2_t: float
    unserved_mwh: float
    search_noise_eur: float
    """The days' `search_gap_eur` together. With no search there is none."""
    was_cut_short: bool = False
    allowance_t: float = math.inf

    def is_like(self, other: "Sums") -> bool:
        return (self.first, self.day_count, self.currency) == (other.first, other.day_count, other.currency)


@dataclass(frozen=True)
class Ledger:
    """A replay so far. It ends at a day that `failed`, and its sums are then NaN."""

    case: ReplayCase
    entries: tuple[Entry, ...] = ()
    allowance_t: float | None = None
    unlimited: "Ledger | None" = None
    """The replay with no allowance, where the allowance is a share of that."""

    def column(self, name: str) -> Floats:
        return np.array([getattr(entry, name) for entry in self.entries], float)

    def prices_eur_per_t(self, study: Study) -> Floats:
        """Of a tonne, by day. NaN for one at its cleanest, which ran at the ceiling and has no price."""
        prices = self.column("co2_price_eur_per_t")
        return np.where((prices > 0) & (prices >= ceiling_eur_per_t(with_shedding(study))), np.nan, prices)

    def total(self, name: str) -> float:
        return float(self.column(name).sum())

    def sums(self, study: Study) -> Sums:
        """The CO2 is NaN where the study gives none."""
        return Sums(
            first=self.case.dates[0],
            day_count=len(self.entries),
            currency=study.currency,
            cost_eur=self.total("cost_eur"),
            co2_t=math.nan if study.lacks_co2 else self.total("co2_t"),
            unserved_mwh=self.total("unserved_mwh"),
            search_noise_eur=self.total("search_gap_eur"),
            was_cut_short=self.was_cut_short,
            allowance_t=math.inf if self.allowance_t is None else self.allowance_t,
        )

    @property
    def was_cut_short(self) -> bool:
        return any(entry.was_cut_short for entry in self.entries)

    @property
    def is_whole(self) -> bool:
        return len(self.entries) == len(self.case.dates) and self.status is not Status.FAILED

    @property
    def missed_t(self) -> float:
        """What has been emitted beyond the allowance."""
        above_t = 0.0 if self.allowance_t is None else self.total("co2_t") - self.allowance_t
        return 0.0 if above_t <= _HELD * max(self.allowance_t or 0, 1) else above_t

    @property
    def status(self) -> Status:
        met = {entry.status for entry in self.entries} | (
            {Status.CAP_UNREACHABLE} if self.missed_t else set()
        )
        return next(
            (s for s in (Status.FAILED, Status.INFEASIBLE, Status.CAP_UNREACHABLE) if s in met),
            Status.OPTIMAL,
        )
