"""Which column of an operator's export is the forecast, and which the actual output."""

import re
from enum import StrEnum

from dispatch.errors import InputError
from dispatch.reading.cells import Kind
from dispatch.reading.choices import ChoiceNeeded, listed, matching, words
from dispatch.reading.numbers import quoted
from dispatch.reading.table import Table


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
_CALENDAR = re.compile(r"(column \d+|unnamed \d+|index|id|no|nr|year|month|day|hour|minute|period|time|t)")


def role_of(heading: str) -> Role | None:
    """The role that a heading states. One that suggests both, like `Real-time forecast`, is a forecast."""
    if _mentions(_NOT_OUTPUT, heading):
        return None
    return next((role for role, pattern in _SAYS.items() if _mentions(pattern, heading)), None)


def number_columns(table: Table, time_columns: tuple[str, ...]) -> list[str]:
    """Those that could hold power, with the ones that mention wind first."""
    columns = [
        column
        for column in dict.fromkeys(table.columns)
        if column not in time_columns
        and not _CALENDAR.fullmatch(" ".join(words(column)))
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


def check_both_roles(table: Table, numeric: list[str]) -> None:
    """Refuse a lone file that holds only one half of the records."""
    for role in Role:
        if numeric and all(role_of(column) is role for column in numeric):
            raise InputError(
                f"{table.name} has only {role}s ({listed(numeric)}) and no {role.other} values. "
                f"Add a file of {role.other}s: the forecasts come first, then the actuals."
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
    if not candidates:
        raise _no_candidate(table, numeric, role, alone)
    if len(candidates) > 1:
        raise ChoiceNeeded(
            f"{table.name} has several columns that could be the {role}.", role.value, candidates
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
    found = matching(chosen, table.columns) or [
        c for c in table.columns if wanted and wanted <= set(words(c))
    ]
    if len(set(found)) == 1:
        return found[0]
    if not (found or numeric):
        raise _no_candidate(table, numeric, role, alone=False)
    problem = "several columns that match" if found else "no column"
    raise ChoiceNeeded(f"{table.name} has {problem} {quoted(chosen)}.", role.value, found or numeric)


def _no_candidate(table: Table, numeric: list[str], role: Role, alone: bool) -> InputError:
    if alone and any(role_of(column) is role.other for column in numeric):
        return InputError(
            f"{table.name} should hold the {role}s, but has only {role.other}s ({listed(numeric)}). "
            "Give the file of forecasts first, then the file of actuals."
        )
    return InputError(
        f"{table.name} has no column of numbers for the {role}. It has {listed(table.columns)}."
    )
