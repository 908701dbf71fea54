"""What a heading says about its times, and which of several columns gives the time that a row is about."""

import re
from collections.abc import Mapping

import numpy as np

from dispatch.reading.choices import words
from dispatch.reading.stamps import DAY_S, HOUR_S, Stamps

_END = re.compile(
    r"^(?!.*\b(from|start|begin|von)\b).*"
    r"(\b(ends?|ending|ende|to|bis|until|till|stop|finish|fin|he)\b|(interval|hour|period|time)end|\bend(time|date))"
)
_ISSUE = re.compile(
    r"\b(issue|publi|creat|updat|modif|run(time|date|\b)|version|export|evaluat|post(ed|ing|\b)|generated"
    r"|made\b|submi|receiv|retriev|download|fetch|init|origin|ref(erence|time|\b)|base|as ?of\b|vintage|cycle"
    r"|execut|calculat|comput|produced|prepared|releas|revis|insert|ingest|loaded|erstell|stand\b|aktualis"
    r"|veroffentl|emisi|emissi|actualiza|mise a jour|opubl|aktualiz)|changed|lastupdat"
)
_TARGET = re.compile(
    r"valid|target|deliver|start|begin|interval|period|operat|trading|settlement|effective|liefer"
    r"|\b(for|mtu|from|von|end|ending)\b"
)
_PLAIN = re.compile(r"((date|time|stamp|hour|datum|zeit|fecha|local|utc|gmt|ce?s?t) ?)+")
_LEAD = re.compile(
    r"(forecast |fc )?(lead|horizon|vorlauf|(hours|minutes|days) ahead)( ?time| ?zeit)?"
    r"( in)?( (h|hrs?|hours?|min|mins|minutes?|d|days?))?"
)
_ZONES_APART_S = 2 * HOUR_S  # the most that two clocks drift against each other in a year


def spaced(heading: str) -> str:
    """Its words, also those after an acronym, as in `GMTIntervalEnd`."""
    return " ".join(words(re.sub(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", heading)))


def marks_ends(heading: str) -> bool:
    return bool(_END.search(spaced(heading)))


def names_issue(heading: str) -> bool:
    """Whether it says when a row was issued, posted or updated."""
    return bool(_ISSUE.search(spaced(heading)))


def lead_unit_s(heading: str) -> int | None:
    """None unless the column says how far ahead a forecast was made."""
    if not _LEAD.fullmatch(name := spaced(heading)):
        return None
    return 60 if "min" in name else DAY_S if re.search(r"\bd(ays?)?\b", name) else HOUR_S


def by_preference(samples: Mapping[str, Stamps]) -> tuple[list[str], list[str]]:
    """The columns that the rows may be about, best first, and those that say when they were issued.

    A column that does not keep step with the best one is no other clock's view of it, whatever its heading.
    """
    issued = [column for column in samples if names_issue(column)]
    others = [column for column in samples if column not in issued]
    timed = [column for column in others if (samples[column].seconds % DAY_S > 0).any()]
    if timed:
        leader = samples[max(timed, key=lambda column: _likeness_to_a_series(column, samples[column]))]
        issued += [column for column in timed if _drifts(samples[column], leader)]

    def preference(column: str) -> tuple[bool, ...]:
        name, stamps = spaced(column), samples[column]
        is_target, has_zone = bool(_TARGET.search(name)), bool(stamps.zone) or stamps.offsets_s is not None
        return not has_zone, not (is_target or _PLAIN.fullmatch(name)), marks_ends(column), not is_target

    return sorted((c for c in others if c not in issued), key=preference), sorted(issued, key=preference)


def _likeness_to_a_series(column: str, stamps: Stamps) -> tuple[bool, float, int]:
    seconds = stamps.seconds[np.isfinite(stamps.seconds)]
    on_round_minutes = round(float(np.mean(seconds % 300 == 0)), 1)
    return bool(_TARGET.search(spaced(column))), on_round_minutes, len(np.unique(seconds))


def _drifts(stamps: Stamps, leader: Stamps) -> bool:
    gaps_s = stamps.seconds - leader.seconds
    gaps_s = gaps_s[np.isfinite(gaps_s)]
    return len(gaps_s) > 0 and bool(np.ptp(np.quantile(gaps_s, [0.05, 0.95])) > _ZONES_APART_S)
