"""A study's wind model held against its own records, and what to tell a reader of any risk about that."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dispatch.arrays import Floats
from dispatch.study.file.errors import listing
from dispatch.study.model import Study
from dispatch.wind.history import History
from dispatch.wind.statistics.calibration import Calibration, calibrate
from dispatch.wind.statistics.dependence import MIN_SHARED_TIMES, Dependence, fit_dependence


@dataclass(frozen=True, eq=False)
class WindCheck:
    correlation: Floats
    """The one in use, farms by farms."""
    from_records: bool
    dependence: Dependence
    calibration: Calibration | None
    """None where the farms' records have too few times in common."""
    with_fitted: Calibration | None
    """What the fitted correlation would give, where the records contradict the stated one."""
    is_synthetic: bool
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """In a few words, to stand beside a risk."""
        if (found := self.calibration) is None:
            return "The tails could not be checked on held-out records."
        records = "synthetic records" if self.is_synthetic else "records"
        return (
            f"On held-out {records} the 5 % tails are {found.width}: "
            f"{100 * found.below_share:.1f} % fall below, {100 * found.above_share:.1f} % above."
        )


def check_wind(
    study: Study, histories: Mapping[str, History], in_use: Floats, from_records: bool
) -> WindCheck:
    """A correlation that is `from_records` is fitted anew, without the held-out ones."""
    own = [histories[farm.history] for farm in study.farms]
    dependence, is_synthetic = fit_dependence(own), any(history.synthetic for history in own)

    def fitted_on(part: list[History]) -> Floats:
        return fit_dependence(part).matrix(study.fallback_correlation)

    found = calibrate(own, study.capacities_mw, fitted_on if from_records else lambda _: in_use)
    if from_records:
        warnings, with_fitted = [_unmeasured(study, dependence, in_use), _mixed_clocks(own)], None
    else:
        warnings = ["" if is_synthetic else _contradiction(study, dependence, in_use)]
        with_fitted = calibrate(own, study.capacities_mw, fitted_on) if any(warnings) else None
    return WindCheck(
        in_use, from_records, dependence, found, with_fitted, is_synthetic, tuple(filter(None, warnings))
    )


def _contradiction(study: Study, dependence: Dependence, stated: Floats) -> str:
    if not (at_odds := dependence.contradicts(stated)).any():
        return ""
    gaps = np.where(at_odds, np.abs(dependence.measured - stated), 0)
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    others = int(at_odds.sum()) // 2 - 1
    return (
        f"The records contradict the correlation in use: the errors of {study.farms[i].name} and "
        f"{study.farms[j].name} correlate at {dependence.measured[i, j]:.2f}, not {stated[i, j]:.2g}"
        + (f", and {others} more {'pair is' if others == 1 else 'pairs are'} off too" if others else "")
        + '. Set the correlation to "records" to use what they show.'
    )


def _unmeasured(study: Study, dependence: Dependence, in_use: Floats) -> str:
    pairs = np.triu(~dependence.is_measured, 1)
    if not pairs.any():
        return ""
    names = listing(f"{study.farms[i].name} with {study.farms[j].name}" for i, j in np.argwhere(pairs))
    assumed = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (in_use[pairs].min(), in_use[pairs].max())))
    is_raised = not np.allclose(in_use[pairs], study.fallback_correlation)
    return (
        f"The records cannot give the correlation of {names}: they share one history, or fewer than "
        f"{MIN_SHARED_TIMES} times. It is assumed to be {assumed}"
        f"{', as the other pairs require' if is_raised else ''}. State your own as fallback_correlation."
    )


def _mixed_clocks(histories: list[History]) -> str:
    dated = [history for history in histories if history.times is not None and not history.synthetic]
    as_written = dict.fromkeys(history.name for history in dated if not history.in_utc)
    if not as_written or not any(history.in_utc for history in dated):
        return ""
    return (
        f"The times of {listing(as_written)} name no zone, and were matched with the other histories' as if "
        "in UTC. If they are not, give their forecast_timezone: the correlation would come out too low."
    )
