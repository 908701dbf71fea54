"""Which parts of a network hang together, and the network that is left when parts are taken out."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dispatch.arrays import Flags, Floats, Ints
from dispatch.errors import InputError
from dispatch.grid.network import Branches, Buses, DcLines, Generators, GridState, Network

Table = TypeVar("Table", Buses, Branches, Generators, DcLines)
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


def island_of_bus(
    network: Network, is_closed: Flags | slice = slice(None), is_dc_closed: Flags | slice = slice(0)
) -> Ints:
    """Joined by branches, and by no DC line unless it is asked for."""
    branches, lines, size = network.branches, network.dc_lines, len(network.buses.number)
    start = np.r_[branches.from_bus[is_closed], lines.from_bus[is_dc_closed]]
    end = np.r_[branches.to_bus[is_closed], lines.to_bus[is_dc_closed]]
    links = coo_array((np.ones(len(start)), (start, end)), (size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def island_references(network: Network, is_closed: Flags) -> Ints:
    """By bus: its island's slack if that still has one, or else any of its buses."""
    island, slacks = island_of_bus(network, is_closed), np.flatnonzero(network.buses.is_slack)
    reference = np.zeros(len(island), np.int64)
    reference[island] = np.arange(len(island))
    reference[island[slacks]] = slacks
    return reference[island]


def bridges(network: Network, is_closed: Flags) -> Flags:
    """The closed branches whose loss alone would split an island, by Tarjan's depth-first search."""
    links: list[list[tuple[int, int]]] = [[] for _ in network.buses.number]
    from_bus, to_bus = network.branches.from_bus.tolist(), network.branches.to_bus.tolist()
    for k in np.flatnonzero(is_closed).tolist():
        links[from_bus[k]].append((to_bus[k], k))
        links[to_bus[k]].append((from_bus[k], k))
    is_bridge, depth, lowest = np.zeros(len(is_closed), bool), [0] * len(links), [0] * len(links)
    for root in range(len(links)):
        path = [] if depth[root] else [(root, -1)]
        while path:
            bus, arrival = path[-1]
            if not depth[bus]:
                depth[bus] = lowest[bus] = len(path)
            if links[bus]:
                other, k = links[bus].pop()
                if not depth[other]:
                    path.append((other, k))
                elif k != arrival:
                    lowest[bus] = min(lowest[bus], depth[other])
            elif path.pop() and path:
                is_bridge[arrival] = lowest[bus] == depth[bus]
                lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[bus])
    return is_bridge


def live_buses(
    network: Network,
    is_closed: Flags,
    is_running: Flags,
    demand_mw: Floats,
    is_dc_closed: Flags | slice = slice(None),
) -> Flags:
    """Where outages split the grid, a piece carries on only with both demand and a generator.

    A DC line holds a piece together as a branch does, unless an outage leaves it nothing to serve.
    """
    sources, loads = _own_sources(network, is_running), np.flatnonzero(demand_mw)
    if network.dc_lines.name:
        is_dc_closed = _leading_somewhere(network, is_closed, is_dc_closed, np.r_[sources, loads])
    whole = island_of_bus(network, is_dc_closed=slice(None))
    piece = island_of_bus(network, is_closed, is_dc_closed)
    is_split = np.bincount(piece)[piece] < np.bincount(whole)[whole]
    return ~is_split | (np.isin(piece, piece[sources]) & np.isin(piece, piece[loads]))


def _own_sources(network: Network, is_running: Flags) -> Ints:
    """The buses of running generators. An equivalent's voltage keeps no island alive."""
    own = network.own_generators
    return network.generators.bus[own[is_running[own]]]


def _leading_somewhere(
    network: Network, is_closed: Flags | slice, is_dc_closed: Flags | slice, used_buses: Ints
) -> Flags:
    """The closed DC lines that have, in the island at each end, a used bus or another converter."""
    lines, island = network.dc_lines, island_of_bus(network, is_closed)
    ends = island[np.array([lines.from_bus, lines.to_bus])]
    users = np.bincount(np.r_[island[used_buses], ends[:, is_dc_closed].ravel()], minlength=len(island))
    leads = np.zeros(len(lines.name), bool)
    leads[is_dc_closed] = (users[ends[:, is_dc_closed]] > 1).all(axis=0)
    return leads


def reference_buses(network: Network, state: GridState) -> Ints:
    """One in each live island: its slack, or else the bus of its first running generator or converter."""
    lines = network.dc_lines
    candidates = np.r_[
        np.flatnonzero(network.buses.is_slack & state.is_live),
        _own_sources(network, state.is_running),
        lines.to_bus[state.is_dc_closed],
        lines.from_bus[state.is_dc_closed],
    ]
    islands = island_of_bus(network, state.is_closed)[candidates]
    return np.sort(candidates[np.unique(islands, return_index=True)[1]])


def live_part(network: Network, place: str) -> Network:
    """Drop the islands that have neither demand nor generation. Any other keeps its first slack.

    An island that has none, but a DC line, takes its angle from the converter.
    """
    buses, island = network.buses, island_of_bus(network)
    used = (buses.demand_mw != 0) | (buses.demand_mvar != 0)
    used[network.generators.bus[network.own_generators]] = True
    lines = rows(network.dc_lines, _leading_somewhere(network, slice(None), slice(None), used.nonzero()[0]))
    converters = np.r_[lines.to_bus, lines.from_bus]
    used[converters] = True
    live = np.isin(island, island[used])
    if not live.any():
        raise InputError(f"{place}: no demand and no generator is in service.")
    slacks = np.r_[buses.is_slack.nonzero()[0], converters]
    adrift = live & ~np.isin(island, island[slacks])
    if adrift.any():
        numbers = buses.number[(island == island[adrift][0]) & (buses.number >= 0)]
        raise InputError(
            f"{place}: the island of {listed('bus', numbers)} has demand or generation, but no slack bus."
        )
    firsts = slacks[np.unique(island[slacks], return_index=True)[1]]
    buses = replace(buses, is_slack=np.isin(np.arange(len(island)), firsts))
    position = np.cumsum(live) - 1
    branches = rows(network.branches, live[network.branches.from_bus])
    generators = rows(network.generators, live[network.generators.bus])
    return Network(
        network.base_mva,
        rows(buses, live),
        replace(branches, from_bus=position[branches.from_bus], to_bus=position[branches.to_bus]),
        replace(generators, bus=position[generators.bus]),
        replace(lines, from_bus=position[lines.from_bus], to_bus=position[lines.to_bus]),
    )
