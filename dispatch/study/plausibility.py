"""Figures that could be meant, and so are not refused, but are more often a slip."""

from collections.abc import Iterator

from dispatch.study.errors import listing
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity

_DIRTIEST_T_PER_MWH = 3.0
_DEAREST_EUR_PER_GJ = 80.0
_FARTHEST_BEYOND_TESTS = 1.3


def doubts(study: Study) -> Iterator[str]:
    producers = [plant for plant in study.plants if plant.p_max_mw > 0]
    if names := [fuel.name for fuel in study.fuels.values() if fuel.price_eur_per_gj > _DEAREST_EUR_PER_GJ]:
        yield f"Fuel above {_DEAREST_EUR_PER_GJ:g} EUR/GJ: {listing(names)}. Is the price per MWh or per tonne?"
    if names := [plant.name for plant in producers if _co2_t_per_mwh(plant) > _DIRTIEST_T_PER_MWH]:
        yield f"CO2 above {_DIRTIEST_T_PER_MWH:g} t/MWh at full load: {listing(names)}. Is the curve in kg/h?"
    if names := [plant.name for plant in producers if _is_far_beyond_tests(plant)]:
        yield f"Full load far above the highest heat-rate test: {listing(names)}. Are the tests' outputs in MW?"
    branches = study.grid.network.branches
    moved = [t for t in study.free_taps if not t.ratio_min <= branches.tap_ratio[t.branch] <= t.ratio_max]
    if names := [f"{branches.name[tap.branch]} ({branches.tap_ratio[tap.branch]:g})" for tap in moved]:
        yield f"Present tap ratio outside the limits of free_taps, so it must move: {listing(names)}."


def _co2_t_per_mwh(plant: Plant) -> float:
    return float(plant.curves[Quantity.CO2](plant.p_max_mw)) / plant.p_max_mw


def _is_far_beyond_tests(plant: Plant) -> bool:
    return bool(plant.heat_rate and plant.p_max_mw > _FARTHEST_BEYOND_TESTS * max(plant.heat_rate.p_mw))
