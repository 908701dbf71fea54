"""Drawing a study's likely winds, with the settings that a user may change without editing it."""

from dataclasses import dataclass, replace

import numpy as np

from dispatch.analysis.wind_check import WindCheck, check_wind
from dispatch.arrays import Floats
from dispatch.cache import cached
from dispatch.errors import InputError
from dispatch.reading.numbers import quoted
from dispatch.study.model import Study
from dispatch.wind.history import History, Kernel
from dispatch.wind.statistics.dependence import RECORDS, fit_dependence
from dispatch.wind.statistics.error_model import ErrorModel, fit_errors
from dispatch.wind.statistics.scenarios import DEFAULT_SEED, correlation_matrix, draw_winds

DEFAULT_SAMPLES = 2000

ByHistory = tuple[tuple[str, float], ...]
"""Pairs of a history's name and a width at that history's own scale."""


@dataclass(frozen=True)
class Sampling:
    """What is None or absent is taken from the study."""

    samples: int = DEFAULT_SAMPLES
    seed: int = DEFAULT_SEED
    kernel: Kernel | None = None
    bandwidths_mw: ByHistory = ()
    bin_widths_mw: ByHistory = ()
    correlation: float | str | None = None
    """One figure for every two farms, or `RECORDS`."""


def histories(study: Study, sampling: Sampling) -> dict[str, History]:
    for name, _ in (*sampling.bandwidths_mw, *sampling.bin_widths_mw):
        if name not in study.histories:
            known = ", ".join(study.histories) or "none"
            raise InputError(f"The study has no history {quoted(name)}. It has: {known}.")
    return {
        name: replace(
            history,
            kernel=sampling.kernel or history.kernel,
            bandwidth_mw=dict(sampling.bandwidths_mw).get(name, history.bandwidth_mw),
            bin_width_mw=dict(sampling.bin_widths_mw).get(name, history.bin_width_mw),
        )
        for name, history in study.histories.items()
    }


def error_models(study: Study, sampling: Sampling) -> list[ErrorModel]:
    """One a farm."""
    chosen = histories(study, sampling)
    return [fit_errors(chosen[farm.history], farm.capacity_mw, farm.offer_mw) for farm in study.farms]


def correlation(study: Study, sampling: Sampling) -> Floats | None:
    if sampling.correlation is None:
        return study.correlation
    if sampling.correlation == RECORDS:
        own = [study.histories[farm.history] for farm in study.farms]
        return fit_dependence(own).matrix(study.fallback_correlation)
    return correlation_matrix(sampling.correlation, len(study.farms))


def is_from_records(study: Study, sampling: Sampling) -> bool:
    return study.correlation_from_records if sampling.correlation is None else sampling.correlation == RECORDS


def wind_check(study: Study, sampling: Sampling) -> WindCheck:
    """For a study with farms. The number of samples and the seed do not bear on it."""

    def check() -> WindCheck:
        matrix = correlation(study, sampling)
        in_use = np.eye(len(study.farms)) if matrix is None else matrix
        return check_wind(study, histories(study, sampling), in_use, is_from_records(study, sampling))

    settings = replace(sampling, samples=DEFAULT_SAMPLES, seed=DEFAULT_SEED)
    return cached(("wind check", study.digest, study.farms, settings), check)


@dataclass(frozen=True)
class Winds:
    """Scenarios, with what a reader of any result should know about where they came from."""

    actual_mw: Floats
    """Scenarios by farms."""
    origin: str
    is_synthetic: bool = False
    notes: tuple[str, ...] = ()
    verdict: str = ""
    """How the model that they were drawn from did on held-out records."""


def draw(study: Study, sampling: Sampling) -> Winds:
    models, matrix = error_models(study, sampling), correlation(study, sampling)
    return with_origin(study, sampling, draw_winds(models, sampling.samples, sampling.seed, matrix), "winds")


def with_origin(study: Study, sampling: Sampling, actual_mw: Floats, kind: str) -> Winds:
    """`kind` says what was drawn, such as "days"."""
    models, matrix = error_models(study, sampling), correlation(study, sampling)
    used = [study.histories[name] for name in dict.fromkeys(farm.history for farm in study.farms)]
    sources = dict.fromkeys(f"{each.source} (synthetic)" if each.synthetic else each.source for each in used)
    is_tied = matrix is not None and (matrix != 0).sum() > len(matrix)
    if not used:
        return Winds(actual_mw, f"{sampling.samples:,} equal scenarios, since the study has no wind farms")
    check = wind_check(study, sampling)
    is_fitted = check.from_records and check.dependence.is_measured.any()
    tie = "correlated as in their records" if is_fitted else "correlated" if is_tied else "independent"
    notes = [f"{farm.name}: {note}" for farm, m in zip(study.farms, models, strict=True) for note in m.notes]
    drawn = f"{sampling.samples:,} {kind} drawn with seed {sampling.seed}"
    return Winds(
        actual_mw,
        f"{drawn} from {' and '.join(sources)}, farms {tie}",
        check.is_synthetic,
        (*(doubt for history in used for doubt in history.doubts), *check.warnings, *notes),
        check.verdict,
    )
