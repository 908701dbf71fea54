"""A risk study in plain words."""

import math
from collections import Counter

import numpy as np

from dispatch.analysis.case import Case
from dispatch.analysis.correlation import CorrelationEffect
from dispatch.analysis.outlook import Outlook
from dispatch.analysis.reverse import TightestCap
from dispatch.analysis.risk import CapRisk, Reserve
from dispatch.analysis.sampling import Winds
from dispatch.opf.solution import Status
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import figure, rounded_up
from dispatch.study.model import Study

NO_RESERVE = "Reserve cannot be worked out: it needs a schedule, and scenarios that have a dispatch."
# In shares of the schedule's cost per tonne. A price nearer zero than this is the solver's tolerance.
_NO_PRICE = 1e-4


def headline(study: Study, outlook: Outlook) -> str:
    """What the operator's own cap risks."""
    own, count = outlook.own, len(outlook.risk.deviation_mw)
    if not own.scenarios.has_dispatch.any():
        reason = Counter(own.scenarios.message).most_common(1)[0][0]
        subject = f"None of the {count:,} likely winds has a" if study.farms else "There is no"
        return f"{subject} dispatch. {'For example: ' * (count > 1)}{reason}"
    under = "With no cap" if own.cap is None else f"At {'exactly ' * outlook.risk.exact}{_level(own)}"
    mean = f"{money(own.cost.mean, study.currency)}/h"
    if not study.farms:
        missed = " The cap cannot be held." * bool(own.miss_probability)
        return f"With no wind farms, nothing is uncertain. {under} the cost is {mean}.{missed}"
    if own.schedule.dispatch is None:
        costs = f"{mean} on average. The offered wind has no schedule to compare with"
    else:
        extra = own.extra_cost
        costs = (
            f"{_more(extra.mean, study.currency)} than scheduled on average, "
            f"and {_more(extra.worst_5_percent_mean, study.currency)} in the worst 5 % of hours"
        )
    return f"{under}, expect {costs}. {_misses(own, count)}"


def cap_name(each: CapRisk) -> tuple[str, str]:
    """Such as "717.4 t/h" and "25 %". The second is empty for a cap that was given in t/h."""
    if each.cap is None:
        return "No cap", ""
    return _level(each), f"{each.cap.value:g} %" if each.cap.is_percent else ""


def cap_title(outlook: Outlook, each: CapRisk) -> str:
    return " · ".join(filter(None, (*cap_name(each), "yours" * (each is outlook.own))))


def chance(probability: float) -> str:
    """In per cent. Only none and all are rounded to 0 and 100."""
    nearest_end = min(probability, 1 - probability)
    decimals = max(1, -math.floor(math.log10(100 * nearest_end))) if nearest_end > 0 else 0
    return f"{100 * probability:.{decimals}f}"


def origin(winds: Winds) -> str:
    return f"Based on {winds.origin}."


def lost_cap(case: Case, outlook: Outlook) -> str:
    """Empty unless the case's cap could not be used."""
    if case.cap is None or outlook.own.cap is not None:
        return ""
    return (
        f"The offered wind has no dispatch, so it has no CO₂ range and a cap of {case.cap} means nothing. "
        "The scenarios were solved with no cap."
    )


def odd_histogram(outlook: Outlook) -> str:
    """Why an exact cap bends a histogram, told for the cap where it does so most. Empty if none does."""
    if not outlook.risk.exact:
        return ""
    each = max(outlook.risk.caps, key=lambda each: sum(_too_clean(each)))
    forced, unable = _too_clean(each)
    if not forced + unable:
        return ""
    level, share = cap_name(each)
    return (
        f"Why the histogram at {share or level} is lopsided: the cap is exact. "
        f"In {forced:,} windy scenarios the cheapest dispatch would emit less than {level}, so dirtier "
        f"fuel is burned on purpose and the wind saves less. In {unable:,} others the plants cannot emit "
        "that much at all. An at-most cap has neither effect."
    )


def rarity(outlook: Outlook, deviation_mw: float) -> str:
    """Where a total deviation stands among the scenarios."""
    drawn_mw, is_short = outlook.risk.deviation_mw, deviation_mw < 0
    share = float((drawn_mw <= deviation_mw if is_short else drawn_mw >= deviation_mw).mean())
    kind = "shortfall" if is_short else "surplus"
    return f"{chance(share)} % of them reach the {figure(abs(deviation_mw))} MW {kind} set above."


def reserve(each: CapRisk, held: Reserve) -> str:
    count = int(each.scenarios.has_dispatch.sum())
    return (
        f"Hold {held.up_mw.sum():,.1f} MW up and {held.down_mw.sum():,.1f} MW down in all. "
        f"Each plant's range covers {100 * held.share:g} % of the {count:,} scenarios with a dispatch. "
        f"All the ranges at once cover {chance(held.joint_share)} % of all scenarios."
    )


def _too_clean(each: CapRisk) -> tuple[int, int]:
    """The scenarios that pay to reach an exact cap from below, and those that cannot reach it."""
    solved = each.scenarios
    with np.errstate(divide="ignore", invalid="ignore"):
        pays = solved.co2_price_eur_per_t < -_NO_PRICE * np.abs(solved.cost_eur_per_h / solved.co2_t_per_h)
    falls_short = (solved.status == Status.CAP_UNREACHABLE) & (solved.co2_t_per_h < each.cap_t_per_h)
    return int(pays.sum()), int(falls_short.sum())


def _misses(each: CapRisk, count: int) -> str:
    counts = each.scenarios.counts
    missed, unsolved = count - counts[Status.OPTIMAL], counts[Status.INFEASIBLE] + counts[Status.FAILED]
    if each.cap is None:
        served = f"only {count - missed:,} of" if missed else "all"
        return f"There is a dispatch in {served} {count:,} likely winds."
    if not missed:
        return f"The cap holds in all {count:,} likely winds."
    return (
        f"The cap is missed in {missed:,} of {count:,} likely winds"
        f"{f', {unsolved:,} of them with no dispatch at all' * bool(unsolved)}."
    )


def _level(each: CapRisk) -> str:
    return f"{figure(each.cap_t_per_h)} t/h"


def _more(extra_eur_per_h: float, currency: str) -> str:
    return f"{money(abs(extra_eur_per_h), currency)}/h {'more' if extra_eur_per_h >= 0 else 'less'}"


STATISTICS_COVER = (
    "Cost statistics cover the optimal and cap_unreachable scenarios, since both have a dispatch. "
    "Infeasible and failed ones are counted, and have no cost."
)


def cap_risk(each: CapRisk) -> str:
    """The count of every status, and how many scenarios the batch engine handed on."""
    cap = "With no cap" if each.cap is None else f"At {figure(each.cap_t_per_h)} t/h"
    counts = ", ".join(f"{count:,} {status}" for status, count in each.scenarios.counts.items())
    engines = ", ".join(f"{count:,} by {name}" for name, count in Counter(each.scenarios.engine).items())
    return f"{cap}: {counts} ({engines})."


def tightest_cap(found: TightestCap) -> str:
    share = f"{100 * found.probability:g} %"
    if found.cap_t_per_h is None:
        return f"No cap holds in {share} of the winds: {found.without_dispatch:,} have no dispatch at all."
    cap_t_per_h = rounded_up(found.cap_t_per_h)
    return f"The tightest cap that holds in {share} of the winds is {figure(cap_t_per_h)} t/h."


def correlation_effect(effect: CorrelationEffect, currency: str) -> str:
    tails = [each.cost.worst_5_percent_mean for each in (effect.correlated, effect.independent)]
    if not all(map(math.isfinite, tails)):
        return "No scenario has a dispatch, so there is no tail to compare."
    given = (
        "the study's correlations"
        if effect.coefficient is None
        else f"a correlation of {effect.coefficient:g}"
    )
    correlated, independent = (money(tail, currency) for tail in tails)
    gap = effect.understated_tail_eur_per_h
    return (
        f"With {given}{' (assumed, for illustration)' * effect.is_assumed}, the worst 5 % of hours cost "
        f"{correlated}/h on average. Independent farms give {independent}/h, which "
        f"{'understates' if gap >= 0 else 'overstates'} it by {money(abs(gap), currency)}/h."
    )
