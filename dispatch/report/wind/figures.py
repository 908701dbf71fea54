"""Forecast errors: the records, their histograms with the fitted densities, and the winds drawn from them.

No figure grows with the length of a history.
"""

import math

import numpy as np

from dispatch.arrays import Floats, Ints
from dispatch.report.common.style import Figure, Theme, Trace, axis, blank_figure, figure, translucent
from dispatch.wind.history import History, Kernel
from dispatch.wind.statistics.distributions import Distribution
from dispatch.wind.statistics.error_model import DeviationFit, ErrorModel, ForecastBin

MOST_DOTS = 1500
_MOST_DOTS_IN_BIN = 300
_MOST_BARS = 60
_CURVE_CELLS = 240
_FAR_TAIL = 0.001
_ROUNDING_MW = 1e-9


def sorted_history_figure(history: History, forecast_bin: ForecastBin, theme: Theme) -> Figure:
    order = np.argsort(-history.forecast_mw, kind="stable")
    forecast_mw, actual_mw = history.forecast_mw[order], history.actual_mw[order]
    ranks, in_bin = np.arange(len(order)), np.isin(order, forecast_bin.members)
    shown, binned = _thinned(ranks, MOST_DOTS), _thinned(ranks[in_bin], _MOST_DOTS_IN_BIN)

    def trace(name: str, at: Ints, values_mw: Floats) -> Trace:
        hover = f"{name}<br>%{{y:,.4~r}} MW<extra></extra>"
        points = {"x": (at + 1).tolist(), "y": values_mw[at].tolist()}
        return {"type": "scatter", "mode": "markers", "name": name, "hovertemplate": hover, **points}

    faint = {"color": translucent(theme.muted, 0.45), "size": 3.5}
    traces = [
        trace("Actual" + " (synthetic)" * history.synthetic, shown[~in_bin[shown]], actual_mw)
        | {"marker": faint},
        trace("In the offer's bin", binned, actual_mw) | {"marker": {"color": theme.accent, "size": 4}},
        trace("Forecast", shown, forecast_mw) | {"mode": "lines", "line": {"color": theme.text, "width": 2}},
    ]
    band = {"type": "rect", "x0": binned[0] + 0.5, "x1": binned[-1] + 1.5, "yref": "paper", "y0": 0, "y1": 1}
    offer_mw = forecast_bin.offer_mw
    offer = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": offer_mw, "y1": offer_mw}
    return figure(
        traces,
        theme,
        xaxis=axis("Records, from the highest forecast down", range=[0, len(order) + 1], showgrid=False),
        yaxis=axis("Power (MW)"),
        legend={"itemsizing": "constant"},
        dragmode=False,
        shapes=[
            band | {"layer": "below", "fillcolor": translucent(theme.accent, 0.12), "line": {"width": 0}},
            offer
            | {
                "line": {"color": theme.accent, "width": 1.5, "dash": "dash"},
                "name": "Offer",
                "showlegend": True,
            },
        ],
    )


def fit_figure(fit: DeviationFit, is_synthetic: bool, theme: Theme) -> Figure:
    """The records' histogram, with the kernel density and the normal."""
    fits = [(_kernel_name(fit), fit.density, {"color": theme.accent, "width": 2.5})]
    if fit.statistics.std_mw:
        fits.append(("Normal fit", fit.normal, {"color": theme.warning, "width": 2, "dash": "dash"}))
    return _distribution(fit.deviations_mw, "Records" + " (synthetic)" * is_synthetic, fits, theme)


def drawn_figure(
    deviations_mw: Floats, is_synthetic: bool, theme: Theme, model: ErrorModel | None = None
) -> Figure:
    """One farm's draws with the density that they came from, or the total over all farms."""
    line = {"color": theme.accent, "width": 2.5}
    fits = [(_kernel_name(model), model.density, line)] if model else []
    return _distribution(deviations_mw, "Drawn winds" + " (synthetic)" * is_synthetic, fits, theme)


def _kernel_name(fit: DeviationFit) -> str:
    return "Kernel fit" if fit.kernel is Kernel.NORMAL else f"{fit.kernel.title()} kernel fit"


def _distribution(
    values_mw: Floats, name: str, fits: list[tuple[str, Distribution, Trace]], theme: Theme
) -> Figure:
    low_mw, high_mw = _span_mw(values_mw, fits[0][1] if fits else None)
    if high_mw - low_mw < _ROUNDING_MW:
        words = f"{name}: all {len(values_mw):,} deviate<br>by exactly {round(low_mw, 6) + 0:+.4g} MW."
        return blank_figure(theme, words.replace("-", "−"))
    bar_count = min(_MOST_BARS, math.ceil(2 * math.sqrt(len(values_mw))))
    counts, edges_mw = np.histogram(values_mw, bar_count, (low_mw, high_mw))
    bars = {
        "type": "bar",
        "name": name,
        "x": _centres(edges_mw),
        "y": (counts / len(values_mw) / np.diff(edges_mw)).tolist(),
        "customdata": np.c_[edges_mw[:-1], edges_mw[1:], counts].tolist(),
        "marker": {"color": translucent(theme.wind, 0.6)},
        "hovertemplate": "%{customdata[0]:+,.3~r} to %{customdata[1]:+,.3~r} MW<br>"
        f"%{{customdata[2]:,}} of {len(values_mw):,}<extra></extra>",
    }
    cells_mw = np.linspace(low_mw, high_mw, _CURVE_CELLS + 1)
    beyond = len(values_mw) - counts.sum()
    title = "Deviation, actual minus forecast (MW)" + (f", {beyond:,} beyond this range" if beyond else "")
    return figure(
        [bars, *(_curve(label, fit, cells_mw) | {"line": line} for label, fit, line in fits)],
        theme,
        xaxis=axis(title, zeroline=True, showgrid=False),
        yaxis=axis("Density (1/MW)", rangemode="tozero"),
        bargap=0.08,
        showlegend=True,
        dragmode=False,
    )


def _span_mw(values_mw: Floats, density: Distribution | None) -> tuple[float, float]:
    """Without a few far outliers, such as a faulty meter's, which would squeeze the rest into one bar."""
    tails = [_FAR_TAIL, 1 - _FAR_TAIL]
    low_mw, high_mw = np.quantile(values_mw, tails)
    reach_mw = (high_mw - low_mw) / 2 or np.inf
    near_mw = values_mw[(low_mw - reach_mw <= values_mw) & (values_mw <= high_mw + reach_mw)]
    ends_mw = np.r_[near_mw.min(), near_mw.max(), density.quantile(tails) if density else []]
    return float(ends_mw.min()), float(ends_mw.max())


def _curve(name: str, fit: Distribution, cells_mw: Floats) -> Trace:
    """Each cell's mean density, so that a spike narrower than a cell is not missed."""
    density = np.diff(fit.cdf(cells_mw)) / np.diff(cells_mw)
    points = {"x": _centres(cells_mw), "y": density.tolist()}
    return {"type": "scatter", "mode": "lines", "name": name, "hoverinfo": "skip", **points}


def _centres(edges: Floats) -> list[float]:
    return ((edges[:-1] + edges[1:]) / 2).tolist()


def _thinned(ranks: Ints, most: int) -> Ints:
    """Evenly spaced, with the first and the last."""
    return ranks[np.linspace(0, len(ranks) - 1, min(most, len(ranks))).round().astype(int)]
