"""The grid's losses and limits near an operating point, from the slopes of the AC equations themselves."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse.linalg import splu

from dispatch.arrays import Floats
from dispatch.opf.formulation import Model
from dispatch.opf.outcomes import grid_state
from dispatch.opf.variables import Unknown
from dispatch.study.conditions import Conditions

# Only a limit this near is worth a row, and only a bus with this share of the greatest effect on it.
_WATCHED_LOADING = 0.85
_LEAST_EFFECT = 0.02


@dataclass(frozen=True)
class Rows:
    """Each row times the buses' net injections, in MW, is equal to its side, or at most that."""

    by_bus: Floats
    side_mw: Floats


class LinearGrid:
    """Angles follow the injections. Voltages, taps and DC lines stay where the operating point has them."""

    def __init__(self, model: Model) -> None:
        self.model, self.bus_count = model, len(model.study.grid.network.buses.number)
        x, parameters, balances, limits, _ = model.problem.symbols()
        angles = model.variables.positions(Unknown.ANGLE)
        rows, self.is_reference = ca.vertcat(balances[: self.bus_count], limits), angles < 0
        self.evaluate = ca.Function(
            "slopes", [x, parameters], [rows, ca.jacobian(rows, x[angles[angles >= 0].tolist(), 0])]
        )

    def near(self, x: Floats, conditions: Conditions) -> tuple[Rows, Rows]:
        """A balance for each island, with its losses; and the limits that are near."""
        network = self.model.study.grid.network
        values, slopes = self.evaluate(x, self.model.data(conditions).row(0)[0])
        (mismatch, limits), slopes = (
            np.split(values.full().ravel(), [self.bus_count]),
            slopes.sparse().tocsr(),
        )
        state = grid_state(self.model, x, conditions)
        made_mw = np.bincount(network.generators.bus, state.generator_p_mw, self.bus_count) + state.wind_mw
        injected_mw = made_mw - state.demand_mw + network.base_mva * mismatch

        loading = np.sqrt(np.maximum(limits + 1, 0))  # a rating's row is the loading squared, less one
        watched, others = np.flatnonzero(loading > _WATCHED_LOADING), np.flatnonzero(~self.is_reference)
        wanted = slopes[np.r_[np.flatnonzero(self.is_reference), self.bus_count + watched]].toarray()
        effects = np.zeros((len(wanted), self.bus_count))
        if len(others):
            effects[:, others] = splu(slopes[others].T.tocsc()).solve(wanted.T).T
        at_references, on_limits = np.split(effects, [self.is_reference.sum()])

        balances = np.eye(self.bus_count)[self.is_reference] - at_references
        greatest = np.abs(on_limits).max(axis=1, initial=1e-9)
        shares = on_limits / greatest[:, None]
        shares[np.abs(shares) < _LEAST_EFFECT] = 0
        room_mw = network.base_mva * 2 * loading[watched] * (1 - loading[watched]) / greatest
        _, distinct = np.unique(
            shares.round(1), axis=0, return_index=True
        )  # a branch's two ends say the same
        return Rows(balances, balances @ injected_mw), Rows(
            shares[distinct], (shares @ injected_mw + room_mw)[distinct]
        )
