"""A plan's screening as the Day and the Outages views both show it: a cell for each step, which opens it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dash import html

from dispatch.analysis.day.case import DayCase
from dispatch.analysis.day.plans import Planner
from dispatch.analysis.day.replan import operate
from dispatch.analysis.progress import Progress
from dispatch.analysis.security.day import DayScreening, screen_day
from dispatch.analysis.security.screening import NEAR, Finding, Verdict
from dispatch.opf.day.plan import Plan
from dispatch.report.security.day import standing
from dispatch.study.day import Day
from dispatch.study.model import Study
from dispatch.web.event_settings import EVENT_SETTINGS
from dispatch.web.widgets import attributes, go_button

TIGHT, SHORT = "tight", "short"
SIGNS = {
    Verdict.INSECURE: "✕",
    Verdict.FAILED: "?",
    TIGHT: "!",
    Verdict.SECURE: "✓",
    Verdict.UNSOLVABLE: "∅",
    Verdict.ISLANDING: "✂\ufe0e",
    SHORT: "▼",
}
"""So that colour is not the only sign."""


@dataclass(frozen=True)
class ScreenedDay:
    day: Day
    plan: Plan
    """The actual one or, if that is `infeasible`, the nearest."""
    screening: DayScreening
    query: str
    """The plan's settings."""
    may_open: bool
    """Only a valid plan has steps to open."""

    def standing(self, study: Study) -> list[str]:
        subject = "This plan" if self.may_open else "The nearest plan, which is not a valid one,"
        return standing(study, self.day, self.screening, subject)

    def state(self, finding: Finding) -> str:
        verdict = finding.verdict(self.screening.minutes)
        is_tight = verdict is Verdict.SECURE and finding.minutes > NEAR * self.screening.minutes + 0.01
        return TIGHT if is_tight else verdict

    def cell(self, step: int, state: str, text: str, about: str, trip: str | None = None) -> html.Button:
        """It opens the step's outages, under the step's own cap, so that its schedule is the plan's."""
        cap = self.screening.steps[step].solution.cap
        changes: dict[str, Any] = dict.fromkeys(setting.key for setting in EVENT_SETTINGS) | {
            "view": "outages",
            "step": "&".join(filter(None, (self.day.clocks[step], self.query))),
            "cap": "none" if cap is None else f"{cap:.12g}",
            "deviation": "0",
            "wind": None,
            "minutes": f"{self.screening.minutes:g}",
            "trip": trip,
        }
        about = f"{self.day.clocks[step]}: {about}"
        named = attributes(aria_label=about)
        return go_button(text, changes, f"cell is-{state}", title=about, disabled=not self.may_open, **named)


def screened_day(
    study: Study, case: DayCase, query: str, minutes: float, progress: Progress
) -> ScreenedDay | None:
    """None without a plan."""
    operated = operate(study, case, progress)
    plan = operated.nearest or operated.actual
    screening = screen_day(Planner.of(study, case), plan, minutes, progress)
    if screening is None:
        return None
    return ScreenedDay(case.day(study), plan, screening, query, operated.nearest is None)


def key(meanings: Sequence[tuple[str, str]]) -> html.Ul:
    """What each state's sign means."""
    items = [
        html.Li([html.Span(SIGNS[state], className=f"cell is-{state}"), words]) for state, words in meanings
    ]
    return html.Ul(items, className="cell-key note")
