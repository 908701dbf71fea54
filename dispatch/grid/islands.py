"""Which parts of a network hang together, and the network that is left when parts are taken out."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dispatch.arrays import Flags, Ints
from dispatch.errors import InputError
from dispatch.grid.network import Branches, Buses, Generators, Network

Table = TypeVar("Table", Buses, Branches, Generators)
_LISTED = 8


def listed(noun: str, items: Iterable[object]) -> str:
    """Such as "bus 4" or "buses 4, 7, 9", cut short if there are many."""
    names = [str(item) for item in items]
    if len(names) > 1:
        noun += "es" if noun.endswith(("s", "ch")) else "s"
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"{noun} {', '.join(names[:_LISTED])}{more}"


def rows(table: Table, keep: Flags) -> Table:
    columns = {field.name: getattr(table, field.name) for field in fields(table)}
    kept = {
        name: column[keep] if isinstance(column, np.ndarray) else tuple(column[k] for k in keep.nonzero()[0])
        for name, column in columns.items()
    }
    return replace(table, **kept)  # type: ignore[arg-type]


def island_of_bus(network: Network) -> Ints:
    branches, size = network.branches, len(network.buses.number)
    links = coo_array((np.ones(len(branches.name)), (branches.from_bus, branches.to_bus)), (size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def live_part(network: Network, place: str) -> Network:
    """Drop the islands that have neither demand nor generation. Any other keeps its first slack."""
    buses, island = network.buses, island_of_bus(network)
    used = (buses.demand_mw != 0) | (buses.demand_mvar != 0)
    used[network.generators.bus] = True
    live = np.isin(island, island[used])
    if not live.any():
        raise InputError(f"{place}: no demand and no generator is in service.")
    adrift = live & ~np.isin(island, island[buses.is_slack])
    if adrift.any():
        numbers = buses.number[(island == island[adrift][0]) & (buses.number >= 0)]
        raise InputError(
            f"{place}: the island of {listed('bus', numbers)} has demand or generation, but no slack bus."
        )
    slacks = buses.is_slack.nonzero()[0]
    firsts = slacks[np.unique(island[slacks], return_index=True)[1]]
    buses = replace(buses, is_slack=np.isin(np.arange(len(island)), firsts))
    position = np.cumsum(live) - 1
    branches = rows(network.branches, live[network.branches.from_bus])
    return Network(
        network.base_mva,
        rows(buses, live),
        replace(branches, from_bus=position[branches.from_bus], to_bus=position[branches.to_bus]),
        replace(network.generators, bus=position[network.generators.bus]),
    )
