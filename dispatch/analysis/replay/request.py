"""From the options of a replay, as `options.REPLAY` lists them, to its checked case."""

import datetime
from dataclasses import replace
from typing import Any

from dispatch.analysis.amount import Allowance
from dispatch.analysis.case import require
from dispatch.analysis.day.case import as_date
from dispatch.analysis.replay.case import DEFAULT_LOOK_AHEAD_H, ReplayCase, period, read_span
from dispatch.analysis.request import Names, day_case, window_texts
from dispatch.errors import InputError
from dispatch.options import whole_number
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


def replay_case(
    study: Study,
    start: str | datetime.date | None = None,
    days: int | None = None,
    allowance: float | str | None = None,
    maintenance: Names = None,
    outages: Names = None,
    **of_each_day: Any,
) -> ReplayCase:
    """Without a start, a replay that follows an exported day begins with the next one."""
    limit = None if allowance is None else Allowance.parse(allowance)
    if limit:
        require(study, Quantity.CO2)
        if limit.is_signed and not limit.is_percent:
            raise InputError(f"The allowance is tonnes (116000) or per cent (-10%), not {limit}.")
    if of_each_day.get("look_ahead_h") is None:
        of_each_day["look_ahead_h"] = (
            DEFAULT_LOOK_AHEAD_H if study.look_ahead_h is None else study.look_ahead_h
        )
    each_day = day_case(study, date=as_date(start), **of_each_day)
    dates = period(
        study, each_day.on, None if days is None else whole_number(str(days), "The number of days")
    )
    planned, sudden = (
        tuple(read_span(study, dates, text) for text in window_texts(each)) for each in (maintenance, outages)
    )
    return ReplayCase(dates, replace(each_day, on=None), limit, planned, sudden)
