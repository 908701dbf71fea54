"""How days would have gone: each planned on forecasts, and then operated on what happened."""

import datetime
import math
from typing import Any, Unpack

import pandas as pd

from dispatch.analysis.progress import Progress, unwatched
from dispatch.analysis.replay.ledger import Ledger, Lived, Sums
from dispatch.analysis.replay.loop import midnights
from dispatch.analysis.replay.operation import with_shedding
from dispatch.analysis.replay.request import replay_case
from dispatch.api.answers import answer, caveats, not_written
from dispatch.api.arguments import File, ReplayOptions, StudyLike, as_study
from dispatch.api.day import step_facts
from dispatch.api.output import table_format, write
from dispatch.errors import InputError
from dispatch.opf.solution import Status
from dispatch.report.day.words import assumptions
from dispatch.report.replay import downloads, morning_after, tables, words
from dispatch.study.model import Study

_TOTALS = "cost_eur", "planned_cost_eur", "co2_t", "unserved_mwh", "loss_of_load_h", "turned_down_mwh"


def replay(
    study: StudyLike = None,
    *,
    steps: bool = False,
    long: bool = False,
    pinned: pd.DataFrame | None = None,
    output: File | None = None,
    progress: Progress = unwatched,
    **options: Unpack[ReplayOptions],
) -> pd.DataFrame:
    """Days lived through without hindsight, under one CO2 allowance: one row a day.

    With `long` it has a row for each unit, bus and branch in each step instead. `pinned` is an earlier
    replay's answer, to compare this one with.
    """
    kind = output and table_format(output, options.get("after"))
    study, other = as_study(study).whole, None if pinned is None else _sums_of(pinned)
    case = replay_case(study, **options)
    by_step, long_rows = list[dict[str, Any]](), list[pd.DataFrame]()
    for ledger, lived in midnights(study, case, progress):
        if ledger.case is case:  # and not the replay that its allowance is a share of
            by_step += _steps(study, lived()) if steps else []
            long_rows += [downloads.long_rows(study, lived())] if long else []

    days, said = tables.day_table(study, ledger), words.sentences(study, ledger)
    if ledger.is_whole and len(case.dates) == 1:
        said += morning_after.causes(study, lived())
    if other:
        said += words.comparison(ledger.sums(study), other, "the pinned replay")
    if output and kind and ledger.is_whole:
        write(
            output,
            downloads.long_file(study, ledger, long_rows, kind)
            if long
            else downloads.ledger_file(study, ledger, kind),
        )
    happened = f"Events: {'; '.join(words.events(case))}." if case.maintenance or case.outages else ""
    remarks = [happened, *words.basis(study, ledger), assumptions(study, uses_actuals=True), *caveats(study)]
    return answer(
        pd.concat(long_rows, ignore_index=True) if long_rows else days,
        [*said, "" if ledger.is_whole else not_written(output), *remarks],
        **_facts(study, ledger),
        message="" if ledger.status is Status.OPTIMAL else " ".join(said),
        days=days,
        **({"steps": by_step} if steps else {}),
        **({"difference": _difference(ledger.sums(study), other)} if other else {}),
    )


def _facts(study: Study, ledger: Ledger) -> dict[str, Any]:
    unlimited = ledger.unlimited
    return {
        "status": ledger.status,
        "currency": study.currency,
        "start": str(ledger.case.dates[0]),
        **{key: ledger.total(key) for key in _TOTALS},
        "co2_t": ledger.sums(study).co2_t,
        "starts": None if ledger.status is Status.FAILED else int(ledger.total("starts")),
        "unserved_eur_per_mwh": with_shedding(study).operation.unserved_eur_per_mwh,
        "allowance_t": ledger.allowance_t,
        "allowance_miss_t": ledger.missed_t,
        "without_allowance": unlimited and {key: unlimited.total(key) for key in _TOTALS},
        "search_noise_eur": ledger.total("search_gap_eur"),
        "was_cut_short": ledger.was_cut_short,
        "outages_left_out": [
            {"date": str(entry.date), "name": name} for entry in ledger.entries for name in entry.left_out
        ],
        "events": words.events(ledger.case),
        "breaches": tables.breach_table(ledger),
        "end_state": tables.end_state(study, ledger) if ledger.is_whole else None,
    }


def _steps(study: Study, lived: Lived) -> list[dict[str, Any]]:
    if lived.actual.schedule is None:
        return []
    facts = step_facts(study, lived.day, lived.actual, lived.issued.plan.schedule)
    return [{"date": str(lived.day.date), **step} for step in facts]


def _sums_of(pinned: pd.DataFrame) -> Sums:
    facts = getattr(pinned, "attrs", {})
    if "search_noise_eur" not in facts:
        raise InputError("`pinned` must be the answer of an earlier replay.")
    figures = {key: facts[key] for key in Sums._fields[2:] if facts[key] is not None}
    unknown: dict[str, Any] = dict.fromkeys(
        ("cost_eur", "co2_t", "unserved_mwh", "search_noise_eur"), math.nan
    )
    return Sums(datetime.date.fromisoformat(facts["start"]), len(facts["days"]), **unknown | figures)


def _difference(own: Sums, other: Sums) -> dict[str, float] | None:
    """This replay less the pinned one, with the noise of both. None unless they have the same days."""
    if not own.is_like(other):
        return None
    more = {key: getattr(own, key) - getattr(other, key) for key in ("cost_eur", "co2_t", "unserved_mwh")}
    return more | {"search_noise_eur": own.search_noise_eur + other.search_noise_eur}
