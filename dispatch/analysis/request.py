"""From the options of a question, as `dispatch.options` lists them, to its checked case.

The functions, the command and the page all come through here, so an option means the same in each.
"""

import datetime
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

import pandas as pd

from dispatch.analysis.amount import Budget, Cap, Demand, Deviation, Reserve
from dispatch.analysis.case import Case, actual_wind, require
from dispatch.analysis.day import windows
from dispatch.analysis.day.case import DEFAULT_TIME_LIMIT_S, DayCase, Method, News, as_date, day_of
from dispatch.analysis.events import Events, read_fuel_prices
from dispatch.analysis.security.screening import checked_window
from dispatch.cache import remembered
from dispatch.errors import InputError
from dispatch.limits import MAX_LOOK_AHEAD_H, MAX_RELAXED_BUSES
from dispatch.opf.engines import EngineName
from dispatch.opf.proof.prover import may_relax
from dispatch.reading.numbers import quoted
from dispatch.reading.text import read_bytes
from dispatch.study.day import Day
from dispatch.study.forecast import read_forecast
from dispatch.study.model import Study
from dispatch.study.plant_table.schedule import read_schedule, schedule_from
from dispatch.study.quantity import Quantity
from dispatch.study.record import Handover, Record, read_handover, read_record


class Upload(NamedTuple):
    name: str
    content: bytes


Table: TypeAlias = str | Path | pd.DataFrame | Upload
Names: TypeAlias = str | Sequence[str] | None
Choice = TypeVar("Choice", bound=StrEnum)


def hour_case(
    study: Study,
    cap: float | str | None = None,
    wind_deviation_mw: float | str | None = None,
    wind_mw: Sequence[float | str] | None = None,
    cap_mode: str = "at-most",
    engine: str = "auto",
    demand: float | str | None = None,
    outages: Names = None,
    fuel_prices: Mapping[str, float | str] | Names = None,
    within_minutes: float | None = None,
    schedule: Table | Mapping[str, float] | None = None,
    curtail: bool = False,
    emergency: bool = False,
    prove: bool = False,
) -> Case:
    if cap_mode not in ("at-most", "exact"):
        raise InputError(f"The cap mode must be at-most or exact, not {quoted(str(cap_mode))}.")
    if cap is not None:
        require(study, Quantity.CO2)
    level = None if cap is None else Cap.parse(cap)
    schedule_mw = None if schedule is None else _schedule_mw(study, schedule)
    events = Events.of(
        study, demand, _listed(outages), fuel_prices, within_minutes, schedule_mw, curtail, emergency
    )
    wind = actual_wind(study, wind_deviation_mw, wind_mw, events)
    if prove and not may_relax(network := study.grid.network):
        count = len(network.buses.number)
        raise InputError(
            f"This grid of {count:,} buses is beyond the relaxation that proves an optimum: it takes up to "
            f"{MAX_RELAXED_BUSES:,}, and fewer if they are densely meshed. Ask without the proof."
        )
    chosen = as_choice(EngineName, engine, "The engine")
    return Case(level, wind, cap_mode == "exact", chosen, events, bool(prove))


def day_case(
    study: Study,
    co2_budget: float | str | None = None,
    date: str | datetime.date | None = None,
    commit: bool | None = None,
    reserve: float | str | None = None,
    force_on: Names = None,
    force_off: Names = None,
    maintenance: Names = None,
    after: Table | None = None,
    time_limit_s: float | None = None,
    engine: str = "auto",
    from_time: str | None = None,
    outages: Names = None,
    wind_deviation: float | str | None = None,
    demand: float | str | None = None,
    fuel_prices: Mapping[str, float | str] | Names = None,
    forecast: Table | None = None,
    schedule: Table | None = None,
    secure_minutes: float | None = None,
    look_ahead_h: float | None = None,
) -> DayCase:
    """Without a date, a day that starts after another is the next one.

    Each call is another asking.
    """
    if look_ahead_h is not None and not 0 <= float(look_ahead_h) <= MAX_LOOK_AHEAD_H:
        raise InputError(
            f"The look-ahead must be from 0 to {MAX_LOOK_AHEAD_H} hours, not {float(look_ahead_h):g}."
        )
    if co2_budget is not None:
        require(study, Quantity.CO2)
    budget = None if co2_budget is None else Budget.parse(co2_budget)
    method = Method(
        study.commit if commit is None else bool(commit),
        as_choice(EngineName, engine, "The engine"),
        DEFAULT_TIME_LIMIT_S if time_limit_s is None else float(time_limit_s),
        asking=uuid.uuid4().hex,
    )
    on, handover = (as_date(date), None) if after is None else _following(study, after, as_date(date))
    day = day_of(study, on)
    record = None if schedule is None else _record(study, day, schedule)
    moment = windows.moment_of_news(day, from_time, record)
    news = News(
        moment,
        None if wind_deviation is None else Deviation.parse(wind_deviation),
        None if demand is None else Demand.parse(demand),
        read_fuel_prices(study, fuel_prices),
        None
        if forecast is None
        else remembered(read_forecast)(study, day, *as_upload(forecast, "The forecast")),
        "" if forecast is None else Path(as_upload(forecast, "a table").name).name,
    )
    case = DayCase(
        budget,
        on,
        method,
        None if reserve is None else Reserve.parse(reserve),
        None if look_ahead_h is None else float(look_ahead_h),
        forced_on=tuple(windows.read_forcing(study, day, text) for text in window_texts(force_on)),
        forced_off=tuple(windows.read_forcing(study, day, text) for text in window_texts(force_off)),
        maintenance=tuple(windows.read_absence(study, day, text) for text in window_texts(maintenance)),
        after=handover,
        record=record,
        outages=tuple(windows.read_absence(study, day, text, moment) for text in window_texts(outages)),
        news=news,
        secure_minutes=None if secure_minutes is None else checked_window(secure_minutes),
    )
    if from_time is not None and not (news or case.outages or record):
        raise InputError(
            f"To plan again from {from_time}, give the wind's deviation too, or another event, or a schedule."
        )
    replace(case, reserve=None).conditions(study, knowing=len(day.times))  # for what does not suit the day
    return case


def _following(study: Study, after: Table, on: datetime.date | None) -> tuple[datetime.date | None, Handover]:
    """The day to plan, and the state that it starts from. A profile of one day stands for any."""
    if isinstance(after, pd.DataFrame) and after.attrs.get("end_state"):
        after = pd.DataFrame(after.attrs["end_state"])
    handover = remembered(read_handover)(study, *as_upload(after, "the `after` table"))
    if handover.date is None or study.profile is None:
        return on, handover
    following, dates = handover.date + datetime.timedelta(days=1), study.profile.dates
    if on in (None, following) and following in dates:
        return following, handover
    if on is None and len(dates) > 1:
        raise InputError(
            f"{handover.origin} ends with {handover.date}, but the profile has no day on {following}. "
            "Give the date that is to start from it."
        )
    return on, replace(handover, origin=f"{handover.origin} (of {handover.date}, not the day before)")


def _record(study: Study, day: Day, schedule: Table) -> Record:
    # The wide table of one of our own answers has its date beside it.
    if isinstance(schedule, pd.DataFrame) and day.clocks[0] in schedule and "date" not in schedule:
        schedule = schedule.assign(date=schedule.attrs.get("date", str(day.date)))
    return remembered(read_record)(study, day, *as_upload(schedule, "the `schedule` table"))


def as_choice(choices: type[Choice], name: str, what: str) -> Choice:
    try:
        return choices(name)
    except ValueError:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {quoted(str(name))}.") from None


def _schedule_mw(study: Study, schedule: Table | Mapping[str, float]) -> tuple[float, ...]:
    if isinstance(schedule, str | Path | pd.DataFrame | Upload):
        return read_schedule(study, *as_upload(schedule, "The schedule")).p_mw
    return schedule_from(study, schedule)  # a dict or a Series


def window_texts(given: Names | Mapping[str, str]) -> Sequence[str]:
    """From texts such as `Coal=02:00-04:00`, or from the hours by name."""
    return (
        [f"{name}={hours or ''}" for name, hours in given.items()]
        if isinstance(given, Mapping)
        else _listed(given)
    )


def _listed(names: Names) -> Sequence[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def as_upload(table: Table, name: str) -> Upload:
    """`name` is for a table that has none."""
    if isinstance(table, pd.DataFrame):
        has_labels = not pd.api.types.is_integer_dtype(table.index) and table.index.name not in table
        return Upload(name, table.to_csv(index=has_labels).encode())
    return table if isinstance(table, Upload) else Upload(str(table), read_bytes(table))
