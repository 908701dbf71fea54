"""The grid's losses and limits near an operating point: loss factors and PTDFs, from the AC slopes."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse.linalg import splu

from dispatch.arrays import Floats
from dispatch.grid.islands import island_references
from dispatch.opf.components.buses import ACTIVE_POWER, ANGLE
from dispatch.opf.formulation import Formulation
from dispatch.study.conditions import Conditions

# Only a limit this near is worth a row: for a rating, a loading of 85 %.
_WATCHED_ROOM = 1 - 0.85**2
# Of the greatest effect on a limit, the share below which a bus is left out of its row.
_LEAST_EFFECT = 0.02


@dataclass(frozen=True)
class Rows:
    """Each row times the buses' net injections, in MW, is equal to its side, or at most that."""

    by_bus: Floats
    side_mw: Floats

    def row(self, k: int) -> "Rows":
        return Rows(self.by_bus[k : k + 1], self.side_mw[k : k + 1])


Near = tuple[Rows, dict[int, Rows]]
"""A balance for each island, with its losses; and each limit that is near, by its row in the hour."""


class LinearGrid:
    """Angles follow the injections. Voltages, taps and DC lines stay where the operating point has them."""

    def __init__(self, hour: Formulation) -> None:
        self.hour, self.bus_count = hour, len(hour.snapshot.network.buses.number)
        x, parameters, balances, limits, _ = hour.problem.symbols()
        self.balance_rows = hour.snapshot.block(ACTIVE_POWER).rows[0].positions
        self.angles = hour.snapshot.variables[ANGLE]
        rows = ca.vertcat(balances[self.balance_rows.tolist()], limits)
        slopes = ca.jacobian(rows, x[self.angles.positions[self.angles.is_free].tolist(), 0])
        self.evaluate = ca.Function("slopes", [x, parameters], [rows, slopes])

    def near(self, x: Floats, conditions: Conditions) -> Near:
        network, parameters = self.hour.snapshot.network, self.hour.data(conditions).row(0)[0]
        values, slopes = self.evaluate(x, parameters)
        mismatch, limits = np.split(values.full().ravel(), [self.bus_count])
        drawn = self.hour.problem.parts[0].core(without_network(self.hour, x), parameters)[0].full().ravel()
        injected_mw = network.base_mva * (mismatch - drawn[self.balance_rows])

        is_reference = island_references(network, conditions.is_closed) == np.arange(self.bus_count)
        others, watched = np.flatnonzero(~is_reference), np.flatnonzero(limits > -_WATCHED_ROOM)
        slopes = slopes.sparse().tocsr()[:, (np.cumsum(self.angles.is_free) - 1)[others]]
        wanted = slopes[np.r_[np.flatnonzero(is_reference), self.bus_count + watched]].toarray()
        effects = np.zeros((len(wanted), self.bus_count))
        if len(others):
            effects[:, others] = splu(slopes[others].T.tocsc()).solve(wanted.T).T
        at_references, on_limits = np.split(effects, [is_reference.sum()])
        balances = np.eye(self.bus_count)[is_reference] - at_references

        greatest = np.abs(on_limits).max(axis=1, initial=0)
        moves = greatest > 1e-9  # the others are no limits of the grid
        shares = on_limits[moves] / greatest[moves, None]
        shares[np.abs(shares) < _LEAST_EFFECT] = 0
        sides_mw = shares @ injected_mw - network.base_mva * limits[watched[moves]] / greatest[moves]
        # A branch's two ends say the same, and the fuller one counts.
        order = np.argsort(-limits[watched[moves]], kind="stable")
        distinct = order[np.unique(shares[order].round(1), axis=0, return_index=True)[1]].tolist()
        near = {int(watched[moves][k]): Rows(shares, sides_mw).row(k) for k in sorted(distinct)}
        return Rows(balances, balances @ injected_mw), near


def without_network(model: Formulation, x: Floats) -> Floats:
    """One snapshot's x with the AC variables at their start.

    Injections are reckoned there, in every model.
    """
    x = x.copy()
    for variable in model.snapshot.variables.values():
        if variable.is_ac:
            x[variable.positions[variable.is_free]] = variable.start[variable.is_free]
    return x
