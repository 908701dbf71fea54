"""From a plant's heat-rate tests to its heat input at any output."""

from enum import StrEnum

import numpy as np

from dispatch.curve import Curve
from dispatch.study.model import HeatRateTests


class HeatRateForm(StrEnum):
    QUADRATIC_COST = "quadratic-cost"
    """a/P + b + c·P"""
    LINEAR_HEAT_RATE = "linear-heat-rate"
    """b + c·P"""
    CUBIC_COST = "cubic-cost"
    """a/P + b + c·P²"""
    CONSTANT = "constant"
    """b"""

    @property
    def powers(self) -> tuple[int, ...]:
        """The powers of P in the heat input, which is the heat rate times P."""
        powers = {"quadratic-cost": (0, 1, 2), "linear-heat-rate": (1, 2), "cubic-cost": (0, 1, 3)}
        return (1,) if self is HeatRateForm.CONSTANT else powers[self]


def fit_heat_input(tests: HeatRateTests, form: HeatRateForm) -> Curve:
    """Heat input in GJ/h, by least squares on the heat rates."""
    powers = np.array(form.powers)
    # Loads relative to the highest keep the fit well conditioned for a plant of any size.
    scale_mw = max(tests.p_mw)
    basis = (np.array(tests.p_mw)[:, None] / scale_mw) ** (powers - 1)
    fitted_gj_per_mwh = np.linalg.lstsq(basis, np.array(tests.kj_per_kwh) / 1000)[0]
    coefficients = np.zeros(powers.max() + 1)
    coefficients[powers] = fitted_gj_per_mwh / scale_mw ** (powers - 1.0)
    return Curve(tuple(coefficients.tolist()))
