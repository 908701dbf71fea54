"""Which parts of a network hang together, and the network that is left when parts are taken out."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.grid.network import Branches, Buses, Generators, GridState, Network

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


def island_of_bus(network: Network, is_closed: Flags | slice = slice(None)) -> Ints:
    branches, size = network.branches, len(network.buses.number)
    ends = branches.from_bus[is_closed], branches.to_bus[is_closed]
    links = coo_array((np.ones(len(ends[0])), ends), (size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def live_buses(network: Network, is_closed: Flags, is_running: Flags, demand_mw: Floats) -> Flags:
    """Where open branches split an island, a piece carries on only with both demand and a generator."""
    whole, piece = island_of_bus(network), island_of_bus(network, is_closed)
    is_split = np.bincount(piece)[piece] < np.bincount(whole)[whole]
    is_supplied = np.isin(piece, piece[network.generators.bus[is_running]])
    return ~is_split | (is_supplied & np.isin(piece, piece[demand_mw != 0]))


def reference_buses(network: Network, state: GridState) -> Ints:
    """One in each live island: its slack, or else its first running generator's bus."""
    generator_buses = network.generators.bus[state.is_running]
    candidates = np.r_[np.flatnonzero(network.buses.is_slack & state.is_live), generator_buses]
    islands = island_of_bus(network, state.is_closed)[candidates]
    return np.sort(candidates[np.unique(islands, return_index=True)[1]])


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
