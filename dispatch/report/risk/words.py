"""A risk study in plain words."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dispatch.analysis.band import BandPoint
from dispatch.analysis.case import Case
from dispatch.analysis.correlation import CorrelationEffect
from dispatch.analysis.outlook import Outlook
from dispatch.analysis.reverse import TightestCap
from dispatch.analysis.risk import CapRisk, Reserve, Risk
from dispatch.analysis.sampling import Winds
from dispatch.opf.solution import Status
from dispatch.report import starts
from dispatch.report.common.currency import money
from dispatch.report.common.numbers import counted, figure, rounded_up
from dispatch.report.hour.events import described, joined, window
from dispatch.report.risk.tables import left_out_table, messages
from dispatch.study.model import Study

NO_RESERVE = "Reserve cannot be worked out: it needs a schedule, and scenarios that have a dispatch."
# In shares of the schedule's cost per tonne. A price nearer zero than this is the solver's tolerance.
_NO_PRICE = 1e-4
_SLACK = 1e-4


def headline(study: Study, outlook: Outlook) -> str:
    """What the operator's own cap risks, after their events."""
    phrases = described(study, outlook.risk.events)
    after = f" Every wind comes with these events: {'; '.join(phrases)}." if phrases else ""
    parts = _risked(study, outlook) + after, started(study, [outlook.own]), security(outlook.risk)
    return " ".join(filter(None, parts))


def security(risk: Risk) -> str:
    if risk.secure_minutes is None:
        return ""
    others = ""
    if names := left_out_table(risk)["name"].tolist():
        others = f", but for {counted(len(names), 'outage')} left out in some or all winds ({joined(names)})"
    return (
        f"Every dispatch is secure {window(risk.secure_minutes)}{others}. "
        "The schedule is not made secure, so the extra cost includes security."
    )


def started(study: Study, caps: Sequence[CapRisk]) -> str:
    return starts.of_scenarios(study, np.vstack([each.scenarios.starts for each in caps]))


def _risked(study: Study, outlook: Outlook) -> str:
    own, count = outlook.own, len(outlook.risk.deviation_mw)
    if not own.scenarios.has_dispatch.any():
        reason = Counter(messages(own)).most_common(1)[0][0]
        subject = f"None of the {count:,} likely winds has a" if study.farms else "There is no"
        return f"{subject} dispatch. {'For example: ' * (count > 1)}{reason}"
    under, mean = _under(own, outlook.risk.exact), f"{money(own.cost.mean, study.currency)}/h"
    if not study.farms:
        if own.miss_probability:
            level, emits = "exactly " * outlook.risk.exact + _level(own), figure(own.scenarios.co2_t_per_h[0])
            found = f"The cap of {level} cannot be held: the nearest dispatch emits {emits} t/h, at {mean}."
        else:
            found = f"{under}, the cost is {mean}."
        return f"With no wind farms, nothing is uncertain. {found}"
    if own.schedule.dispatch is None:
        costs = f"{mean} on average{left_out(own)}. The offered wind has no schedule to compare with"
    else:
        extra = own.extra_cost
        usual, worst = (_more(each, study.currency) for each in (extra.mean, extra.worst_5_percent_mean))
        costs = f"{usual} than scheduled on average{left_out(own)}. The worst 5 % of "
        costs += f"{'the hours with a dispatch' if without_dispatch(own) else 'hours'} average {worst}"
    return f"{under}, expect {costs}. {_misses(own, count)}"


def without_dispatch(each: CapRisk) -> int:
    return int((~each.scenarios.has_dispatch).sum())


def left_out(each: CapRisk) -> str:
    """The clause that a sentence needs if it gives a statistic of cost. Empty if every wind has a cost."""
    count = without_dispatch(each)
    return f", leaving out {count:,} {'wind' if count == 1 else 'winds'} with no dispatch" * bool(count)


def band_left_out(band: Sequence[BandPoint]) -> str:
    most = max((point.without_dispatch for point in band), default=0)
    return f"The percentiles leave out the winds with no dispatch: up to {most:,} at a cap." * bool(most)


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
    return f"Based on {winds.origin}. {winds.verdict}".strip()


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
    if not outlook.risk.exact or len(outlook.risk.deviation_mw) == 1:
        return ""
    each = max(outlook.risk.caps, key=lambda each: sum(_too_clean(each)))
    forced, unable = _too_clean(each)
    if not forced + unable:
        return ""
    level, share = cap_name(each)
    causes = [
        f"In {forced:,} of the winds the cheapest dispatch would emit less than {level}, so dirtier fuel "
        "is burned on purpose and the wind saves less. " * bool(forced),
        f"In {unable:,} of the winds the plants cannot emit as much as {level} at all. " * bool(unable),
    ]
    return (
        f"Why the histogram at {share or level} is lopsided: the cap is exact. "
        f"{''.join(causes)}An at-most cap does not do this."
    )


def reserve(each: CapRisk, held: Reserve) -> str:
    count, missed = int(each.scenarios.has_dispatch.sum()), each.scenarios.counts[Status.CAP_UNREACHABLE]
    return (
        f"Hold {held.up_mw.sum():,.1f} MW up and {held.down_mw.sum():,.1f} MW down in all. "
        f"Each plant's range covers at least {100 * held.share:g} % of the {count:,} scenarios "
        f"with a dispatch. All the ranges at once cover {chance(held.joint_share)} % of all scenarios."
    ) + f" In {missed:,} of them the cap is missed whatever the reserve." * bool(missed)


def _too_clean(each: CapRisk) -> tuple[int, int]:
    """The scenarios that pay to reach an exact cap from below, and those that cannot reach it."""
    solved = each.scenarios
    with np.errstate(divide="ignore", invalid="ignore"):
        pays = solved.co2_price_eur_per_t < -_NO_PRICE * np.abs(solved.cost_eur_per_h / solved.co2_t_per_h)
    falls_short = (solved.status == Status.CAP_UNREACHABLE) & (solved.co2_t_per_h < each.cap_t_per_h)
    return int(pays.sum()), int(falls_short.sum())


def _under(each: CapRisk, exact: bool) -> str:
    """A bare "At 2,000 t/h" would say that so much is emitted."""
    if each.cap is None:
        return "With no cap"
    level, schedule = "exactly " * exact + _level(each), each.schedule
    if schedule.cap_miss:
        return f"Aiming at {level}, which the schedule itself misses"
    if schedule.dispatch and schedule.dispatch.co2_t_per_h < each.cap_t_per_h * (1 - _SLACK):
        return f"Under a cap of {level}, which the schedule stays below"
    return f"{'Holding' if exact else 'Under a cap of'} {level}"


def _misses(each: CapRisk, count: int) -> str:
    counts = each.scenarios.counts
    missed, unsolved = count - counts[Status.OPTIMAL], counts[Status.INFEASIBLE] + counts[Status.FAILED]
    if not missed:
        return f"{'The cap holds' if each.cap else 'There is a dispatch'} in all {count:,} likely winds."
    share = f"{missed:,} of {count:,} likely winds"
    if each.cap is None:
        return f"No dispatch was found in {share}, and the costs leave those out."
    lack = f" In {unsolved:,} of them no dispatch was found, and the costs leave those out."
    return f"The cap is missed in {share}.{lack * bool(unsolved)}"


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
    lack = without_dispatch(each)
    omitted = f", so its statistics leave out the {lack:,} with no dispatch" * bool(lack)
    return f"{cap}: {counts} ({engines}){omitted}."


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
        ("the records' correlations" if effect.from_records else "the study's correlations")
        if effect.coefficient is None
        else f"a correlation of {effect.coefficient:g}"
    )
    given += " (assumed, for illustration)" * effect.is_assumed
    if effect.is_censored:
        apart, together = (without_dispatch(each) for each in (effect.independent, effect.correlated))
        return (
            f"Of {len(effect.correlated.scenarios.status):,} winds, {apart:,} have no dispatch with "
            f"independent farms, and {together:,} with {given}. Those winds have no cost and may be the "
            "worst, so the tails of cost are not compared."
        )
    correlated, independent = (money(tail, currency) for tail in tails)
    gap = effect.understated_tail_eur_per_h
    return (
        f"With {given}, the worst 5 % of hours cost "
        f"{correlated}/h on average. Independent farms give {independent}/h, which "
        f"{'understates' if gap >= 0 else 'overstates'} it by {money(abs(gap), currency)}/h."
    )
