"""From callers' plain arguments to checked values."""

import datetime
import operator
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, cast

import pandas as pd

from dispatch.analysis.case import Cap, Case
from dispatch.analysis.request import as_choice, hour_case
from dispatch.analysis.sampling import DEFAULT_SAMPLES, Sampling, Winds, draw
from dispatch.errors import InputError
from dispatch.reading.text import read_bytes
from dispatch.study.load import load_study
from dispatch.study.model import Study
from dispatch.wind.history import Kernel
from dispatch.wind.records.scenario_file import read_scenarios
from dispatch.wind.statistics.scenarios import DEFAULT_SEED

File = str | Path
StudyLike = Study | File | Mapping[str, Any] | None
ScheduleLike: TypeAlias = File | Mapping[str, float] | pd.DataFrame | None
CapLike = float | str | None
CapMode = Literal["at-most", "exact"]


class EventOptions(TypedDict, total=False):
    demand: str | float | None
    outages: str | Sequence[str] | None
    fuel_prices: Mapping[str, float | str] | str | Sequence[str] | None
    within_minutes: float | None
    schedule: ScheduleLike
    curtail: bool
    emergency: bool


class WindOptions(EventOptions, total=False):
    cap: CapLike
    wind_deviation_mw: float | str | None
    wind_mw: Sequence[float | str] | None
    engine: str


class CaseOptions(WindOptions, total=False):
    cap_mode: CapMode
    prove: bool


class SamplingOptions(TypedDict, total=False):
    samples: int | None
    seed: int | None
    kernel: str | None
    bandwidth_mw: Mapping[str, float] | None
    bin_width_mw: Mapping[str, float] | None
    correlation: float | str | None


class RiskOptions(SamplingOptions, EventOptions, total=False):
    pass


class DayOptions(TypedDict, total=False):
    date: str | datetime.date | None
    commit: bool | None
    reserve: float | str | None
    force_on: str | Sequence[str] | None
    force_off: str | Sequence[str] | None
    maintenance: str | Sequence[str] | None
    after: File | pd.DataFrame | None
    secure_minutes: float | None
    look_ahead_h: float | None
    time_limit_s: float | None
    engine: str
    from_time: str | None
    outages: str | Sequence[str] | None
    wind_deviation: float | str | None
    demand: float | str | None
    fuel_prices: Mapping[str, float | str] | str | Sequence[str] | None
    forecast: File | pd.DataFrame | None
    schedule: File | pd.DataFrame | None


class PlanOptions(DayOptions, total=False):
    co2_budget: float | str | None


class DayRiskOptions(PlanOptions, SamplingOptions, total=False):
    pass


class ReplayOptions(TypedDict, total=False):
    start: str | datetime.date | None
    days: int | None
    allowance: float | str | None
    maintenance: str | Sequence[str] | None
    outages: str | Sequence[str] | None
    commit: bool | None
    reserve: float | str | None
    after: File | pd.DataFrame | None
    secure_minutes: float | None
    look_ahead_h: float | None
    time_limit_s: float | None
    engine: str


def apart(options: RiskOptions) -> tuple[EventOptions, SamplingOptions]:
    events = {name: value for name, value in options.items() if name in EventOptions.__annotations__}
    sampling = {name: value for name, value in options.items() if name not in events}
    return cast(EventOptions, events), cast(SamplingOptions, sampling)


def as_study(study: StudyLike) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def as_cap(cap: CapLike) -> Cap | None:
    return None if cap is None else Cap.parse(cap)


def as_case(study: Study, cap: CapLike = None, **options: Any) -> Case:
    """A step of a day has its own cap, unless another is given."""
    return hour_case(study, study.step.cap_t_per_h if study.step and cap is None else cap, **options)


def as_sampling(
    samples: int | None = None,
    seed: int | None = None,
    kernel: str | None = None,
    bandwidth_mw: Mapping[str, float] | None = None,
    bin_width_mw: Mapping[str, float] | None = None,
    correlation: float | str | None = None,
) -> Sampling:
    return Sampling(
        DEFAULT_SAMPLES if samples is None else operator.index(samples),
        DEFAULT_SEED if seed is None else operator.index(seed),
        None if kernel is None else as_choice(Kernel, kernel, "The kernel"),
        tuple((bandwidth_mw or {}).items()),
        tuple((bin_width_mw or {}).items()),
        correlation,
    )


def as_winds(study: Study, scenarios: File | None, sampling: SamplingOptions) -> Winds:
    settings = as_sampling(**sampling)
    if scenarios is None:
        return draw(study, settings)
    if given := [name for name, value in sampling.items() if value not in (None, {})]:
        raise InputError(f"{scenarios} already holds the winds, so {' and '.join(given)} cannot be set too.")
    names = [farm.name for farm in study.farms]
    actual_mw = read_scenarios(str(scenarios), read_bytes(scenarios), names, study.capacities_mw)
    return Winds(actual_mw, f"{len(actual_mw):,} winds from {Path(scenarios).name}")
