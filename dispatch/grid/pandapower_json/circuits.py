"""A row of lines or transformers in `parallel` as one row for each circuit, so that each can trip alone."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dispatch.errors import InputError
from dispatch.grid.islands import listed
from dispatch.grid.model import Element, Grid
from dispatch.limits import MAX_BRANCHES

_SWITCH_TYPES = {"line": "l", "trafo": "t"}


def split_circuits(name: str, net: Any) -> dict[Element, Element]:
    """Each row keeps its first circuit. Returns the rows added, each with the row that it came from."""
    tables = {element: net[element] for element in _SWITCH_TYPES}
    counts = {element: table.parallel.where(table.parallel % 1 == 0, 1) for element, table in tables.items()}
    if sum(count.sum() for count in counts.values()) > MAX_BRANCHES:
        raise InputError(f"{name} has more circuits in parallel than the limit of {MAX_BRANCHES:,} branches.")
    first_of: dict[Element, Element] = {}
    for element, table in tables.items():
        if not (counts[element] > 1).any():
            continue
        table = table.assign(parallel=table.parallel / counts[element], file_row=0)
        firsts = table.index.repeat(counts[element].astype(int) - 1)
        labels = pd.Index(table.index.max() + 1 + np.arange(len(firsts)))
        # Named after every row of the file, so that each of those keeps its name.
        net[element] = pd.concat([table, table.loc[firsts].set_axis(labels).assign(file_row=1)])
        _copy_switches(net, element, pd.DataFrame({"element": firsts, "copy": labels}))
        first_of |= {(element, label): (element, first) for label, first in zip(labels, firsts, strict=True)}
    return first_of


def with_circuits(grid: Grid, first_of: dict[Element, Element]) -> Grid:
    """With the names of the circuits that share a row, and a note on them."""
    name_of = {grid.origin.branch_elements[name]: name for name in grid.network.branches.name}
    others: dict[str, tuple[str, ...]] = {}
    for added, first in first_of.items():
        if added in name_of:
            others[name_of[first]] = (*others.get(name_of[first], ()), name_of[added])
    if not others:
        return grid
    rows = listed("branch", (" with ".join([first, ", ".join(rest)]) for first, rest in others.items()))
    note = (
        "Circuits in parallel trip one by one. In a study's free_taps and branches_out_of_service, "
        f"the first one's name stands for them all: {rows}."
    )
    return replace(grid, notes=(*grid.notes, note), origin=replace(grid.origin, other_circuits=others))


def _copy_switches(net: Any, element: str, copies: pd.DataFrame) -> None:
    switches = net.switch[net.switch.et == _SWITCH_TYPES[element]].merge(copies, on="element")
    if len(switches):
        switches = switches.assign(element=switches["copy"]).drop(columns="copy")
        net.switch = pd.concat([net.switch, switches.set_axis(net.switch.index.max() + 1 + switches.index)])
