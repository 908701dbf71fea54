"""The fuels, and what each plant costs and emits where it now runs."""

import numpy as np
import pandas as pd

from dispatch.arrays import Floats
from dispatch.opf.solution import Solution
from dispatch.study.assembly.plant_curves import CO2_PER_CARBON
from dispatch.study.conditions import Conditions
from dispatch.study.model import Plant, Study
from dispatch.study.quantity import Quantity

_STEP_MW = 1e-3
_IDLE_MW = 1e-3


def fuel_table(study: Study, conditions: Conditions | None = None) -> pd.DataFrame:
    """`co2_kg_per_gj` is for complete combustion. `capacity_mw` is that of the plants which burn the fuel."""
    return pd.DataFrame(
        {
            "fuel": name,
            "lhv_mj_per_kg": fuel.lhv_mj_per_kg,
            "carbon_fraction": fuel.carbon_fraction,
            "sulphur_fraction": fuel.sulphur_fraction,
            "nox_g_per_gj": fuel.nox_g_per_gj,
            "price_eur_per_gj": price_eur_per_gj,
            "co2_kg_per_gj": 1000 * CO2_PER_CARBON * fuel.carbon_fraction / fuel.lhv_mj_per_kg,
            "capacity_mw": sum(study.plants[k].p_max_mw for k in study.burning(name)),
        }
        for (name, fuel), price_eur_per_gj in zip(
            study.fuels.items(), (conditions or Conditions.of(study)).fuel_price_eur_per_gj, strict=True
        )
    )


def operating_table(study: Study, solution: Solution) -> pd.DataFrame:
    """One row a plant. Without a dispatch it has only the limits. Cost is that of active power."""
    rows = [
        (plant.name, plant.bus, plant.fuel or "", plant.p_min_mw, plant.p_max_mw) for plant in study.plants
    ]
    table = pd.DataFrame(rows, columns=["plant", "bus", "fuel", "p_min_mw", "p_max_mw"])
    if solution.dispatch is None:
        return table
    p_mw, conditions = solution.dispatch.p_mw, solution.conditions
    return table.assign(
        p_mw=p_mw,
        heat_rate_kj_per_kwh=_heat_rates(study, p_mw),
        **{
            quantity.key: conditions.plant_rates(study, quantity, p_mw) for quantity in study.known_quantities
        },
        marginal_cost_eur_per_mwh=_slopes(study, conditions, Quantity.COST, p_mw),
        marginal_co2_t_per_mwh=np.nan if study.lacks_co2 else _slopes(study, conditions, Quantity.CO2, p_mw),
    )


def curve_table(study: Study, steps: int = 5) -> pd.DataFrame:
    """Each plant's rates at evenly spaced outputs between its limits."""
    p_mw = np.linspace([p.p_min_mw for p in study.plants], [p.p_max_mw for p in study.plants], steps)
    columns = {"p_mw": p_mw, **{q.key: study.plant_rates(q, p_mw) for q in study.known_quantities}}
    columns["heat_rate_kj_per_kwh"] = np.array([_heat_rates(study, outputs_mw) for outputs_mw in p_mw])
    names = np.repeat([plant.name for plant in study.plants], steps)
    return pd.DataFrame({"plant": names, **{name: values.T.ravel() for name, values in columns.items()}})


def _heat_rates(study: Study, p_mw: Floats) -> list[float]:
    return [
        float(heat_rate_kj_per_kwh(plant, mw)) if plant.heat_rate and mw > _IDLE_MW else np.nan
        for plant, mw in zip(study.plants, p_mw, strict=True)
    ]


def heat_rate_kj_per_kwh(plant: Plant, p_mw: Floats) -> Floats:
    return 1000 * plant.curves[Quantity.HEAT](p_mw) / p_mw


def _slopes(study: Study, conditions: Conditions, quantity: Quantity, p_mw: Floats) -> Floats:
    """From just above, so that a plant at a corner of a piecewise-linear curve shows its next MW."""
    below, above = (conditions.plant_rates(study, quantity, p_mw + steps * _STEP_MW) for steps in (1, 2))
    return np.where(conditions.is_running[study.generators], (above - below) / _STEP_MW, np.nan)
