"""Signs that records were misread, whatever the cause: they are judged by their values alone."""

import numpy as np

from dispatch.arrays import Floats
from dispatch.reading.clock import shown_step
from dispatch.reading.stamps import HOUR_S
from dispatch.reading.units import SLIGHT_NEGATIVE_SHARE
from dispatch.wind.records.series import Series

_FACTORS = {
    2: "MWh per half hour against MW",
    4: "MWh per quarter of an hour against MW",
    6: "MWh per ten minutes against MW",
    12: "MWh per five minutes against MW",
    250: "kWh per quarter of an hour against MW",
    1_000: "kW against MW, or MW against GW",
    4_000: "kW against MWh per quarter of an hour",
    1_000_000: "W against MW",
}
_NEAR_A_FACTOR = 1.25
_SUSPECT_RATIO = 1.7
_LONGEST_SHIFT_S, _FINEST_SHIFT_S, _MOST_SHIFTED_ROWS = 48 * HOUR_S, 900, 24
_MOST_COMPARED, _FEWEST_COMPARED = 4_000, 18
_MUCH_BETTER = 0.8  # of the variance that the forecasts leave unexplained
_EVIDENCE = 25  # hours compared, times the logarithm of the gain: a few days must show a far greater gain
_LEAST_MATCH = 0.7


def doubts(series: Series, step_s: float | None) -> tuple[str, ...]:
    """For complete pairs in MW. Without a step, the rows have no times."""
    return tuple(filter(None, (_shift(series, step_s), _factor(series.values), _negative(series.values))))


def _shift(series: Series, step_s: float | None) -> str:
    seconds, first = np.unique(series.seconds, return_index=True)
    forecast_mw, actual_mw = series.values[first].T
    stride = step_s * max(1, _FINEST_SHIFT_S // step_s) if step_s else 1
    most = int(_LONGEST_SHIFT_S // stride) if step_s else _MOST_SHIFTED_ROWS
    rows = np.arange(0, len(seconds), len(seconds) // _MOST_COMPARED + 1)
    found = []
    for shift in (sign * k * stride for k in range(1, max(most, 1) + 1) for sign in (1, -1)):
        later = np.searchsorted(seconds, seconds[rows] + shift).clip(max=len(seconds) - 1)
        has_partner = seconds[later] == seconds[rows] + shift
        if has_partner.sum() < max(_FEWEST_COMPARED, len(rows) / 2):
            continue
        own, partners = rows[has_partner], later[has_partner]
        before, after = (_correlation(forecast_mw[own], actual_mw[each]) for each in (own, partners))
        left = (1.001 - after) / (1.001 - before)
        hours = has_partner.mean() * len(seconds) * min((step_s or HOUR_S) / HOUR_S, 1)
        if after > _LEAST_MATCH and left < _MUCH_BETTER and -hours * np.log(left) > _EVIDENCE:
            found.append((shift, before, after))
    if not found:
        return ""
    best = max(after for _, _, after in found)
    shift, before, after = next(each for each in found if 1 - each[2] <= 1.02 * (1 - best) + 1e-4)
    size = shown_step(abs(shift)) if step_s else f"{abs(shift):g} row{'s' * (abs(shift) != 1)}"
    return (
        f"The forecasts match the actuals of {size} {'later' if shift > 0 else 'earlier'} much better "
        f"(correlation {after:.3f}, against {before:.3f} as read). If they are shifted in time, the errors "
        "are overstated: check the time columns, their zones, and whether they mark starts or ends."
    )


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) > 1e-9 < np.ptp(second) else 0


def _factor(values_mw: Floats) -> str:
    forecast_mw, actual_mw = np.abs(values_mw).mean(axis=0)
    low_mw, high_mw = sorted((forecast_mw, actual_mw))
    if high_mw <= _SUSPECT_RATIO * low_mw:
        return ""
    text = "Check the columns and units: "
    text += f"forecasts average {forecast_mw:.4g} MW, but actuals {actual_mw:.4g} MW."
    if not low_mw:
        return text
    ratio = high_mw / low_mw
    factor = min(_FACTORS, key=lambda each: abs(np.log(ratio / each)))
    if abs(np.log(ratio / factor)) > np.log(_NEAR_A_FACTOR):
        return f"{text} They differ by a factor of {ratio:,.1f}."
    return f"{text} They differ by a factor near {factor:,}, as with {_FACTORS[factor]}."


def _negative(values_mw: Floats) -> str:
    if (lowest_mw := values_mw.min()) >= -SLIGHT_NEGATIVE_SHARE * values_mw.max():
        return ""
    return f"Check the value of {lowest_mw:g} MW: it is far below what a farm at rest draws."
