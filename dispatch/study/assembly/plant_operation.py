"""How a plant may be operated through a day: its initial state, its ramps, and its starts and stops."""

from itertools import pairwise
from typing import Any

from dispatch.study.file.errors import Location, StudyError
from dispatch.study.file.schema import PlantEntry
from dispatch.study.model import WarmStart

_AS_GIVEN = {
    *("available_mw", "must_take", "ramp_down_mw_per_min", "initial_mw", "initial_h", "inertia_mws"),
    *("start_cost_eur", "start_co2_t", "stop_cost_eur", "start_mw", "stop_mw"),
    *("notice_h", "min_up_h", "min_down_h"),
}


def operating_figures(entry: PlantEntry, place: Location) -> dict[str, Any]:
    """Checked, by the names that `Plant` gives them."""
    _check_initial_state(entry, place)
    if entry.ramp_down_mw_per_min and not entry.ramp_mw_per_min:
        raise StudyError(place.at("ramp_down_mw_per_min"), "needs ramp_mw_per_min too, above zero.")
    for key in ("start_mw", "stop_mw"):
        if (most_mw := getattr(entry, key)) is not None and most_mw < entry.p_min_mw:
            cause = f"{most_mw:g} MW is below the minimum p_min_mw, {entry.p_min_mw:g} MW."
            raise StudyError(place.at(key), cause)
    figures = entry.model_dump(include=_AS_GIVEN, exclude_none=True)
    return figures | {"must_run": entry.must_run or entry.must_take} | _start_costs(entry, place)


def _start_costs(entry: PlantEntry, place: Location) -> dict[str, Any]:
    """A cold start, and what each warmer one saves. The hottest holds for any shorter time too."""
    if entry.start_costs is None:
        return {}
    if entry.start_cost_eur or entry.start_co2_t:
        other = "start_cost_eur" if entry.start_cost_eur else "start_co2_t"
        raise StudyError(place.at("start_costs"), f"cannot stand beside {other}. Give one.")
    starts, savings = sorted(entry.start_costs, key=lambda start: start.after_h), []
    for warmer, colder in pairwise(starts):
        saving = WarmStart(colder.after_h, colder.cost_eur - warmer.cost_eur, colder.co2_t - warmer.co2_t)
        if warmer.after_h == colder.after_h:
            raise StudyError(place.at("start_costs"), f"gives two starts after {colder.after_h:g} h.")
        if saving.cost_eur < 0 or saving.co2_t < 0:
            cause = (
                f"a start after {colder.after_h:g} h must cost and emit at least as much as one after "
                f"{warmer.after_h:g} h."
            )
            raise StudyError(place.at("start_costs"), cause)
        savings += [saving] if saving.cost_eur or saving.co2_t else []
    cold = starts[-1]
    return {"start_cost_eur": cold.cost_eur, "start_co2_t": cold.co2_t, "warm_starts": tuple(savings)}


def _check_initial_state(entry: PlantEntry, place: Location) -> None:
    if entry.initial_mw is None:
        if entry.initial_h is not None:
            cause = "needs initial_mw, which says whether the plant was on or off (0) for those hours."
            raise StudyError(place.at("initial_h"), cause)
    elif not min(entry.p_min_mw, 0) <= entry.initial_mw <= max(entry.p_max_mw, 0):
        cause = (
            f"{entry.initial_mw:g} MW is outside the plant's limits, {entry.p_min_mw:g} to "
            f"{entry.p_max_mw:g} MW. Write 0 if it is off."
        )
        raise StudyError(place.at("initial_mw"), cause)
