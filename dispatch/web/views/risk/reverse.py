"""The three questions asked backwards. Each answer has a button that takes it to the controls."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import Any

from dash import Output, html

from dispatch.analysis import extremes, reverse
from dispatch.analysis.case import Case
from dispatch.analysis.outlook import likely_winds
from dispatch.analysis.progress import Progress
from dispatch.analysis.schedule import conditions_of
from dispatch.cache import remembered
from dispatch.opf.solution import Solution, Status
from dispatch.report.common.numbers import figure, rounded_up
from dispatch.report.common.text_table import subscripted
from dispatch.report.hour import words as hour_words
from dispatch.report.hour.status import message, of_error
from dispatch.report.risk import words as risk_words
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity
from dispatch.web.address import CAP, CAP_MODE, ENGINE, EVENTS, METHOD, Address
from dispatch.web.event_settings import EVENT_SETTINGS
from dispatch.web.panel import Panel
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.setting import Number
from dispatch.web.views.risk.parts import Fold, synthetic_badge
from dispatch.web.widgets import card, field, go_button

PROBABILITY = Number(
    "probability",
    "Probability",
    "95",
    "The share of the likely winds in which CO₂ can be kept at or below the cap.",
    low=1,
    high=100,
    unit="%",
)
BUDGET = Number(
    "budget",
    "Hourly budget",
    help="The most that an hour may cost, at the offered wind. "
    "Left empty, it is about halfway from the cheapest dispatch to the cleanest.",
    low=-1e12,
    high=1e12,
)


class Id(StrEnum):
    TIGHTEST = "tightest-cap"
    CLEANEST = "least-co2"
    SHORTFALL = "largest-shortfall"


def tightest(address: Address, progress: Progress) -> list[Any]:
    study, drawn, share = address.study, sampling(address), address[PROBABILITY] / 100
    winds = likely_winds(study, drawn)

    def under(case: Case) -> reverse.TightestCap:
        return remembered(reverse.tightest_cap)(study, case, winds, share, progress)

    case = reverse.self_consistent_cap(study, address.case, lambda each: under(each).cap_t_per_h, rounded_up)
    found = replace(under(case), cap_t_per_h=case.cap.value) if case.cap else under(case)
    sentence = _with_its_schedule(risk_words.tightest_cap(found), case)
    return [_reply(sentence, _use_cap(found.cap_t_per_h), synthetic_badge(winds))]


def cleanest(address: Address, progress: Progress) -> list[Any]:
    study, budget = address.study, address[BUDGET]
    if budget is None:
        conditions = conditions_of(study, address.case)
        ends = [extremes.least(study, each, conditions) for each in (Quantity.COST, Quantity.CO2)]
        if lack := next((end for end in ends if end.dispatch is None), None):
            return [_reply(message(study, lack))]
        budget = rounded_up(sum(extremes.total_of(study, end, Quantity.COST) for end in ends) / 2)

    def under(case: Case) -> Solution:
        return remembered(reverse.cleanest_within)(study, case, budget)

    def least_t_per_h(case: Case) -> float | None:
        found = under(case)
        return extremes.total_of(study, found, Quantity.CO2) if found.status is Status.OPTIMAL else None

    case = reverse.self_consistent_cap(study, address.case, least_t_per_h, rounded_up)
    sentence = _with_its_schedule(hour_words.cleanest_within(study, budget, under(case)), case)
    return [_reply(sentence, _use_cap(case.cap.value if case.cap else least_t_per_h(case)))]


def _with_its_schedule(sentence: str, case: Case) -> str:
    if case.cap is None:
        return sentence
    return f"{sentence} The plants move from the schedule under a cap of {figure(case.cap.value)} t/h."


def shortfall(address: Address, progress: Progress) -> list[Any]:
    study, case = address.study, address.case
    if case.cap is None:
        return [_reply("There is no cap to survive. Set one above.")]
    try:
        found = remembered(reverse.largest_shortfall)(study, case)
    except extremes.NoDispatchError as lack:
        return [_reply(f"Even the offered wind has no dispatch. {of_error(lack)}")]
    if found.shortfall_mw is None:
        return [_reply(hour_words.largest_shortfall(found))]
    deviation = f"{-math.floor(10 * found.shortfall_mw) / 10:.12g}"
    button = go_button("Open in What if", {"view": None, "deviation": deviation, "wind": None})
    return [_reply(hour_words.largest_shortfall(found), button)]


def _use_cap(cap_t_per_h: float | None) -> html.Button | None:
    if cap_t_per_h is None:
        return None
    return go_button("Use as the cap", {CAP.key: f"{rounded_up(cap_t_per_h):.12g}", CAP_MODE.key: None})


def _reply(sentence: str, *actions: Any) -> list[Any]:
    return [html.P(subscripted(sentence), className="finding"), html.Div(actions, className="actions")]


TIGHTEST = Panel(
    "tightest-panel",
    tightest,
    [Output(Id.TIGHTEST, "children")],
    (*EVENT_SETTINGS, ENGINE, *SAMPLING, PROBABILITY),
    is_aside=True,
)
CLEANEST = Panel(
    "budget-panel",
    cleanest,
    [Output(Id.CLEANEST, "children")],
    (*EVENT_SETTINGS, ENGINE, BUDGET),
    is_aside=True,
)
SHORTFALL = Panel(
    "shortfall-panel", shortfall, [Output(Id.SHORTFALL, "children")], (CAP, *EVENTS, *METHOD), is_aside=True
)


def content(study: Study) -> list[Any]:
    def reply(panel: Panel, reply_id: Id) -> html.Section:
        return panel.frame(html.Div(id=reply_id, className="stack"), panel.label(), className="stack")

    budget = field(replace(BUDGET, unit=study.currency))
    within_budget = card(
        "How clean can a budget be, at the offered wind?", budget, reply(CLEANEST, Id.CLEANEST)
    )
    if not study.farms:
        return [within_budget]
    sharing = html.P("The farms share the shortfall in proportion to their offers.", className="note")
    questions = [
        card("How tight a cap can I hold?", field(PROBABILITY), reply(TIGHTEST, Id.TIGHTEST)),
        within_budget,
        card("How much wind can my cap lose?", sharing, reply(SHORTFALL, Id.SHORTFALL)),
    ]
    return [html.Div(questions, className="columns questions")]


FOLD = Fold(
    "reverse",
    "What can I afford?",
    "The tightest cap, the least CO₂ for a budget, the largest shortfall",
    content,
    [TIGHTEST, CLEANEST, SHORTFALL],
    fewest_farms=0,
)
