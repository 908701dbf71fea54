"""The units of gen.csv that burn a fuel: their heat rates, prices, emissions and starts.

The layout gives heat input as straight segments. A cap on CO2 needs a smooth curve, so a quadratic is fitted.
"""

from dataclasses import dataclass
from itertools import count, product, takewhile
from typing import Any

import numpy as np

from dispatch.arrays import Floats
from dispatch.curve import Curve
from dispatch.study.assembly.plant_curves import CO2_PER_CARBON
from dispatch.study.fleet_folder.folder import Sheet
from dispatch.study.fuel_family import fuel_family
from dispatch.study.heat_rate import HeatRateForm, fit_heat_input
from dispatch.study.model import HeatRateTests

_GJ_PER_MMBTU = 1.05505585262
_T_PER_LB = 0.45359237e-3
_HEATING_MJ_PER_KG = {"coal": 27.0, "gas": 53.0, "oil": 45.0}
"""Typical. The layout has none, and they cancel from cost and CO2."""
_FUEL_LETTERS = {"O": "Oil", "C": "Coal", "G": "NG", "N": "Nuclear", "H": "Hydro", "S": "Solar", "W": "Wind"}
_PRICE, _CO2 = "Fuel Price $/MMBTU", "Emissions CO2 Lbs/MMBTU"

Entry = dict[str, Any]


@dataclass(frozen=True)
class Burner:
    fuel_names: tuple[str, ...]
    """Ever narrower, such as "Oil" and "Oil CT"."""
    price_per_gj: float
    co2_t_per_gj: float | None
    """None where the table gives no emissions, as Prescient's do not."""
    running_cost_per_mwh: float
    p_mw: Floats
    heat_gj_per_h: Floats
    start_gj: float

    @property
    def tests(self) -> HeatRateTests:
        producing = self.p_mw > 0
        kj_per_kwh = 1000 * self.heat_gj_per_h[producing] / self.p_mw[producing]
        return HeatRateTests(
            tuple(self.p_mw[producing].round(4).tolist()), tuple(kj_per_kwh.round(2).tolist())
        )

    @property
    def is_tested(self) -> bool:
        """Whether a study can hold it as heat-rate tests."""
        kj_per_kwh = self.tests.kj_per_kwh
        is_physical = len(kj_per_kwh) >= 3 and 3600 <= min(kj_per_kwh) <= max(kj_per_kwh) <= 100_000
        return is_physical and len(self._polynomial) == 3 and self._from_tests.polynomial[2] > 0

    @property
    def heat(self) -> Curve:
        return self._from_tests if self.is_tested else Curve(self._polynomial)

    @property
    def _from_tests(self) -> Curve:
        return fit_heat_input(self.tests, HeatRateForm.QUADRATIC_COST)

    @property
    def _polynomial(self) -> tuple[float, ...]:
        """A quadratic if the points curve upward, as a solver needs, and otherwise a line."""
        p_mw, heat = self.p_mw, self.heat_gj_per_h
        if len(p_mw) == 1:
            return (0.0, float(heat[0] / p_mw[0]))
        fit = np.polyfit(p_mw, heat, 1).round(9)
        if not np.allclose(np.polyval(fit, p_mw), heat, rtol=1e-6) and np.polyfit(p_mw, heat, 2)[0] > 0:
            fit = np.polyfit(p_mw, heat, 2)
        return tuple(fit[::-1].tolist())

    @property
    def misfit(self) -> float:
        """The fitted curve's greatest error along the segments, as a share of the heat input."""
        p_mw = np.union1d(self.p_mw, np.linspace(self.p_mw[0], self.p_mw[-1], 61))
        given = np.interp(p_mw, self.p_mw, self.heat_gj_per_h)
        return float(np.abs(self.heat(p_mw)[given > 0] / given[given > 0] - 1).max(initial=0))


def fuel_names(units: Sheet) -> list[str]:
    return [_FUEL_LETTERS.get(text, text) for text in units.texts("Fuel")]


def read_burners(units: Sheet) -> list[Burner]:
    """CO2 and prices are never assumed, so their columns can have no gaps."""
    segments = list(takewhile(lambda k: units.has(f"HR_incr_{k}"), count(1)))
    shares = [units.numbers("Output_pct_0"), *(units.numbers(f"Output_pct_{k}", 0) for k in segments)]
    units.refuse(shares[0] > 1, "Output_pct_0", "must be a fraction of PMax MW, not {}.")
    rates = [units.numbers("HR_avg_0"), *(units.numbers(f"HR_incr_{k}", 0) for k in segments)]
    outputs_mw = np.column_stack(shares) * units.numbers("PMax MW")[:, None]
    units.refuse(outputs_mw.max(axis=1) <= 0, "Output_pct_0", "the heat rate has no output above zero.")
    for k in segments:
        is_blank = np.isnan(units.numbers(f"HR_incr_{k}", np.nan))
        is_used = shares[k] > np.max(shares[:k], axis=0)
        units.refuse(is_blank & is_used, f"HR_incr_{k}", f"the value is missing, but Output_pct_{k} has one.")
    columns = zip(
        zip(fuel_names(units), units.texts("Category", ""), strict=True),
        units.numbers(_PRICE) / _GJ_PER_MMBTU,
        units.numbers(_CO2) * _T_PER_LB / _GJ_PER_MMBTU if units.has(_CO2) else [None] * len(units.table),
        units.numbers("VOM", 0),
        map(_points, outputs_mw, np.column_stack(rates)),
        _start_heats_mmbtu(units) * _GJ_PER_MMBTU,
        strict=True,
    )
    return [
        Burner(names, price, co2, vom, p_mw, heat, start)
        for names, price, co2, vom, (p_mw, heat), start in columns
    ]


def _start_heats_mmbtu(units: Sheet) -> Floats:
    """That of the coldest start for which a unit has one: many give only a hot start."""
    heats_mmbtu = np.zeros(len(units.table))
    for kind, unit in product(("Hot", "Warm", "Cold"), ("MMBTU", "MBTU")):
        given_mmbtu = units.numbers(f"Start Heat {kind} {unit}", 0)
        heats_mmbtu = np.where(given_mmbtu > 0, given_mmbtu, heats_mmbtu)
    return heats_mmbtu


def _points(outputs_mw: Floats, btu_per_kwh: Floats) -> tuple[Floats, Floats]:
    """The first rate is an average from zero, and the others are incremental. Unused points hold zeros."""
    used = outputs_mw > np.maximum.accumulate(np.r_[-1, outputs_mw[:-1]])
    heat_mmbtu_per_h = np.cumsum(np.diff(outputs_mw[used], prepend=0) * btu_per_kwh[used] / 1000)
    return outputs_mw[used], heat_mmbtu_per_h * _GJ_PER_MMBTU


def curve_keys(burners: list[Burner]) -> tuple[dict[str, Entry], list[Entry]]:
    """The study's fuels, and each plant's keys: a fuel and tests where those can hold it, or else curves."""
    figures: dict[str, set[tuple[float, float | None]]] = {}
    for burner in burners:
        for name in burner.fuel_names:
            figures.setdefault(name, set()).add((burner.price_per_gj, burner.co2_t_per_gj))
    fuels: dict[str, Entry] = {}
    plants: list[Entry] = []
    for burner in burners:
        name = next((name for name in burner.fuel_names if name and len(figures[name]) == 1), "")
        fuel = _fuel(name, burner)
        if fuel and burner.is_tested and not burner.running_cost_per_mwh:
            fuels[name] = fuel
            tests = {"p_mw": list(burner.tests.p_mw), "kj_per_kwh": list(burner.tests.kj_per_kwh)}
            plants.append({"fuel": name, "heat_rate": tests})
        else:
            cost = np.array(burner.heat.scaled(burner.price_per_gj).polynomial)
            cost[1] += burner.running_cost_per_mwh
            curves = {"cost_eur_per_h": cost.tolist()}
            if burner.co2_t_per_gj is not None:
                curves["co2_t_per_h"] = list(burner.heat.scaled(burner.co2_t_per_gj).polynomial)
            plants.append({key: [*map(rounded, curve)] for key, curve in curves.items()})
    return fuels, plants


def rounded(value: float) -> float:
    return float(f"{value:.7g}") + 0.0  # never -0


def _fuel(name: str, burner: Burner) -> Entry | None:
    heating_mj_per_kg = _HEATING_MJ_PER_KG.get(fuel_family(name) or "")
    if not heating_mj_per_kg or burner.co2_t_per_gj is None:
        return None
    if (carbon := burner.co2_t_per_gj * heating_mj_per_kg / CO2_PER_CARBON) > 1:
        return None
    return {
        "lhv_mj_per_kg": heating_mj_per_kg,
        "carbon_fraction": rounded(carbon),
        "price_eur_per_gj": rounded(burner.price_per_gj),
    }
