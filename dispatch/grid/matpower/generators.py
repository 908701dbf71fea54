"""The generators of a MATPOWER case, with their limits and costs."""

import numpy as np

from dispatch.curve import Curve
from dispatch.errors import InputError
from dispatch.grid.islands import listed
from dispatch.grid.matpower.case import Case, Rows
from dispatch.grid.matpower.fields import Table
from dispatch.grid.network import Generators
from dispatch.grid.piecewise import convex_curve

_PIECEWISE, _POLYNOMIAL = 1, 2
_NEGLIGIBLE_MVAR_PER_MW = 0.002
_COST_HEADER = 4
"""Model, start-up cost, shut-down cost, and the number of points or coefficients."""


def case_generators(case: Case, notes: list[str]) -> Generators:
    """Those in service, with buses by number."""
    _check_limits(case.gen)
    _check_power_factors(case.gen, notes)
    count, gen = len(case.gen.frame), case.gen.frame[case.gen.frame.in_service]
    costs = case.gencost
    if costs and len(costs.values) not in (0, count, 2 * count):
        raise InputError(
            f"{costs.file}: {costs.name} has {len(costs.values)} rows for {count} generators. "
            "It needs one each, or two with reactive costs."
        )
    return Generators(
        bus=gen.bus.to_numpy(),
        p_min_mw=gen.pmin.to_numpy(),
        p_max_mw=gen.pmax.to_numpy(),
        q_min_mvar=gen.qmin.to_numpy(),
        q_max_mvar=gen.qmax.to_numpy(),
        cost_eur_per_h=tuple(_cost(costs, row) for row in gen.index),
        q_cost_eur_per_h=tuple(_cost(costs, count + row) for row in gen.index),
    )


def _check_limits(rows: Rows) -> None:
    gen = rows.frame
    cut = np.zeros(len(gen), bool)
    for p_mw in (gen.pmin, gen.pmax):
        share = (p_mw - gen.pc1) / (gen.pc2 - gen.pc1)
        cut |= gen.qc1max + share * (gen.qc2max - gen.qc1max) < gen.qmax - 1e-9
        cut |= gen.qc1min + share * (gen.qc2min - gen.qc1min) > gen.qmin + 1e-9
    faults = {
        "PMIN ({pmin:g}) leaves no room below PMAX ({pmax:g})": ~(gen.pmax - gen.pmin >= 0),
        "QMIN ({qmin:g}) leaves no room below QMAX ({qmax:g})": ~(gen.qmax - gen.qmin >= 0),
        "PQ capability curves (PC1 to QC2MAX) are not modelled": cut & (gen.pc1 != gen.pc2),
    }
    for cause, where in faults.items():
        rows.refuse(where & gen.in_service, cause)


def _check_power_factors(rows: Rows, notes: list[str]) -> None:
    """MATPOWER ties Q to P for a pure consumer that has exactly one reactive limit other than zero."""
    gen = rows.frame
    tied = gen.in_service & (gen.pmin < 0) & (gen.pmax == 0) & ((gen.qmin == 0) != (gen.qmax == 0))
    matters = gen.qmax - gen.qmin > _NEGLIGIBLE_MVAR_PER_MW * -gen.pmin
    rows.refuse(tied & matters, "dispatchable loads with a constant power factor are not modelled")
    if tied.any():
        which = listed("generator row", gen.index[tied] + 1)
        notes.append(f"Q is left free within its tiny range, not tied to P, for the loads in {which}.")


def _cost(table: Table | None, row: int) -> Curve | None:
    if table is None or row >= len(table.values):
        return None
    header, data = np.split(table.values[row], [_COST_HEADER])
    if len(header) < _COST_HEADER or header[0] not in (_PIECEWISE, _POLYNOMIAL):
        raise table.fault(row, "a cost starts with its model (1 or 2), two start and stop costs, and NCOST")
    model, count = header[0], header[-1]
    needed = 2 * count if model == _PIECEWISE else count
    if not (count.is_integer() and 0 <= needed <= len(data)):
        raise table.fault(row, f"NCOST is {count:g}, but {len(data)} numbers follow")
    data = data[: int(needed)]
    if not np.isfinite(data).all():
        raise table.fault(row, "a cost is not a finite number")
    if model == _POLYNOMIAL or not count:
        return Curve(tuple(np.trim_zeros(data, "f")[::-1].tolist()) or (0.0,))
    try:
        return convex_curve(data.reshape(-1, 2))
    except ValueError as error:
        raise table.fault(row, str(error)) from None
