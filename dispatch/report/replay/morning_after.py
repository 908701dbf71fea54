"""One day as it happened, beside its plan, in words."""

import numpy as np

from dispatch.analysis.day.answer import SAME_COST
from dispatch.analysis.replay.ledger import Lived
from dispatch.analysis.replay.record import LOSS_OF_LOAD_MW
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import figure
from dispatch.report.day.answer import moves
from dispatch.report.day.status import still_broken, tonnes
from dispatch.report.day.tables import short_mw, switch_changes
from dispatch.report.day.words import assumed_price
from dispatch.report.hour.events import joined
from dispatch.report.replay.words import on
from dispatch.study.model import Study

_NOTICEABLE_MWH = 0.5


def sentences(study: Study, lived: Lived) -> list[str]:
    """The main one first."""
    planned, ran, day = lived.issued.plan.schedule, lived.actual.schedule, lived.day
    if not (planned and ran):
        return [f"The solvers found no way through {on(day.date)}."]
    more_eur, more_t = ran.cost_eur - planned.cost_eur, ran.co2_t - planned.co2_t
    change = f"{money(abs(more_eur), study.currency)} {'more' if more_eur > 0 else 'less'} than planned"
    change = "as planned" if abs(more_eur) <= SAME_COST * abs(planned.cost_eur) else change
    co2 = (
        "as planned"
        if abs(more_t) < 0.05
        else f"{tonnes(abs(more_t))} {'more' if more_t > 0 else 'less'} than planned"
    )
    return [
        f"{on(day.date)} cost {money(ran.cost_eur, study.currency)}, {change}.",
        *([] if study.lacks_co2 else [f"It emitted {tonnes(ran.co2_t)}, {co2}."]),
        *causes(study, lived),
        *filter(None, [_unserved(study, lived)]),
        *([f"Not held: {still_broken(day, lived.actual)}."] if lived.actual.breaches else []),
    ]


def causes(study: Study, lived: Lived) -> list[str]:
    """What the forecasts missed, who moved for it, and what started."""
    answer, ran = lived.answer, lived.actual.schedule
    if ran is None:
        return []
    moved = moves(study, answer, ran)
    changes = switch_changes(study, answer)
    leads = {"start": "Started beside the plan", "start dropped": "Did not start", "stop dropped": "Kept on"}
    by_action = {lead: changes[changes["action"] == action] for action, lead in leads.items()}
    parts = [
        _errors(study, lived),
        f"Against the plan{moved.removesuffix(', and more in the table')}." if moved.startswith(":") else "",
        *(
            f"{lead}: {joined(map('{} at {}'.format, some['plant'], some['time']), most=6)}."
            for lead, some in by_action.items()
            if len(some)
        ),
    ]
    return [part for part in parts if part]


def _errors(study: Study, lived: Lived) -> str:
    expected, day = lived.case.day(study), lived.day
    most_mw = [plant.p_max_mw for plant in study.plants]
    more_mw = {
        "demand": (day.load_mva - expected.load_mva).real,
        "wind": day.offers_mw - expected.offers_mw,
        "other supply": np.nan_to_num(
            np.minimum(day.available_mw, most_mw) - np.minimum(expected.available_mw, most_mw)
        ),
    }
    phrases = [
        f"{name} was {abs(mwh):,.0f} MWh {'above' if mwh > 0 else 'below'} its forecast"
        for name, mw in more_mw.items()
        if abs(mwh := day.step_h * mw.sum()) >= _NOTICEABLE_MWH
    ]
    phrases += [f"{outage.name} was lost at {day.clocks[outage.start.step]}" for outage in lived.case.outages]
    return f"Over the day, {joined(phrases, most=6)}." if phrases else ""


def _unserved(study: Study, lived: Lived) -> str:
    by_step_mw = short_mw(lived.actual)
    if not len(steps := np.flatnonzero(by_step_mw >= LOSS_OF_LOAD_MW)):
        return ""
    amount = figure(lived.day.step_h * by_step_mw[steps].sum(), 2)
    times = joined(lived.day.clocks[step] for step in steps)
    return f"{amount} MWh of demand was not served, at {times}. {assumed_price(study)}".strip()
