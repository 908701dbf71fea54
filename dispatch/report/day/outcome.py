"""A day's question with its answer in words, as the page, the commands and the files all show it."""

from dataclasses import dataclass
from typing import Self

from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase, Deviation
from dispatch.analysis.day.replan import replan
from dispatch.analysis.progress import Progress, unwatched
from dispatch.opf.day.plan import Course, Plan
from dispatch.report.day import words
from dispatch.study.day import Day
from dispatch.study.model import Study


@dataclass(frozen=True)
class DayOutcome:
    case: DayCase
    day: Day
    deviation: Deviation | None
    planned: Plan
    shown: Plan
    """The plan or, after a deviation, the new one."""
    sentences: list[str]
    """The main one first."""

    @classmethod
    def of(
        cls, study: Study, case: DayCase, deviation: Deviation | None = None, progress: Progress = unwatched
    ) -> Self:
        day, planned = case.day(study), plans.plan(study, case, progress)
        if deviation:
            found = replan(study, case, deviation, progress)
            shown, sentences = found.actual, words.replan_answer(study, day, found)
        else:
            shown, sentences = (
                planned,
                words.answer(study, day, planned, plans.unbudgeted(study, case, progress)),
            )
        if case.forced:
            sentences.append(
                words.forcing_cost(study, day, case.forced, planned, plans.unforced(study, case, progress))
            )
        if shown.course and (reserve_mw := shown.conditions.reserve_mw).any():
            most = "up to " * bool(reserve_mw.min() < reserve_mw.max())
            sentences.append(f"It holds {most}{reserve_mw.max():,.0f} MW in reserve.")
        return cls(case, day, deviation, planned, shown, sentences)

    @property
    def since(self) -> Course | None:
        """What the changes are from, after a deviation."""
        return self.planned.course if self.deviation else None

    def events(self, study: Study) -> list[str]:
        deviated = [words.deviation(self.day, self.deviation)] if self.deviation else []
        return [*words.forcing(study, self.day, self.case.forced), *deviated]
