"""What turns out differently from the study as written, besides the wind, and how plants may answer it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Self

import numpy as np

from dispatch.analysis.amount import Demand, FuelPrice
from dispatch.arrays import Flags, Floats
from dispatch.errors import InputError
from dispatch.options import pairs
from dispatch.reading.choices import listed, matching
from dispatch.reading.numbers import quoted
from dispatch.study.conditions import Conditions
from dispatch.study.model import Study

MOST_DEMAND_SCALE = 20
MOST_FUEL_PRICE_EUR_PER_GJ = 1e9


@dataclass(frozen=True)
class Events:
    """Make them with `of`, which checks them against a study and spells its names as it does."""

    demand: Demand | None = None
    outages: tuple[str, ...] = ()
    """Plants, wind farms, branches and DC lines that are lost."""
    fuel_prices: tuple[tuple[str, float], ...] = ()
    """Pairs of a fuel and its price for each GJ."""
    within_minutes: float | None = None
    """Each plant stays within this long a ramp of the schedule."""
    schedule_mw: tuple[float, ...] | None = None
    """The operator's own, by plant, from `study.plant_table.schedule`."""
    curtail: bool = False
    emergency: bool = False
    """The study's limits for the time after an outage hold."""

    @classmethod
    def of(
        cls,
        study: Study,
        demand: str | float | None = None,
        outages: Iterable[str] = (),
        fuel_prices: Mapping[str, float | str] | str | Sequence[str] | None = None,
        within_minutes: float | None = None,
        schedule_mw: tuple[float, ...] | None = None,
        curtail: bool = False,
        emergency: bool = False,
    ) -> Self:
        level = None if demand is None else Demand.parse(demand)
        if level:
            demand_scale(level, float(study.load_mva.real.sum()))
        if within_minutes is not None and not 0 <= within_minutes < math.inf:
            raise InputError(f"The window must be a number of minutes from 0 up, not {within_minutes:g}.")
        lost = tuple(dict.fromkeys(element_named(name, losable(study)) for name in outages))
        return cls(
            level,
            lost,
            read_fuel_prices(study, fuel_prices),
            within_minutes,
            schedule_mw,
            bool(curtail),
            bool(emergency),
        )

    def __bool__(self) -> bool:
        return self != NO_EVENTS

    def connected_farms(self, study: Study) -> Flags:
        written = Conditions.of(study)
        return (after_outages(study, written, self.outages) if self.outages else written).is_connected

    def applied(self, study: Study, conditions: Conditions) -> Conditions:
        """All but the window, which needs the schedule: see `analysis.schedule.conditions_of`."""
        scale = demand_scale(self.demand, float(study.load_mva.real.sum())) if self.demand else 1
        more_mva = (scale - 1) * study.load_mva
        conditions = replace(
            conditions.curtailable() if self.curtail else conditions,
            demand_mw=conditions.demand_mw + more_mva.real,
            demand_mvar=conditions.demand_mvar + more_mva.imag,
            fuel_price_eur_per_gj=with_fuel_prices(study, conditions.fuel_price_eur_per_gj, self.fuel_prices),
        )
        conditions = conditions.unramped(study).in_emergency() if self.emergency else conditions
        return after_outages(study, conditions, self.outages) if self.outages else conditions


NO_EVENTS = Events()


def demand_scale(demand: Demand, load_mw: float) -> float:
    """What it multiplies loads by, which come to `load_mw`."""
    if not demand.is_percent and load_mw <= 0:
        raise InputError("The grid has no load to scale, so the demand cannot be set in MW.")
    scale = demand.of(1) if demand.is_percent else demand.of(load_mw) / load_mw
    if not 0 <= scale <= MOST_DEMAND_SCALE:
        given = demand if demand.is_percent else f"{demand} MW"
        raise InputError(
            f"The demand must come to between 0 and {MOST_DEMAND_SCALE} times the study's "
            f"{load_mw:,.1f} MW, not {given}."
        )
    return scale


def read_fuel_prices(
    study: Study, given: Mapping[str, float | str] | str | Sequence[str] | None
) -> tuple[tuple[str, float], ...]:
    """Pairs of a fuel, as the study spells it, and its price for each GJ. Texts are such as `gas=+20%`."""
    if isinstance(given, Sequence):
        given = pairs([given] if isinstance(given, str) else given, "A fuel price")
    prices = [_priced(study, fuel, price) for fuel, price in (given or {}).items()]
    if len(dict(prices)) < len(prices):
        raise InputError(f"A fuel is given two prices: {listed(given or {})}.")
    return tuple(prices)


def with_fuel_prices(study: Study, prices_eur_per_gj: Floats, changed: Iterable[tuple[str, float]]) -> Floats:
    prices_eur_per_gj = prices_eur_per_gj.copy()
    for fuel, price in changed:
        prices_eur_per_gj[..., list(study.fuels).index(fuel)] = price
    return prices_eur_per_gj


def after_outages(study: Study, conditions: Conditions, names: tuple[str, ...]) -> Conditions:
    generators = np.zeros(len(conditions.is_running), bool)
    generators[study.generators] = [plant.name in names for plant in study.plants]
    farms = np.array([farm.name in names for farm in study.farms], bool)
    sources = {plant.name for plant in study.plants} | {farm.name for farm in study.farms}
    branches = study.grid.branches_of(name for name in names if name not in sources)
    return replace(conditions, is_connected=conditions.is_connected & ~farms).without(
        study, generators, branches, study.grid.dc_lines_of(names)
    )


def losable(study: Study) -> dict[str, tuple[str, ...]]:
    """The names that an outage takes, by kind."""
    return {
        "plant": tuple(plant.name for plant in study.plants),
        "wind farm": tuple(farm.name for farm in study.farms),
        "branch": study.grid.network.branches.name,
        "DC line": study.grid.network.dc_lines.name,
    }


def priced_fuels(study: Study) -> list[str]:
    return [fuel for fuel in study.fuels if study.burning(fuel)]


def element_named(given: str, by_kind: Mapping[str, Sequence[str]]) -> str:
    """One of these names, as the study spells it. A branch may be named from either end."""
    names = [name for kind in by_kind.values() for name in kind]
    ends, mark, copy = str(given).strip().replace("–", "-").partition("#")
    backwards = "-".join(reversed(ends.split("-"))) + mark + copy
    for spelling in (str(given), ends + mark + copy, backwards):
        if len(found := matching(spelling, names)) == 1:
            return found[0]
        if found:
            raise InputError(f"The outage {quoted(str(given))} could be any of {listed(found)}. Rename one.")
    near = get_close_matches(str(given), names, 3)
    advice = f"Did you mean {listed(near)}?" if near else f"Its plants are {listed(by_kind['plant'])}."
    *others, last = (kind for kind in by_kind if kind != "DC line")
    kinds = f"{', '.join(others)} or {last}" if others else last
    raise InputError(f"The study has no {kinds} {quoted(str(given))} in service. {advice}")


def _priced(study: Study, given: str, price: float | str) -> tuple[str, float]:
    fuels = priced_fuels(study)
    spaced = {fuel.replace("_", " "): fuel for fuel in fuels}
    found = matching(given, fuels) or [spaced[name] for name in matching(given, spaced)]
    if len(found) != 1:
        advice = f"The fuels are {listed(fuels)}." if fuels else "The plants' costs are given as curves."
        raise InputError(f"No plant's cost follows the price of a fuel {quoted(given)}. {advice}")
    amount = FuelPrice.parse(price)
    price_eur_per_gj = (
        amount.of(study.fuels[found[0]].price_eur_per_gj) if amount.is_percent else amount.value
    )
    if not 0 <= price_eur_per_gj <= MOST_FUEL_PRICE_EUR_PER_GJ:
        raise InputError(
            f"The price of {quoted(given)} must be from 0 to {MOST_FUEL_PRICE_EUR_PER_GJ:,.0f} "
            f"{study.currency}/GJ, not {price_eur_per_gj:g}."
        )
    return found[0], float(price_eur_per_gj)
