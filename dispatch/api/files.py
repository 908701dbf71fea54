"""Jobs that read or write users' files: wind records, a starter study, the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from dispatch.analysis import redispatch
from dispatch.analysis.front import DEFAULT_POINTS
from dispatch.analysis.progress import Progress, unwatched
from dispatch.api.answers import answer, verdict
from dispatch.api.arguments import (
    CapLike,
    CapMode,
    File,
    RiskOptions,
    StudyLike,
    apart,
    as_case,
    as_sampling,
    as_study,
)
from dispatch.api.output import checked_format, write
from dispatch.errors import InputError
from dispatch.grid.load import load_grid
from dispatch.reading.text import read_bytes
from dispatch.study.file.starter import starter_text
from dispatch.wind.records.read import read_records
from dispatch.wind.statistics.kernels import default_bandwidth_mw
from dispatch.wind.statistics.summary import deviation_statistics


def fit_wind(
    file: File,
    actuals_file: File | None = None,
    *,
    forecast: str | None = None,
    actual: str | None = None,
    where: Mapping[str, str] | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    forecast_timezone: str | None = None,
    actual_timezone: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The complete pairs in one file, or in a file of forecasts and a file of actuals, one row each."""
    records = read_records(
        [(str(path), read_bytes(path)) for path in (file, actuals_file) if path is not None],
        forecast,
        actual,
        where or {},
        unit=unit,
        decimal=decimal,
        date_order=date_order,
        forecast_timezone=forecast_timezone,
        actual_timezone=actual_timezone,
        sheet=sheet,
    )
    table = pd.DataFrame(
        {"time": records.times, "forecast_mw": records.forecast_mw, "actual_mw": records.actual_mw}
    )
    found = deviation_statistics(records.deviation_mw)
    spread = (
        f"Deviation (actual minus forecast): mean {found.mean_mw:.3f} MW, "
        f"standard deviation {found.std_mw:.3f} MW, from {found.min_mw:g} to {found.max_mw:g} MW."
    )
    return answer(
        table.assign(deviation_mw=records.deviation_mw),
        [*records.describe(), spread],
        records=len(records),
        skipped=records.skipped,
        mean_deviation_mw=found.mean_mw,
        std_deviation_mw=found.std_mw,
        skewness=found.skewness,
        excess_kurtosis=found.excess_kurtosis,
        bandwidth_mw=default_bandwidth_mw(records.deviation_mw),
        forecast_column=records.forecast_column.name,
        actual_column=records.actual_column.name,
        time_step_s=records.time_step and records.time_step.total_seconds(),
    )


def init_study(grid: File | Sequence[File], *, output: File | None = None) -> Path:
    """Write a starter study for a grid, by default named after it, in the working folder.

    A CGMES grid is a zip, a folder or a list of files.
    """
    return start_study(grid, output)[0]


def start_study(grid: File | Sequence[File], output: File | None) -> tuple[Path, tuple[str, ...]]:
    """Returns the grid's notes too."""
    loaded = load_grid(grid)
    path = Path(output or f"{Path(loaded.name).stem}.toml")
    checked_format(path, ("toml",))
    if path.exists():
        raise InputError(
            f"{path} exists already, and is left as it is. Choose another name for the new study."
        )
    write(path, starter_text(grid, path.parent, loaded).encode())
    return path, loaded.notes


def write_report(
    study: StudyLike = None,
    *,
    output: File = "report.html",
    cap: CapLike = None,
    wind_deviation_mw: float | None = None,
    wind_mw: Sequence[float] | None = None,
    cap_mode: CapMode = "at-most",
    engine: str = "auto",
    points: int = DEFAULT_POINTS,
    progress: Progress = unwatched,
    **options: Unpack[RiskOptions],
) -> pd.DataFrame:
    """Write the case as one HTML file that opens offline. The table is empty; `attrs` has the status."""
    from dispatch.report.files.html import html_report

    checked_format(output, ("html", "htm"))
    study, (events, sampling) = as_study(study), apart(options)
    case = as_case(study, cap, wind_deviation_mw, wind_mw, cap_mode, engine, **events)
    write(output, html_report(study, case, as_sampling(**sampling), points, progress))
    found = redispatch.redispatch(study, case).verdict
    facts = verdict(found) | {"curtailed_mw": found.dispatch and found.dispatch.curtailed_mw.sum()}
    return answer(None, [f"Wrote {output}.", str(facts["message"])], **facts, path=str(output))
