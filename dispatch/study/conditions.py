"""The conditions of an AC state: all that may differ between two solves of one study."""

import hashlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.grid.islands import live_buses
from dispatch.study.model import Study
from dispatch.study.quantity import Quantity


@dataclass(frozen=True)
class Conditions:
    """They are data for the engines, so none of them makes a new formulation.

    For many solves, `wind_mw` has a row for each *lane*. So may any other field; one without is shared.
    """

    wind_mw: Floats
    """By farm: what the wind allows."""
    is_connected: Flags
    """By farm."""
    least_curtailed: Floats
    """By farm, as a share of the wind available. So is `most_curtailed`."""
    most_curtailed: Floats
    demand_mw: Floats
    """By bus, as are `demand_mvar` and `is_live`."""
    demand_mvar: Floats
    is_live: Flags
    is_closed: Flags
    """By branch."""
    is_dc_closed: Flags
    """By DC line."""
    is_running: Flags
    """By generator. One that is not has no P, no Q, no cost and no emissions."""
    p_min_mw: Floats
    """By generator, while it runs, as is `p_max_mw`. They lie within the study's limits, and may meet."""
    p_max_mw: Floats
    fuel_price_eur_per_gj: Floats
    """In the order of the study's fuels."""
    rating_factor: Floats
    """One number, which multiplies every branch's rating."""
    voltage_margin_pu: Floats
    """One number, which widens every bus's limits. It is at most the study's own."""

    @classmethod
    def of(cls, study: Study) -> "Conditions":
        """The study as written, at the offered wind. For a step of a day, as planned."""
        if study.step:
            return study.step.conditions
        whole = cls.at_full_capacity(study)
        available_mw = np.full(len(whole.p_max_mw), np.inf)
        available_mw[study.generators] = [plant.available_mw for plant in study.plants]
        is_running = available_mw >= whole.p_min_mw
        p_max_mw = np.where(is_running, np.minimum(whole.p_max_mw, available_mw), whole.p_max_mw)
        return replace(whole, is_running=is_running, p_max_mw=p_max_mw)

    @classmethod
    def at_full_capacity(cls, study: Study) -> Self:
        """With every plant on, whatever is available in the study's own hour."""
        network = study.grid.network
        p_min_mw, p_max_mw = network.generators.p_min_mw.copy(), network.generators.p_max_mw.copy()
        p_min_mw[study.generators] = [plant.p_min_mw for plant in study.plants]
        p_max_mw[study.generators] = [plant.p_max_mw for plant in study.plants]
        return cls(
            wind_mw=study.offers_mw,
            is_connected=np.ones(len(study.farms), bool),
            least_curtailed=np.zeros(len(study.farms)),
            most_curtailed=np.zeros(len(study.farms)),
            demand_mw=network.buses.demand_mw,
            demand_mvar=network.buses.demand_mvar,
            is_live=np.ones(len(network.buses.number), bool),
            is_closed=np.ones(len(network.branches.name), bool),
            is_dc_closed=np.ones(len(network.dc_lines.name), bool),
            is_running=np.ones(len(network.generators.bus), bool),
            p_min_mw=p_min_mw,
            p_max_mw=p_max_mw,
            fuel_price_eur_per_gj=np.array([fuel.price_eur_per_gj for fuel in study.fuels.values()], float),
            rating_factor=np.ones(1),
            voltage_margin_pu=np.zeros(1),
        )

    @classmethod
    def stacked(cls, lanes: list["Conditions"]) -> Self:
        """One lane for each. What they all have in common stays shared."""
        rows = {name: np.array([getattr(lane, name) for lane in lanes]) for name in vars(lanes[0])}
        shared = {name: each[0] for name, each in rows.items() if (each == each[0]).all()}
        return cls(**(rows | shared)).at_wind(rows["wind_mw"])

    @property
    def lane_count(self) -> int:
        return len(self.wind_mw)

    @property
    def digest(self) -> str:
        """For cache keys."""
        return hashlib.sha256(b"".join(field.tobytes() for field in vars(self).values())).hexdigest()

    @property
    def available_mw(self) -> Floats:
        """By farm: the wind that can reach the grid."""
        return self.wind_mw * self.is_connected

    @property
    def may_curtail(self) -> bool:
        return bool((self.most_curtailed > self.least_curtailed).any())

    def at_wind(self, wind_mw: Floats) -> Self:
        """With rows of winds, a lane for each."""
        return replace(self, wind_mw=wind_mw)

    def repeated(self, lane_count: int = 1) -> Self:
        return self.at_wind(np.tile(self.wind_mw, (lane_count, 1)))

    def take(self, lanes: Ints | slice | int) -> Self:
        return replace(self, **{name: field[lanes] for name, field in vars(self).items() if field.ndim > 1})

    def curtailable(self) -> Self:
        return replace(self, most_curtailed=np.ones(self.most_curtailed.shape))

    def within(self, lowest_mw: Floats, highest_mw: Floats) -> Self:
        """With each generator's range cut to this one, or to its own end that is nearest it."""
        p_min_mw, p_max_mw = (np.clip(end, self.p_min_mw, self.p_max_mw) for end in (lowest_mw, highest_mw))
        return replace(self, p_min_mw=p_min_mw, p_max_mw=p_max_mw)

    def unramped(self, study: Study) -> Self:
        """Without the limits that a day's neighbouring steps set. A recovery from an outage ignores them."""
        own = study.step.unramped if study.step else self
        return replace(self, p_min_mw=own.p_min_mw, p_max_mw=own.p_max_mw)

    def in_emergency(self, study: Study) -> Self:
        """With the limits that hold after an outage."""
        return replace(
            self,
            rating_factor=np.array([study.security.rating_factor]),
            voltage_margin_pu=np.array([study.security.voltage_margin_pu]),
        )

    def without(
        self, study: Study, generators: Flags, branches: Flags, dc_lines: Flags | None = None
    ) -> Self:
        """After these are lost, in one lane. What they cut off is lost with them, but its demand stays."""
        network = study.grid.network
        is_running, is_closed = self.is_running & ~generators, self.is_closed & ~branches
        is_dc_closed = self.is_dc_closed if dc_lines is None else self.is_dc_closed & ~dc_lines
        is_live = self.is_live & live_buses(network, is_closed, is_running, self.demand_mw, is_dc_closed)
        return replace(
            self,
            is_connected=self.is_connected & is_live[study.farm_buses],
            is_live=is_live,
            is_closed=is_closed & is_live[network.branches.from_bus],
            is_dc_closed=is_dc_closed & is_live[network.dc_lines.from_bus] & is_live[network.dc_lines.to_bus],
            is_running=is_running & is_live[network.generators.bus],
        )

    def plant_rates(self, study: Study, quantity: Quantity, p_mw: Floats) -> Floats:
        """As `Study.plant_rates`, at these fuel prices, and zero for a plant that does not run."""
        rates = study.plant_rates(quantity, p_mw)
        if quantity is Quantity.COST:
            for k, fuel in enumerate(study.fuels.values()):
                if (rise := self.fuel_price_eur_per_gj[..., k] - fuel.price_eur_per_gj).any():
                    for plant in study.burning(fuel.name):
                        rates[..., plant] += rise * study.plants[plant].curves[Quantity.HEAT](
                            p_mw[..., plant]
                        )
        return rates * self.is_running[..., study.generators]


def own_maxima_mw(study: Study) -> Floats:
    """By plant, the most that it can give in the study's hour, however long it has."""
    allowed_mw = Conditions.of(study).p_max_mw
    return np.array([allowed_mw[p.generator] if p.follows_availability else p.p_max_mw for p in study.plants])
