"""Synthetic stand-ins for the paper's two private wind histories. No record here was measured."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.wind.history import Instants

_WEIBULL_SHAPE = 2.0
_WEATHER_PERSISTENCE = 0.97  # correlation from one hour to the next
_ERROR_PERSISTENCE = 0.8
_UNSETTLED_PERSISTENCE = 0.95
_AVAILABILITY_PERSISTENCE = 0.98


@dataclass(frozen=True)
class SyntheticSource:
    """The sizes are the paper's. The errors are tuned so that the default study's are about the paper's."""

    capacity_mw: float
    bin_width_mw: float
    hours: int
    weibull_scale_m_per_s: float
    bias_m_per_s: float
    """How much faster the wind blows than forecast, on average."""
    error_m_per_s: float
    seed: int


SYNTHETIC_SOURCES = {
    "farm-a": SyntheticSource(13.0, 1.0, 9503, 8.4, bias_m_per_s=0.16, error_m_per_s=1.1, seed=13),
    "farm-b": SyntheticSource(46.6, 5.0, 8760, 8.4, bias_m_per_s=-0.3, error_m_per_s=0.97, seed=46),
}


def synthetic_records(source: str) -> tuple[Floats, Floats]:
    """Hourly forecast and actual MW, the same on every call.

    Persistent weather goes through a power curve. The curve bounds the errors and makes them depend on the
    forecast, unsettled spells give them heavy tails, and outages skew them towards shortfalls.
    """
    if source not in SYNTHETIC_SOURCES:
        raise InputError(
            f"There is no synthetic history '{source}'. Choose {' or '.join(SYNTHETIC_SOURCES)}."
        )
    farm = SYNTHETIC_SOURCES[source]
    random = np.random.default_rng(farm.seed)

    def persistent(correlation: float) -> Floats:
        return _autoregression(random.standard_normal(farm.hours), correlation)

    # Half the sum of two squared normals is exponential, and a power of that is Weibull.
    energy = (persistent(_WEATHER_PERSISTENCE) ** 2 + persistent(_WEATHER_PERSISTENCE) ** 2) / 2
    forecast_speed = farm.weibull_scale_m_per_s * energy ** (1 / _WEIBULL_SHAPE)
    unsettled = np.exp(0.35 * persistent(_UNSETTLED_PERSISTENCE))
    error = farm.bias_m_per_s + farm.error_m_per_s * unsettled * persistent(_ERROR_PERSISTENCE)
    available = 1 - 0.25 * np.clip(persistent(_AVAILABILITY_PERSISTENCE) - 1, 0, 4)

    forecast_mw = farm.capacity_mw * _power_curve(forecast_speed)
    actual_mw = farm.capacity_mw * _power_curve(forecast_speed + error) * available
    return forecast_mw.round(3), actual_mw.round(3)


def synthetic_times(count: int) -> Instants:
    """Hourly from 1970, so that they coincide with no real farm's records."""
    return np.arange(count).astype("datetime64[h]").astype("datetime64[s]")


def _autoregression(shocks: Floats, correlation: float) -> Floats:
    """A first-order series with unit variance."""
    gain = (1 - correlation**2) ** 0.5
    return np.fromiter(
        accumulate(shocks.tolist(), lambda last, shock: correlation * last + gain * shock), float
    )


def _power_curve(speed_m_per_s: Floats) -> Floats:
    """A whole farm's share of its capacity: a smooth step from cut-in at 3 m/s to rated output at 14 m/s."""
    ramp = np.clip((speed_m_per_s - 3) / (14 - 3), 0, 1)
    return ramp**2 * (3 - 2 * ramp)
