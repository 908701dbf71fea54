"""How a day's plan stands against outages, and what it takes to make it secure: sentences and tables."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from dispatch.analysis.day import answer as solving
from dispatch.analysis.day.answer import DayAnswer
from dispatch.analysis.security.day import DayScreening, SecurePlan
from dispatch.analysis.security.screening import LEFT_OUT, Finding, Verdict
from dispatch.opf.solution import Status
from dispatch.report import starts
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import counted, figure
from dispatch.report.day.tables import stamp
from dispatch.report.day.words import doubt
from dispatch.report.hour.events import joined, window
from dispatch.report.security import words
from dispatch.study.day import Day
from dispatch.study.model import Study

_NAMED = 3


def standing(study: Study, day: Day, screening: DayScreening, plan: str = "This plan") -> list[str]:
    """The main sentence, then what qualifies it."""
    counts, in_time = screening.counts, window(screening.minutes)
    if not sum(counts.values()):
        return [words.NOTHING_TO_SCREEN]
    if insecure := screening.having(Verdict.INSECURE):
        step, worst = insecure[0]
        many = counted(len({each.key for _, each in insecure}), "outage")
        steps = f"{len({k for k, _ in insecure})} of {counted(len(screening.steps), 'step')}"
        parts = [
            f"{plan} is not secure in {steps}: it cannot recover from {many} {in_time}.",
            f"The worst is losing {words.lost(worst)} at {day.clocks[step]}. "
            f"{words.outcome(study, worst, screening.minutes)}",
        ]
    elif counts[Verdict.SECURE] == sum(counts.values()):
        parts = [f"{plan} survives every single outage {in_time}, in every step."]
    else:
        others = {each.key for _, each in screening.having(*LEFT_OUT)}
        parts = [f"{plan} survives all but {counted(len(others), 'outage')} {in_time}, in every step."]
    return list(filter(None, [*parts, left_out(day, screening), *_caveats(study, screening)]))


def unsecured(answer: DayAnswer) -> str:
    """How many outages a secure plan leaves out. It goes with the main sentence, in the same print."""
    if not (answer.screening and answer.actual.schedule):
        return ""
    meanings = {
        (Verdict.UNSOLVABLE, Verdict.ISLANDING): "{} cannot be secured.",
        (Verdict.FAILED,): "The solver reached no verdict on {}.",
    }
    counts = {
        said: len({each.key for _, each in answer.screening.having(*verdicts)})
        for verdicts, said in meanings.items()
    }
    return " ".join(said.format(counted(count, "outage")) for said, count in counts.items() if count)


def price(study: Study, answer: DayAnswer) -> list[str]:
    """Of a plan that was asked to be secure: what that costs, what sets it, and what it leaves out."""
    plan, screening, day = answer.actual, answer.screening, answer.day
    if screening is None or not isinstance(plan, SecurePlan):
        return []
    if plan.schedule is None:
        return list(filter(None, [left_out(day, screening), *_caveats(study, screening)]))
    lead = "Against the others, security" if unsecured(answer) else "Security"
    security = f"{lead} {window(screening.minutes)}"
    plain = answer.unsecured and answer.unsecured.schedule
    cost_eur, co2_t = extra_cost_eur(answer), extra_co2_t(answer)
    if plan.status is Status.CAP_UNREACHABLE:
        is_anyway = answer.unsecured and answer.unsecured.status is Status.CAP_UNREACHABLE
        why = "without it too" if is_anyway else "because of it"
        main = f"{security} is kept. The budget is out of reach {why}."
    elif not plain or cost_eur is None or co2_t is None:
        main = f"{security} is kept."
    elif not cost_eur:
        main = f"{security} costs {'less than the search can resolve' if plan.searched else 'nothing'}."
    elif cost_eur < 0:
        main = (
            f"{security} is kept, for {money(-cost_eur, study.currency)} less than the plan found without it."
        )
    else:
        is_same = abs(co2_t) <= 1e-5 * abs(plain.co2_t)
        change = f"{'adds' if co2_t > 0 else 'saves'} {figure(float(f'{abs(co2_t):.3g}'))} t of CO₂"
        of_co2 = "" if study.lacks_co2 else f", and {'leaves CO₂ as it is' if is_same else change}"
        ahead = " with the hours ahead" if plan.searched and plan.searched.look_ahead_h else ""
        main = f"{security} costs {money(cost_eur, study.currency)}{ahead}{of_co2}."
    if answer.unsecured and cost_eur:
        main += doubt(study, plan, answer.unsecured)
    parts = [main, _set_by(study, answer, plan), _past(day, screening), left_out(day, screening)]
    return list(filter(None, [*parts, *_caveats(study, screening)]))


def extra_cost_eur(answer: DayAnswer) -> float | None:
    """None where security is had at the budget's expense, since missing that saves money."""
    secure, plain = answer.actual, answer.unsecured
    if not (secure.schedule and plain and plain.schedule) or secure.status is not Status.OPTIMAL:
        return None
    return solving.extra_cost_eur(secure, plain)


def extra_co2_t(answer: DayAnswer) -> float | None:
    secure, plain = answer.actual.schedule, answer.unsecured and answer.unsecured.schedule
    return secure.co2_t - plain.co2_t if secure and plain else None


def left_out(day: Day, screening: DayScreening) -> str:
    meanings = {
        Verdict.UNSOLVABLE: "No dispatch survives losing",
        Verdict.ISLANDING: "Demand or generation is cut off by losing",
        Verdict.FAILED: "The solver reached no verdict on losing",
    }
    groups = {lead: screening.having(verdict) for verdict, lead in meanings.items()}
    return " ".join(
        f"{lead} {_by_outage(day, ((k, words.lost(each)) for k, each in found))}."
        for lead, found in groups.items()
        if found
    )


def step_table(study: Study, day: Day, screening: DayScreening) -> pd.DataFrame:
    """One row for each outage in each step, the worst first."""
    rows = [
        (
            stamp(day, k),
            each.name,
            each.kind,
            str(each.verdict(screening.minutes)),
            _minutes(each),
            words.evidence(study, each),
        )
        for k, each in screening.having(*Verdict)
    ]
    return pd.DataFrame(rows, columns=["time", "name", "kind", "verdict", "minutes_needed", "evidence"])


def left_out_table(study: Study, day: Day, screening: DayScreening) -> pd.DataFrame:
    rows = [
        (stamp(day, k), each.name, str(each.verdict(screening.minutes)), words.evidence(study, each))
        for k, each in sorted(screening.having(*LEFT_OUT), key=lambda pair: pair[0])
    ]
    return pd.DataFrame(rows, columns=["time", "name", "verdict", "evidence"])


def _minutes(finding: Finding) -> float:
    return np.nan if np.isinf(finding.minutes) else finding.minutes


def _set_by(study: Study, answer: DayAnswer, plan: SecurePlan) -> str:
    parts = [f"It is set by losing {_by_outage(answer.day, plan.set_by)}."] if plan.set_by else []
    if plan.schedule and (plain := answer.unsecured and answer.unsecured.schedule):
        more = np.flatnonzero(plan.schedule.is_on.sum(axis=0) > plain.is_on.sum(axis=0)).tolist()
        runs = "runs" if len(more) == 1 else "run"
        parts += [f"{starts.names(study, more)} {runs} for longer than without it."] if more else []
    return " ".join(parts)


def _past(day: Day, screening: DayScreening) -> str:
    """Steps that ran as a schedule had them are not planned again."""
    steps = sorted({k for k, _ in screening.having(Verdict.INSECURE)})
    return f"The steps that had already run were not secure {_spans(day, steps)}." if steps else ""


def _caveats(study: Study, screening: DayScreening) -> list[str]:
    started = {k for _, each in screening.having(Verdict.SECURE) for k in each.switched}
    if not started:
        return [words.ramps(study)]
    has_down_time = any(study.plants[k].min_down_h for k in started)
    whenever = ", even within their minimum down time" if has_down_time else ""
    relies = f"It counts on plants that start after an outage{whenever}."
    return [relies, starts.notices(study, started), words.ramps(study)]


def _by_outage(day: Day, pairs: Iterable[tuple[int, str]]) -> str:
    """Those of the most steps first."""
    steps: dict[str, list[int]] = {}
    for step, name in pairs:
        steps.setdefault(name, []).append(step)
    ordered = sorted(steps.items(), key=lambda item: -len(item[1]))
    return joined((f"{name} ({_spans(day, sorted(own))})" for name, own in ordered), _NAMED)


def _spans(day: Day, steps: Sequence[int]) -> str:
    if len(steps) == len(day.clocks) > 1:
        return "all day"
    runs = [
        [step for _, step in run]
        for _, run in itertools.groupby(enumerate(steps), lambda pair: pair[1] - pair[0])
    ]
    spans = [day.clocks[run[0]] + (f" to {day.clocks[run[-1]]}" if len(run) > 1 else "") for run in runs]
    return f"at {', '.join(spans)}" if len(spans) <= _NAMED else f"in {len(steps)} steps"
