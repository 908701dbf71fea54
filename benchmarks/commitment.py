"""Unit commitment. The unit is one cold IPOPT solve of the default hour, timed beside each figure."""

import contextlib
import statistics
import time
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import TypeVar

import dispatch
from benchmarks import browser
from benchmarks.engines import a_few_ipopt_solves_s
from benchmarks.growth import peak_mib
from benchmarks.live import Dashboard, chromium
from dispatch import cache
from dispatch.analysis.amount import Budget
from dispatch.analysis.day import plans
from dispatch.analysis.day.case import DayCase, Method
from dispatch.opf.day.plan import Plan
from dispatch.study.model import Study

COMMIT = Method(commit=True)
BUDGETS_T = 15_500, 16_500, 17_500, 18_500, 19_500
_PATIENCE_MS = 600_000
# Until the first frame that has both the new plan's table and its chart.
_TO_THE_FIRST_PLAN_S = """async (on) => {
  const read = () => [
    document.querySelector("#day-table").textContent,
    JSON.stringify(document.querySelector("#day-chart .js-plotly-plot").data.map((trace) => trace.y)),
  ];
  const [before, began] = [read(), performance.now()];
  const isShown = () => document.querySelector("#day-panel:is([data-filling], [data-state=current])");
  dispatch.address.go({ date: on });
  do await new Promise((done) => setTimeout(done, 20));
  while (!isShown() || read().some((part, k) => part === before[k]));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return (performance.now() - began) / 1000;
}"""
Result = TypeVar("Result")


def report() -> Iterator[str]:
    study = dispatch.load_study()
    plans.issue(study, DayCase(Budget(17_000), method=COMMIT))
    units = [_planned(study, DayCase(Budget(budget_t), method=COMMIT))[1] for budget_t in BUDGETS_T]
    yield f"The default study, to a new budget: {statistics.mean(units):.0f} units, at most {max(units):.0f}."

    study, firsts, wholes = dispatch.load_study("rts-gmlc"), [], []
    plans.checked(study, plans.issue(study, DayCase(method=COMMIT)))
    for month in range(1, 13):
        case = DayCase(on=date(2020, month, 15), method=COMMIT)
        first = _to_the_first_plan(study, case)
        plan, whole = _in_units(partial(_checked_plan, study, case))
        firsts.append(first)
        wholes.append(whole)
        yield f"{case.on}: {_in_words(plan)}. First plan {first:.0f} units, whole and checked {whole:.0f}."
    yield (
        f"Means: first plan {statistics.mean(firsts):.0f} units, checked {statistics.mean(wholes):.0f}. "
        f"A unit is {1000 * a_few_ipopt_solves_s():.0f} ms. Peak memory {peak_mib():.0f} MiB."
    )


def view_report() -> Iterator[str]:
    """The Day view of `rts-gmlc` on a new date, after it has shown another."""
    with browser.warm_server() as server, chromium() as launched:
        dashboard = Dashboard(launched, server.url)
        page = dashboard.page
        page.set_default_timeout(_PATIENCE_MS)
        dashboard.open("study=rts-gmlc&view=day")
        for on in ("2020-02-15", "2020-06-15"):
            unit_s, began = a_few_ipopt_solves_s(), time.perf_counter()
            first_s = page.evaluate(_TO_THE_FIRST_PLAN_S, on)
            dashboard.settle()
            whole_s, unit_s = time.perf_counter() - began, (unit_s + a_few_ipopt_solves_s()) / 2
            yield (
                f"{on}: a plan on screen in {first_s / unit_s:.0f} units, "
                f"the whole view in {whole_s / unit_s:.0f} ({whole_s:.0f} s)."
            )


def _planned(study: Study, case: DayCase) -> tuple[Plan, float]:
    return _in_units(lambda: plans.issue(study, case))


def _checked_plan(study: Study, case: DayCase) -> Plan:
    return plans.checked(study, plans.issue(study, case))


def _to_the_first_plan(study: Study, case: DayCase) -> float:
    """As the page waits for it. What the search had found by then is forgotten."""

    def stop(_: Plan) -> None:
        raise InterruptedError

    def first_plan() -> None:
        with contextlib.suppress(InterruptedError):
            plans.issue(study, case, tell_better=stop)

    units = _in_units(first_plan)[1]
    cache._store().clear()  # the engines stay, in memory
    return units


def _in_units(work: Callable[[], Result]) -> tuple[Result, float]:
    unit_s, began = a_few_ipopt_solves_s(), time.perf_counter()
    result = work()
    taken_s = time.perf_counter() - began
    return result, taken_s / ((unit_s + a_few_ipopt_solves_s()) / 2)


def _in_words(plan: Plan) -> str:
    if not (plan.schedule and plan.searched):
        return str(plan.status)
    confirmed = sum(check.agrees for check in plan.schedule.checks.values())
    gap_percent = 100 * (plan.searched.milp_gap or 0)
    return f"{plan.schedule.cost_eur:,.0f} USD, gap {gap_percent:.2f} %, {confirmed} steps confirmed"
