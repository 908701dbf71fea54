"""The wind model against held-out records: a sentence, a picture, and the farms' correlations."""

import numpy as np
import pandas as pd

from dispatch.analysis.wind_check import WindCheck
from dispatch.arrays import Floats
from dispatch.report.common.style import (
    Figure,
    Theme,
    Trace,
    axis,
    blank_figure,
    figure,
    literal,
    translucent,
)
from dispatch.study.model import Study
from dispatch.wind.statistics.calibration import FAIR_SHARES, MIN_HELD_OUT, TAILS, Calibration, Width

_MOST_LABELLED_FARMS = 8
_VERDICTS = {
    Width.NARROW: "The wind strays further than predicted",
    Width.RIGHT: "“One in twenty” holds",
    Width.WIDE: "The wind strays less than predicted",
}
_NEEDS = f"a fortnight to fit on, then {MIN_HELD_OUT} more dated records at times that all the farms share"


def sentence(check: WindCheck) -> str:
    if (found := check.calibration) is None:
        return f"{check.verdict} That needs {_NEEDS}."
    text = (
        f"{_VERDICTS[found.width]}: at {found.held_out:,} held-out times"
        f"{' of synthetic records' * check.is_synthetic}, the total wind fell below the predicted 5th "
        f"percentile in {_percent(found.below_share)}, and above the 95th in {_percent(found.above_share)}."
    )
    if fitted := check.with_fitted:
        text += (
            f" With the records' own correlation, that would be {_percent(fitted.below_share)} and "
            f"{_percent(fitted.above_share)}."
        )
    return text


def method(study: Study) -> str:
    shares_a_history = len({farm.history for farm in study.farms}) < len(study.farms)
    low, high = (f"{100 * share:g}" for share in FAIR_SHARES)
    return (
        f"Fitted on alternate fortnights and tested on the others, both ways. "
        f"From {low} to {high} % counts as right."
    ) + " Farms that share a history count as one, so their correlation is not tested." * shares_a_history


def pair_table(study: Study, check: WindCheck) -> pd.DataFrame:
    """One row for every two farms."""
    first, second = np.triu_indices(len(study.farms), 1)
    return pd.DataFrame(
        {
            "farm": [study.farms[k].name for k in first],
            "other_farm": [study.farms[k].name for k in second],
            "correlation": check.correlation[first, second],
            "fitted_correlation": check.dependence.measured[first, second],
            "shared_hours": check.dependence.shared_hours[first, second].astype(int),
        }
    )


def calibration_figure(check: WindCheck, theme: Theme) -> Figure:
    if check.calibration is None:
        return blank_figure(theme, "Too few records to hold some out.")
    end = 100 * TAILS[-1]
    ideal = {"x": [0, end], "y": [0, end], "line": {"color": theme.muted, "width": 1, "dash": "dash"}}
    traces = [
        {"type": "scatter", "mode": "lines", "name": "As predicted", "hoverinfo": "skip", **ideal},
        *_tails(check.calibration, " (synthetic)" * check.is_synthetic, "solid", theme),
        *(_tails(check.with_fitted, ", if fitted", "dot", theme) if check.with_fitted else []),
    ]
    low, high = (100 * share for share in FAIR_SHARES)
    fair = {
        "type": "rect",
        "x0": 4.5,
        "x1": 5.5,
        "y0": low,
        "y1": high,
        "layer": "below",
        "line": {"width": 0},
    }
    return figure(
        traces,
        theme,
        xaxis=axis("Predicted share of the time (%)", rangemode="tozero"),
        yaxis=axis("Observed (%)", rangemode="tozero"),
        shapes=[fair | {"fillcolor": translucent(theme.muted, 0.2)}],
        showlegend=True,
        dragmode=False,
    )


def correlation_figure(study: Study, check: WindCheck, theme: Theme) -> Figure:
    """Only what was measured is coloured."""
    if not check.dependence.is_measured.any():
        return blank_figure(
            theme, "A correlation needs two farms with<br>their own records of the same times."
        )
    measured, places = check.dependence.measured, list(range(len(study.farms)))
    names = [literal(farm.name) for farm in study.farms]
    cells = {
        "type": "heatmap",
        "z": [[value if np.isfinite(value) else None for value in row] for row in measured.tolist()],
        "customdata": check.correlation.tolist(),
        "text": [[f"{row} with {column}" for column in names] for row in names],
        "texttemplate": "%{z:.2f}" if len(names) <= _MOST_LABELLED_FARMS else "",
        "textfont": {"color": theme.text},
        "hovertemplate": "%{text}<br>Fitted %{z:.2f}, in use %{customdata:.2f}<extra></extra>",
        "hoverongaps": False,
        "colorscale": [
            [0, translucent(theme.warning, 0.55)],
            [0.5, translucent(theme.muted, 0.08)],
            [1, translucent(theme.accent, 0.55)],
        ],
        "zmin": -1,
        "zmax": 1,
        "showscale": len(names) > _MOST_LABELLED_FARMS,
        "xgap": 2,
        "ygap": 2,
    }
    ticks = {"tickvals": places, "ticktext": names, "showgrid": False, "zeroline": False}
    return figure([cells], theme, xaxis=ticks, yaxis=ticks | {"autorange": "reversed"}, dragmode=False)


def _tails(found: Calibration, suffix: str, dash: str, theme: Theme) -> list[Trace]:
    def trace(name: str, shares: Floats, colour: str, symbol: str) -> Trace:
        return {
            "type": "scatter",
            "mode": "lines+markers",
            "name": name + suffix,
            "x": [100 * tail for tail in TAILS],
            "y": (100 * shares).tolist(),
            "line": {"color": colour, "width": 2, "dash": dash},
            "marker": {"symbol": symbol, "size": 8},
            "hovertemplate": f"{name}{suffix}<br>%{{y:.1f}} % where %{{x}} % was predicted<extra></extra>",
        }

    return [
        trace("Too low", found.below, theme.warning, "triangle-down"),
        trace("Too high", found.above, theme.accent, "triangle-up"),
    ]


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"
