"""Figures that could be meant, and so are not refused, but are more often a slip."""

from collections.abc import Iterator

import numpy as np

from dispatch.study.file.errors import listing
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity
from dispatch.wind.history import History

_NEAR_A_EURO = ("EUR", "€", "USD", "$", "GBP", "£", "CHF")  # in yen, any fuel would look dear


def doubts(study: Study) -> Iterator[str]:
    producers = [plant for plant in study.plants if plant.p_max_mw > 0]
    branches = study.grid.network.branches
    suspects_by_message = {  # the gravest first, since What if spells out only one
        "Negative CO2 while taking power in, which cancels other plants' CO2 under a cap: {}. "
        "If that is not meant, give it a minimum of 0 MW, or no CO2.": [
            plant.name for plant in study.plants if _earns_co2_credit(plant)
        ],
        f"Fuel above 80 {study.currency}/GJ: {{}}. Is the price per MWh or per tonne?": [
            fuel.name
            for fuel in study.fuels.values()
            if fuel.price_eur_per_gj > 80 and study.currency in _NEAR_A_EURO
        ],
        "CO2 above 3 t/MWh at full load: {}. Is the curve in kg/h?": [
            plant.name for plant in producers if _co2_t_per_mwh(plant) > 3
        ],
        "Full load far above the highest heat-rate test: {}. Are the tests' outputs in MW?": [
            plant.name for plant in producers if _is_far_beyond_tests(plant)
        ],
        "A ramp rate of zero, so it can never move: {}. For no limit, leave the rate out.": [
            plant.name
            for plant in producers
            if plant.ramp_mw_per_min == 0 and plant.p_min_mw < plant.p_max_mw
        ],
        "Inertia that does not suit the plant's size: {}. Is it the inertia constant times the MVA?": [
            f"{plant.name} ({plant.inertia_mws:g} MWs)"
            for plant in producers
            if plant.inertia_mws and not 0.5 <= plant.inertia_mws / plant.p_max_mw <= 30
        ],
        "Wind records often above capacity_mw: {}. Is that the capacity of the recorded farm?": [
            name for name, history in study.histories.items() if _exceeds_capacity(history)
        ],
        "Present tap ratio outside the limits of free_taps, so it must move: {}.": [
            f"{branches.name[tap.branch]} ({branches.tap_ratio[tap.branch]:g})"
            for tap in study.free_taps
            if not tap.ratio_min <= branches.tap_ratio[tap.branch] <= tap.ratio_max
        ],
    }
    yield from (doubt for history in study.histories.values() for doubt in history.doubts)
    yield from (message.format(listing(names)) for message, names in suspects_by_message.items() if names)


def _co2_t_per_mwh(plant: Plant) -> float:
    return float(plant.curves[Quantity.CO2](plant.p_max_mw)) / plant.p_max_mw


def _earns_co2_credit(plant: Plant) -> bool:
    p_mw = np.linspace(plant.p_min_mw, min(plant.p_max_mw, 0), 101)
    return plant.p_min_mw < 0 and bool(plant.curves[Quantity.CO2](p_mw).min() < -1e-9)


def _is_far_beyond_tests(plant: Plant) -> bool:
    return bool(plant.heat_rate and plant.p_max_mw > 1.3 * max(plant.heat_rate.p_mw))


def _exceeds_capacity(history: History) -> bool:
    highest_mw = np.maximum(history.forecast_mw, history.actual_mw)
    return bool(np.mean(highest_mw > 1.05 * history.capacity_mw) > 0.01)
