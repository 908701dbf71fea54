"""Drawing a study's likely winds, with the settings that a user may change without editing it."""

from dataclasses import dataclass, replace

from dispatch.arrays import Floats
from dispatch.errors import InputError
from dispatch.reading.numbers import quoted
from dispatch.study.model import Study
from dispatch.wind.history import History, Kernel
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
    correlation: float | None = None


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
    return correlation_matrix(sampling.correlation, len(study.farms))


@dataclass(frozen=True)
class Winds:
    """Scenarios, with what a reader of any result should know about where they came from."""

    actual_mw: Floats
    """Scenarios by farms."""
    origin: str
    is_synthetic: bool = False
    notes: tuple[str, ...] = ()


def draw(study: Study, sampling: Sampling) -> Winds:
    models, matrix = error_models(study, sampling), correlation(study, sampling)
    actual_mw = draw_winds(models, sampling.samples, sampling.seed, matrix)
    used = [study.histories[name] for name in dict.fromkeys(farm.history for farm in study.farms)]
    sources = dict.fromkeys(history.source + " (synthetic)" * history.synthetic for history in used)
    is_tied = matrix is not None and (matrix != 0).sum() > len(matrix)
    origin = (
        f"{sampling.samples:,} winds drawn with seed {sampling.seed} from {' and '.join(sources)}, "
        f"farms {'correlated' if is_tied else 'independent'}"
    )
    return Winds(
        actual_mw,
        origin if used else f"{sampling.samples:,} equal scenarios, since the study has no wind farms",
        any(history.synthetic for history in used),
        tuple(
            f"{farm.name}: {note}" for farm, m in zip(study.farms, models, strict=True) for note in m.notes
        ),
    )
