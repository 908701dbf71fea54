"""The reserve that a solved snapshot holds: each product's requirement, awards and price."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dispatch.arrays import Floats
from dispatch.opf.components.reserve import AWARDS, BY_STORES, FREE, REQUIRED, SHORT, key, rule_name
from dispatch.opf.formulation import Formulation
from dispatch.opf.problem import Attempts
from dispatch.opf.solution import Dispatch, HeldReserve
from dispatch.study.conditions import Conditions
from dispatch.study.quantity import Quantity


def reserve_prices(model: Formulation, attempts: Attempts, minimised: Quantity) -> Floats:
    """Tasks by snapshots by products: what requiring one more MW adds to the problem's objective."""
    products, snapshot = model.study.reserve_products, model.snapshot
    duals = [model.duals(snapshot.block(rule_name(product)).rows[0], attempts) for product in products]
    none = np.zeros((len(attempts.x), len(model.parents), 0))
    return np.concatenate([none, *duals], axis=2).clip(0) * model.scales[minimised] / snapshot.base_mva


def with_reserves(
    model: Formulation,
    x: Floats,
    lanes: Conditions,
    prices: Floats | float,
    dispatches: Sequence[Dispatch | None],
) -> list[Dispatch | None]:
    """For rows of snapshots' x. More than a requirement costs nothing to award, so awards are cut to it."""
    products = model.study.reserve_products
    prices = np.broadcast_to(prices, (len(x), len(products)))
    held: list[list[HeldReserve]] = [[] for _ in dispatches]
    for k, product in enumerate(products):
        awards_mw = model.result(key(product, AWARDS), x, lanes).clip(0)
        required_mw, free_mw, short_mw = (
            model.result(key(product, part), x, lanes)[:, 0] for part in (REQUIRED, FREE, SHORT)
        )
        wanted_mw = (required_mw - short_mw - lanes.stored_reserve_mw[..., k]).clip(0)
        awards_mw *= np.minimum(wanted_mw / np.maximum(awards_mw.sum(axis=1), 1e-9), 1)[:, None]
        own_prices = np.where(required_mw > 0, prices[:, k], 0)  # the dual of no requirement is arbitrary
        for row, dispatch in enumerate(dispatches):
            price = float(own_prices[row]) if dispatch and dispatch.bus_prices is not None else None
            figures = (float(each[row]) for each in (required_mw, free_mw, short_mw))
            held[row].append(HeldReserve(product, awards_mw[row], price, *figures))
    return [
        dispatch and replace(dispatch, reserves=tuple(each))
        for dispatch, each in zip(dispatches, held, strict=True)
    ]


def held_by_stores_mw(model: Formulation, x: Floats, day: Conditions) -> Floats:
    """Steps by the columns of `Conditions.reserve_mw`."""
    held_mw = np.zeros((len(x), day.reserve_mw.shape[-1]))
    for k, product in enumerate(model.study.reserve_products):
        held_mw[:, k] = model.result(key(product, BY_STORES), x, day)[:, 0]
    return held_mw
