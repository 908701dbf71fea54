"""Check a grid against its file: the saved voltages, through our admittances, must give the saved powers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, eye_array
from scipy.sparse.linalg import spsolve

from dispatch.arrays import Complexes, Flags, Floats
from dispatch.grid.model import Grid
from dispatch.grid.network import Network

_STALE = "Warning: the file's saved state is stale, or depends on something that is not modelled here."
# What a converged power flow may leave at a bus: the lesser of these.
_LEFT_MVA, _LEFT_SHARE_OF_DEMAND = 1.0, 0.005
_FEWEST_DECIMALS = {"vm_pu": 3, "va_deg": 2}


@dataclass(frozen=True)
class SavedState:
    """Both are indexed by the file's bus numbers."""

    voltages: pd.DataFrame
    """Columns vm_pu and va_deg."""
    supply: pd.DataFrame
    """Columns p_mw and q_mvar: all that is injected but the grid's demand. NaN where the file is silent."""

    @property
    def is_solved(self) -> bool:
        """A flat start has one angle everywhere."""
        return bool(self.given.va_deg.nunique() > 1)

    @property
    def given(self) -> pd.DataFrame:
        """The voltages that can be used."""
        return self.voltages[np.isfinite(self.voltages).all(axis=1) & (self.voltages.vm_pu > 0)]


@np.errstate(all="ignore")  # a saved value out of all range is not compared, and never stops the grid
def checked_against(grid: Grid, saved: SavedState) -> Grid:
    """With a note of how well the state is reproduced, if it is a solved one. A warning comes first."""
    if not saved.is_solved:
        return grid
    buses, admittance_mva = grid.network.buses, _bus_admittances_pu(grid.network) * grid.network.base_mva
    voltages = _by_position(grid, saved.given).groupby(level=0).first()
    given = voltages.reindex(range(len(buses.number)))
    voltage = (given.vm_pu * np.exp(1j * np.radians(given.va_deg))).to_numpy()
    supply = _by_position(grid, saved.supply)
    injection = -np.array([buses.demand_mw, buses.demand_mvar])
    np.add.at(injection.T, supply.index.to_numpy(), supply[["p_mw", "q_mvar"]].to_numpy(float))

    is_idle = ~injection.any(axis=0) & ~np.isin(range(len(voltage)), grid.network.generators.bus)
    voltage = _with_idle_buses(admittance_mva, voltage, np.isnan(voltage) & is_idle)
    found_mva = voltage * np.conj(admittance_mva @ voltage)
    miss = abs(np.array([found_mva.real, found_mva.imag]) - injection)
    is_compared = given.vm_pu.notna().to_numpy() & np.isfinite(miss).any(axis=0)
    if not is_compared.any():
        return grid
    miss = np.where(is_compared & np.isfinite(miss), miss, 0)
    rounding_pu = _rounding(voltages, "vm_pu") + np.radians(_rounding(voltages, "va_deg"))
    left_mva = min(_LEFT_MVA, _LEFT_SHARE_OF_DEMAND * abs(buses.demand_mw).sum() or _LEFT_MVA)
    is_off = miss > left_mva + rounding_pu * abs(admittance_mva).sum(axis=1)
    if is_off.any():
        return replace(grid, notes=(_warning(grid, miss * is_off, is_compared), *grid.notes))
    return replace(grid, notes=(*grid.notes, _agreement(grid, miss, is_compared, left_mva)))


def is_stale(grid: Grid) -> bool:
    return any(note.startswith(_STALE) for note in grid.notes)


def _agreement(grid: Grid, miss: Floats, is_compared: Flags, left_mva: float) -> str:
    count, own = is_compared.sum(), (grid.network.buses.number >= 0).sum()
    where = "every bus" if count == own else f"the {count:,} of {own:,} buses where it can be compared"
    why = " The rounding of its voltages can explain that much." if miss.max() > left_mva else ""
    return (
        "Checked against the file's solved state: its voltages, put through this model, reproduce its "
        f"injections within {_size(miss[0].max())} MW and {_size(miss[1].max())} Mvar at {where}.{why}"
    )


def _warning(grid: Grid, miss: Floats, is_compared: Flags) -> str:
    worst = " and ".join(
        f"{_size(row.max())} {unit} at bus {grid.bus_label(grid.network.buses.number[row.argmax()])}"
        for row, unit in zip(miss, ("MW", "Mvar"), strict=True)
        if row.any()
    )
    return (
        f"{_STALE} Its voltages, put through this model, miss its injections by more than rounding explains "
        f"at {miss.any(axis=0).sum():,} of {is_compared.sum():,} buses: by up to {worst}."
    )


def _size(amount: float) -> str:
    """Rounded up, to two figures."""
    step = 10 ** np.floor(np.log10(amount := max(amount, 0.001)) - 1)
    return f"{np.ceil(amount / step) * step:,.10g}"


def _by_position(grid: Grid, table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of buses that are not in service."""
    numbers = [grid.origin.fused_buses.get(number, number) for number in table.index]
    position = pd.Index(grid.network.buses.number).get_indexer(numbers)
    return table.set_axis(position)[position >= 0]


def _bus_admittances_pu(network: Network) -> csr_array:
    branches, own = network.branches, np.arange(len(network.buses.number))
    start, end = branches.from_bus, branches.to_bus
    values = [branches.y_ff_pu, branches.y_ft_pu, branches.y_tf_pu, branches.y_tt_pu, network.buses.shunt_pu]
    places = np.r_[start, start, end, end, own], np.r_[start, end, start, end, own]
    return coo_array((np.concatenate(values), places), (len(own), len(own))).tocsr()


def _with_idle_buses(admittance: csr_array, voltage: Complexes, wanted: Flags) -> Complexes:
    """A star point or an open end has no saved voltage, but no current enters there, and that fixes it."""
    if not wanted.any():
        return voltage
    rows, known = admittance[wanted], np.where(wanted, 0, voltage)
    leak = 1e-9 * eye_array(wanted.sum())  # or a part with no saved voltage at all would be singular
    filled = voltage.copy()
    filled[wanted] = spsolve((rows[:, wanted] + leak).tocsc(), -(rows @ known))
    return filled


def _rounding(voltages: pd.DataFrame, column: str) -> float:
    """Half of the last decimal place that the file prints."""
    values = voltages[column].to_numpy(float)
    places = range(_FEWEST_DECIMALS[column], 8)
    return 0.5 * 10.0 ** -next((k for k in places if abs(values.round(k) - values).max() < 1e-10), 8)
