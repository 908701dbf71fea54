"""From callers' plain arguments to checked values."""

import operator
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, cast

import pandas as pd

from dispatch.analysis.case import Cap, Case, actual_wind
from dispatch.analysis.events import Events
from dispatch.analysis.sampling import DEFAULT_SAMPLES, Sampling, Winds, draw
from dispatch.errors import InputError
from dispatch.opf.engines import EngineName
from dispatch.reading.numbers import quoted
from dispatch.reading.text import read_bytes
from dispatch.study.load import load_study
from dispatch.study.model import Study
from dispatch.study.plant_table.schedule import read_schedule, schedule_from
from dispatch.wind.history import Kernel
from dispatch.wind.records.scenario_file import read_scenarios
from dispatch.wind.statistics.scenarios import DEFAULT_SEED

File = str | Path
StudyLike = Study | File | Mapping[str, Any] | None
ScheduleLike: TypeAlias = File | Mapping[str, float] | pd.DataFrame | None
CapLike = float | str | None
CapMode = Literal["at-most", "exact"]
Option = TypeVar("Option", bound=StrEnum)


class EventOptions(TypedDict, total=False):
    demand: str | float | None
    outages: str | Sequence[str] | None
    fuel_prices: Mapping[str, float] | None
    within_minutes: float | None
    schedule: ScheduleLike
    curtail: bool
    emergency: bool


class WindOptions(EventOptions, total=False):
    cap: CapLike
    wind_deviation_mw: float | None
    wind_mw: Sequence[float] | None
    engine: str


class CaseOptions(WindOptions, total=False):
    cap_mode: CapMode


class SamplingOptions(TypedDict, total=False):
    samples: int | None
    seed: int | None
    kernel: str | None
    bandwidth_mw: Mapping[str, float] | None
    bin_width_mw: Mapping[str, float] | None
    correlation: float | str | None


class RiskOptions(SamplingOptions, EventOptions, total=False):
    pass


def apart(options: RiskOptions) -> tuple[EventOptions, SamplingOptions]:
    events = {name: value for name, value in options.items() if name in EventOptions.__annotations__}
    sampling = {name: value for name, value in options.items() if name not in events}
    return cast(EventOptions, events), cast(SamplingOptions, sampling)


def as_study(study: StudyLike) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def as_cap(cap: CapLike) -> Cap | None:
    return None if cap is None else Cap.parse(cap)


def as_case(
    study: Study,
    cap: CapLike = None,
    wind_deviation_mw: float | None = None,
    wind_mw: Sequence[float] | None = None,
    cap_mode: str = "at-most",
    engine: str = "auto",
    **events: Unpack[EventOptions],
) -> Case:
    if cap_mode not in ("at-most", "exact"):
        raise InputError(f"The cap mode must be at-most or exact, not {quoted(str(cap_mode))}.")
    cap = study.step.cap_t_per_h if study.step and cap is None else cap
    wind = actual_wind(study, wind_deviation_mw, wind_mw)
    return Case(
        as_cap(cap),
        wind,
        cap_mode == "exact",
        as_option(EngineName, engine, "The engine"),
        as_events(study, **events),
    )


def as_events(
    study: Study,
    demand: str | float | None = None,
    outages: str | Sequence[str] | None = None,
    fuel_prices: Mapping[str, float] | None = None,
    within_minutes: float | None = None,
    schedule: ScheduleLike = None,
    curtail: bool = False,
    emergency: bool = False,
) -> Events:
    names = [outages] if isinstance(outages, str) else outages or ()
    return Events.of(
        study, demand, names, fuel_prices, within_minutes, _as_schedule(study, schedule), curtail, emergency
    )


def _as_schedule(study: Study, schedule: ScheduleLike) -> tuple[float, ...] | None:
    if isinstance(schedule, str | Path):
        return read_schedule(study, str(schedule), read_bytes(schedule)).p_mw
    if isinstance(schedule, pd.DataFrame):
        return read_schedule(study, "The schedule", schedule.to_csv(index=False).encode()).p_mw
    return None if schedule is None else schedule_from(study, schedule)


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
        None if kernel is None else as_option(Kernel, kernel, "The kernel"),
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


def as_option(options: type[Option], name: str, what: str) -> Option:
    try:
        return options(name)
    except ValueError:
        raise InputError(f"{what} must be one of {', '.join(options)}, not {quoted(str(name))}.") from None
