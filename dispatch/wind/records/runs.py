"""One forecast for each time, from a file that holds every run of the forecaster's model."""

import re

import numpy as np
import pandas as pd

from dispatch.arrays import Floats
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.clock import shown_step, stated_utc_s, time_step_s
from dispatch.reading.numbers import quoted
from dispatch.reading.regions import STRAY_SHARE, check_one_series
from dispatch.reading.stamps import DAY_S, HOUR_S
from dispatch.reading.table import Table
from dispatch.reading.time_columns import lead_unit_s, names_issue
from dispatch.reading.times import Times, column_stamps
from dispatch.wind.records.series import Series

LATEST = "latest"
USUAL_RUNS = (LATEST, "1h", "6h", "12h", "24h")
_LEAD = re.compile(r"(\d{1,5}(?:[.,]\d+)?) ?(?:(m)(?:in(?:ute)?s?)?|h(?:ours?|rs?)?|(d)(?:ays?)?)?")


def least_lead_s(run: str) -> float:
    """How long before its time a forecast must have been issued."""
    if (text := run.strip().casefold()) == LATEST:
        return -np.inf
    if not (lead := _LEAD.fullmatch(text)):
        raise ChoiceNeeded(f"{quoted(run)} is neither 'latest' nor a lead time.", "run", USUAL_RUNS)
    return float(lead[1].replace(",", ".")) * (60 if lead[2] else DAY_S if lead[3] else HOUR_S)


def one_run(series: Series, times: Times, columns: list[str], run: str | None) -> tuple[Series, list[str]]:
    """The rows of the chosen run, and a note on them. Later and earlier runs do not count as skipped."""
    table, name = series.table, series.table.name
    wanted_s = -np.inf if run is None else least_lead_s(run)
    has_value = np.isfinite(series.values[:, 0])
    different = pd.DataFrame({"time": series.moments, "value": series.values[:, 0]})[
        has_value
    ].drop_duplicates()
    is_several = different["time"].duplicated().sum() > STRAY_SHARE * len(different)
    if not is_several and wanted_s < 0:
        return series, []
    column, leads_s, is_time = _leads_s(table, times)
    if wanted_s >= 0 and not is_time:
        raise ChoiceNeeded(f"{name} does not say when its forecasts were issued.", "run", [LATEST])
    leads_s = leads_s[series.rows]
    pairs = pd.DataFrame({"time": series.moments, "lead": leads_s})
    if column is None or (wanted_s < 0 and pairs.duplicated().sum() == series.repeats.sum()):
        return series, []
    labels = [c for c in table.columns if table.kind(c) is not Kind.TEXT or names_issue(c)]
    check_one_series(series.rows_of_table, [*columns, *times.columns, *labels], series.moments)
    if run is None:
        raise ChoiceNeeded(
            f"{name} has several runs for each time, told apart by {quoted(column)}. "
            "Take the latest, or the latest that was issued at least so long ahead.",
            "run",
            [
                each
                for each in USUAL_RUNS
                if each == LATEST or (is_time and (leads_s >= least_lead_s(each)).any())
            ],
        )
    usable = has_value & (leads_s >= wanted_s)
    if not usable.any():
        raise ChoiceNeeded(f"{name} has no run that was issued {run} or more ahead.", "run", [LATEST])
    kept = usable & (
        leads_s == pairs["lead"].where(usable).groupby(pairs["time"]).transform("min").to_numpy()
    )
    note = f"Run: the latest by {quoted(column)} in {name}"
    note += f" that was issued at least {shown_step(wanted_s)} ahead" if wanted_s > 0 else ""
    if is_time:
        note += f", typically {np.median(leads_s[kept]) / HOUR_S:.3g} h ahead"
        if late := int((leads_s[kept] < 0).sum()):
            note += f" ({late:,} were issued after their time had begun)"
    unserved = ~np.isin(series.moments, series.moments[kept]) & ~series.repeats
    series = series.take(kept | unserved).without(unserved[kept | unserved], "without such a run")
    return series, [f"{note}."]


def _leads_s(table: Table, times: Times) -> tuple[str | None, Floats, bool]:
    """The column that tells runs apart, each row's lead, and whether that is a time or a mere rank."""
    if times.issued:
        order = times.stamps.date_orders[0] if times.stamps.date_orders else None
        readings = (column_stamps(table, times.issued[0], each) for each in (None, order))
        issued = min(readings, key=lambda stamps: np.isnan(stamps.seconds).sum() + len(stamps.date_orders))
        target_s, issued_s = stated_utc_s(times.stamps), stated_utc_s(issued)
        if target_s is None or issued_s is None:
            target_s, issued_s = times.stamps.seconds, issued.seconds
        if times.mark_ends:
            target_s = target_s - (time_step_s(target_s[np.isfinite(target_s)]) or 0)
        return times.issued[0], target_s - issued_s, True
    numeric = [c for c in table.columns if table.columns.count(c) == 1 and table.kind(c) is Kind.NUMBER]
    for column in numeric:
        if unit_s := lead_unit_s(column):
            return column, unit_s * table.numbers(column, words_are_missing=True), True
    for column in filter(names_issue, numeric):
        if len(table.distinct(column)[1]) <= len(table) / 2 and len(column.split()) <= 2:
            return column, -table.numbers(column, words_are_missing=True), False
    return None, np.zeros(len(table)), False
