"""The transformers whose taps a study frees."""

from itertools import compress

import numpy as np

from dispatch.grid.model import Grid
from dispatch.study.file.errors import Location, StudyError, suggestion
from dispatch.study.file.schema import FreeTapsEntry, StudyFile
from dispatch.study.model import FreeTap


def free_taps(file: StudyFile, grid: Grid) -> tuple[FreeTap, ...]:
    branches, off = grid.network.branches, grid.whole_rows(file.grid.branches_out_of_service)
    taps: dict[int, FreeTap] = {}
    for row, entry in enumerate(file.free_taps):
        place = Location("free_taps", row)
        if entry.ratio_min > entry.ratio_max:
            cause = f"the minimum, {entry.ratio_min:g}, is above ratio_max, {entry.ratio_max:g}."
            raise StudyError(place.at("ratio_min"), cause)
        for branch in _tap_branches(entry, grid, off, place.at("branches")):
            if branch in taps:
                raise StudyError(place.at("branches"), f'"{branches.name[branch]}" is freed twice.')
            taps[branch] = FreeTap(branch, entry.ratio_min, entry.ratio_max)
    return tuple(taps.values())


def _tap_branches(entry: FreeTapsEntry, grid: Grid, off: list[str], place: Location) -> list[int]:
    branches = grid.network.branches
    if entry.branches is None:
        off_nominal = np.flatnonzero(np.abs(branches.tap_ratio - 1) > 1e-9).tolist()
        if not off_nominal:
            raise StudyError(place, "no transformer has an off-nominal ratio. Name the ones to free.")
        return off_nominal
    names = [name for name in grid.whole_rows(entry.branches) if name not in off]
    for name in names:
        if name not in branches.name:
            transformers = compress(branches.name, np.isfinite(branches.tap_ratio))
            raise StudyError(
                place, f'there is no branch "{name}" in service. {suggestion(name, transformers)}'
            )
        if np.isnan(branches.tap_ratio[branches.name.index(name)]):
            raise StudyError(place, f'"{name}" is a line, not a transformer.')
    return [branches.name.index(name) for name in names]
