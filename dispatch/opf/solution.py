"""What is asked of the optimal power flow, and what it answers, in users' units."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from dispatch.arrays import Floats
from dispatch.grid.checks.replay import PowerFlowCheck
from dispatch.grid.network import GridState
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity


class Status(StrEnum):
    OPTIMAL = "optimal"
    CAP_UNREACHABLE = "cap_unreachable"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
    GIVEN = "given"
    """The operator's own schedule. It was not solved for, and may not balance."""


SOLVED_STATUSES = (Status.OPTIMAL, Status.CAP_UNREACHABLE, Status.INFEASIBLE, Status.FAILED)


@dataclass(frozen=True)
class Goal:
    """Minimise one quantity with another at most, or exactly, at a cap."""

    minimised: Quantity = Quantity.COST
    capped: Quantity = Quantity.CO2
    exact: bool = False


@dataclass(frozen=True)
class Imbalance:
    """`amount` is positive for a shortage or for emissions above their cap, negative for an excess."""

    what: str
    unit: str
    amount: float
    bus: int | None = None


@dataclass(frozen=True)
class BlockingLimit:
    """One of a set of limits that, eased together from `value` to `needed`, let the grid balance."""

    element: str
    kind: str
    """Such as "rating" or "minimum voltage"."""
    unit: str
    value: float
    needed: float
    bus: int | None = None
    """A position in the network, as is `branch`, where the DC lines follow the branches."""
    branch: int | None = None

    @property
    def ease_by(self) -> float:
        return abs(self.needed - self.value)


@dataclass(frozen=True)
class Dispatch:
    """An operating point within every limit of the grid and the plants."""

    totals: Mapping[Quantity, float]
    p_mw: Floats
    """By plant, as are `q_mvar` and each of `plant_rates`."""
    q_mvar: Floats
    plant_rates: Mapping[Quantity, Floats]
    curtailed_mw: Floats
    """By farm."""
    losses_mw: float
    state: GridState
    cap_price: float | None
    """What tightening the cap by one unit adds to the minimised quantity: for cost and CO2, EUR/t.

    None at an extreme, where it has no meaning.
    """
    bus_prices: Floats | None
    """What one more MW of demand at each bus adds to the minimised quantity. None at an extreme."""

    @property
    def cost_eur_per_h(self) -> float:
        return self.totals[Quantity.COST]

    @property
    def co2_t_per_h(self) -> float:
        return self.totals[Quantity.CO2]


@dataclass(frozen=True)
class Solution:
    status: Status
    message: str
    """For any status but `optimal`, a sentence that says why. For `given`, how it fits the grid."""
    conditions: Conditions
    cap: float | None
    dispatch: Dispatch | None
    """None when `infeasible` or `failed`."""
    cap_miss: float
    """For `cap_unreachable`, the capped quantity less its cap. Otherwise zero."""
    imbalances: tuple[Imbalance, ...]
    engine: str
    iterations: int
    residual_pu: float | None
    check: PowerFlowCheck | None = None
    """The replay through pandapower's power flow, for a solution that is shown as an answer."""
    blocking_limits: tuple[BlockingLimit, ...] = ()
    """For a single answer that is `infeasible`: see `easing`."""

    @property
    def wind_mw(self) -> Floats:
        return self.conditions.wind_mw
