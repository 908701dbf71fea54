"""Which column of an operator's export is the forecast, and which the actual output."""

import re
from collections.abc import Mapping
from enum import StrEnum
from pathlib import PurePath

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded, listed, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table
from dispatch.reading.time_columns import lead_unit_s
from dispatch.reading.times import Times


class Role(StrEnum):
    FORECAST = "forecast"
    ACTUAL = "actual"

    @property
    def other(self) -> "Role":
        return Role.ACTUAL if self is Role.FORECAST else Role.FORECAST


# These are searched for in a heading's words, in lower case and without accents.
_SAYS = {
    Role.FORECAST: re.compile(
        r"forecast|prognos|prognoz|vorhersage|voorspel|ennuste|прогноз|ahead|intraday"
        r"|\b(fcs?t?|pred|soll|plan|bid)\b|\b(predi|previs|prevu|schedul|planned|program|offer|expect)"
    ),
    Role.ACTUAL: re.compile(
        r"\b(actual|measur|mesur|metered|observ|reali[sz]|outturn|gemessen|gemeten|messwert|istwert|tatsachlich"
        r"|hochrechnung|medid|toteutunut|faktisk|факт)|\b(act|obs|real|reel|reelle|ist)\b"
    ),
}
_OUTPUT = re.compile(r"generat|generac|output|produ|power|erzeugung|einspeisung|leistung")
_NOT_OUTPUT = re.compile(
    r"\b(error|deviation|diff|delta|abweichung|fehler"
    r"|speed|direction|price|capacity|temperature|factor|m s\b)"
)
_NOT_WIND = re.compile(r"\b(solar|pv|photovolt|load|demand|consum|hydro|nuclear|fossil|biomass)")
_QUANTILE = re.compile(r"^(p|q|quantile|percentile) \d+( [kmg]wh?)?$")
_CALENDAR = re.compile(
    r"(column \d+|unnamed \d+|index|id|no|nr|year|month|day|hour|minute"
    r"|(settlement )?period|time|t|(run|version)( id| no| number)?)"
)


def role_of(heading: str) -> Role | None:
    """The role that a heading states. One that suggests both, like `Real-time forecast`, is a forecast."""
    if _mentions(_NOT_OUTPUT, heading):
        return None
    return next((role for role, pattern in _SAYS.items() if _mentions(pattern, heading)), None)


def number_columns(table: Table, time_columns: tuple[str, ...]) -> list[str]:
    """Those that could hold power, with the ones that mention wind first."""
    has_no_header = all(column.startswith("column ") for column in table.columns)
    columns = [
        column
        for column in dict.fromkeys(table.columns)
        if column not in time_columns
        and (has_no_header or not _CALENDAR.fullmatch(" ".join(words(column))))
        and not lead_unit_s(column)
        and _is_meant_as_numbers(table, column)
    ]
    return sorted(columns, key=lambda column: "wind" not in column.casefold())


def _is_meant_as_numbers(table: Table, column: str) -> bool:
    """Also a column of cells like `12 MW`, so that it is refused for what it is rather than overlooked."""
    if (kind := table.kind(column)) is Kind.TEXT and role_of(column):
        return any(text[:1].isdigit() for text in table.texts(column))
    return kind is Kind.NUMBER


def split_by_role(table: Table) -> list[Table]:
    """Two tables if a column labels each row as the forecast or the actual, and else the one."""
    if not any(map(role_of, table.columns)):
        for column in table.columns:
            if table.columns.count(column) == 1 and table.kind(column) is Kind.TEXT:
                codes, labels = table.distinct(column)
                roles = [role_of(str(label)) for label in labels[:3]]
                if len(labels) == 2 and set(roles) == set(Role):
                    return [table.select(codes == roles.index(role)) for role in Role]
    return [table]


def choose_columns(table: Table, chosen: Mapping[Role, str | None], times: Times | None) -> list[str]:
    """One for each role in `chosen`."""
    numeric = number_columns(table, (*times.columns, *times.issued, *times.rivals) if times else ())
    alone = len(chosen) == 1
    if not alone and None in chosen.values():
        _check_both_roles(table, numeric, [c for name in chosen.values() if name for c in table.named(name)])
    columns: list[str] = []
    for role, name in chosen.items():
        taken = (
            [] if name else [*columns, *(c for other in chosen.values() if other for c in table.named(other))]
        )
        columns.append(choose_column(table, [c for c in numeric if c not in taken], role, name, alone))
    if len(set(columns)) < len(columns):
        raise InputError(
            f"{table.name}: column {quoted(columns[0])} cannot be both the forecast and the actual."
        )
    return columns


def _check_both_roles(table: Table, numeric: list[str], chosen: list[str]) -> None:
    """Refuse a lone file that holds only one half of the records."""
    outputs = [c for c in numeric if not _mentions(_NOT_OUTPUT, c) and not _mentions(_QUANTILE, c)]
    outputs = list(dict.fromkeys([*(outputs or filter(role_of, numeric)), *chosen]))
    remedy = "Give both files together: the forecasts first, then the actuals."
    is_lone = len(outputs) == 1 and not any(map(role_of, set(numeric) - set(outputs)))
    named = [role for role in Role if _mentions(_SAYS[role], PurePath(table.name).name)]
    by_name = named[0] if is_lone and len(named) == 1 else None
    for role in Role:
        if outputs and all((role_of(column) or by_name) is role for column in outputs):
            raise InputError(
                f"{table.name} has only {role}s ({listed(outputs)}), "
                f"so the {role.other}s are missing. {remedy}"
            )
    if is_lone:
        raise InputError(
            f"{table.name} has only one column of output ({listed(outputs)}), so the other half is missing: "
            f"the forecasts or the actuals. {remedy}"
        )


def choose_column(table: Table, numeric: list[str], role: Role, chosen: str | None, alone: bool) -> str:
    """The column that the user chose, or the only one that fits. `alone` if the file has just this role."""
    if chosen is not None:
        return _chosen_column(table, numeric, role, chosen)
    stated = [column for column in numeric if role_of(column) is role]
    unstated = [
        column for column in numeric if role_of(column) is None and not _mentions(_NOT_OUTPUT, column)
    ]
    if role is Role.ACTUAL and not stated and not alone:
        stated = [column for column in unstated if _mentions(_OUTPUT, column)]
    candidates = stated or unstated
    candidates = [column for column in candidates if not table.is_unsaved(column)] or candidates
    if not candidates:
        raise _no_candidate(table, numeric, role, alone)
    half = " If it holds only forecasts or only actuals, the other half is missing: give both files together."
    half *= not alone and not any(map(role_of, table.columns))
    if len(candidates) > 1:
        raise ChoiceNeeded(
            f"{table.name} has several columns that could be the {role}.{half}", role.value, candidates
        )
    if _mentions(_NOT_WIND, candidates[0]) or not (stated or alone):
        raise ChoiceNeeded(
            f"No heading in {table.name} says that it is the wind {role}.", role.value, candidates
        )
    return candidates[0]


def _mentions(pattern: re.Pattern[str], column: str) -> bool:
    return pattern.search(" ".join(words(column))) is not None


def _chosen_column(table: Table, numeric: list[str], role: Role, chosen: str) -> str:
    """By its whole heading, or by enough of its words, as in `onshore day-ahead`."""
    wanted = set(words(chosen))
    found = table.named(chosen) or [c for c in table.columns if wanted and wanted <= set(words(c))]
    if len(set(found)) == 1:
        return found[0]
    if not (found or numeric):
        raise _no_candidate(table, numeric, role, alone=False)
    problem = "several columns that match" if found else "no column"
    garbled = f" It was read as {table.code_page}: if its headings look garbled, choose the encoding."
    garbled *= bool(table.code_page and not found)
    raise ChoiceNeeded(f"{table.name} has {problem} {quoted(chosen)}.{garbled}", role.value, found or numeric)


def _no_candidate(table: Table, numeric: list[str], role: Role, alone: bool) -> InputError:
    if alone and any(role_of(column) is role.other for column in numeric):
        return InputError(
            f"{table.name} should hold the {role}s, but has only {role.other}s ({listed(numeric)}). "
            "Give the file of forecasts first, then the file of actuals."
        )
    return InputError(
        f"{table.name} has no column of numbers for the {role}. It has {listed(table.columns)}."
    )
