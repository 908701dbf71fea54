"""Improving on a plan: patterns near each step are solved in AC, and then the best path through them."""

from dataclasses import replace

import numpy as np

from dispatch.arrays import Flags
from dispatch.opf.commitment import neighbours, prices
from dispatch.opf.commitment.feasibility import Stores
from dispatch.opf.commitment.minimum_times import Allowed
from dispatch.opf.commitment.neighbours import Leeway, Tried
from dispatch.opf.commitment.trials import Candidate, Trials
from dispatch.opf.components import ramps, storage
from dispatch.study.quantity import Quantity

LEAST_GAIN = 2e-4
_MOST_SWITCHES_FOR_STORES = 4


def by_prices(trials: Trials, best: Candidate) -> None:
    """For a large fleet: switches only the plants that would gain at the plan's own prices."""
    values = trials.per_unit(trials.step_weights())
    of_starts = np.sum(
        [value * trials.study.start_rates(quantity) for quantity, value in values.items()], axis=0
    )
    profits = prices.best_profits(trials.days.model, best.outcome.attempts, trials.day, values)
    patterns = neighbours.promising(_around(trials, best.on), best.on, profits, of_starts)
    _follow(trials, best.on, _tried(trials, patterns, stores_of(trials, best)))


def among_those_seen(trials: Trials, best: Candidate) -> None:
    """For a fleet of middling size. Each pattern that the search has solved may be best in some steps."""
    study, day, stores = trials.study, trials.day, stores_of(trials, best)
    seen = np.array([np.frombuffer(key, bool).reshape(best.on.shape) for key in trials.state.seen])
    patterns = neighbours.between(study, day, best.on, seen, stores)
    # Or a step would count on the whole of a plant that has only just started.
    planned = ramps.within_starts_and_stops(study, day.running_as(study, best.on))
    most_mw = np.where(planned.is_running, planned.p_max_mw, day.p_max_mw)
    held = replace(day, p_max_mw=np.maximum(most_mw, day.p_min_mw))
    tried = neighbours.try_patterns(trials.hours, held, patterns, stores, trials.step_weights(), trials.watch)
    _follow_or_lengthen(trials, best.on, [each.free_to_stay() for each in tried])
    # Leaving the steps that have no solution may lead somewhere better.
    if trials.gained_under(LEAST_GAIN, best):
        _follow_or_lengthen(trials, best.on, tried)


def thoroughly(trials: Trials, best: Candidate) -> None:
    """For a small fleet. Where the neighbours gain nothing, the stores may be what holds them back."""
    state, stores = trials.state, stores_of(trials, best)
    tried = among_all_near(trials, best.on, stores)
    if trials.gained_under(LEAST_GAIN, best) and trials.study.storage and not state.has_tried_stores:
        _with_stores_giving(trials, best, stores, tried)
        state.has_tried_stores = not trials.watch()
    if trials.gained_under(LEAST_GAIN, best):
        trials.solve(neighbours.shifted(best.on, trials.allowed))


def among_all_near(trials: Trials, on: Flags, stores: Stores) -> list[Tried]:
    """What had no solution before is left out: it takes longest, and seldom gains one."""
    hopeless = set() if trials.allowed.is_tiny else trials.state.hopeless
    near = neighbours.all_near(trials.study, trials.day, _around(trials, on), on, stores)
    patterns = [
        each[[k == 0 or (step, row.tobytes()) not in hopeless for k, row in enumerate(each)]]
        for step, each in enumerate(near)
    ]
    tried = _tried(trials, patterns, stores)
    if not trials.watch():  # or some were not even tried
        for step, each in enumerate(tried):
            hopeless.update((step, row.tobytes()) for row in each.on[np.isinf(each.value)])
    before = trials.state.best
    if leeway := _leeway(trials, on, tried, stores):
        _follow(trials, on, tried, leeway)
    if trials.state.best is before:  # a path that overshoots may still lead somewhere better
        _follow(trials, on, tried)
    return tried


def stores_of(trials: Trials, candidate: Candidate) -> Stores:
    model = trials.days.model
    return Stores.of(model, model.snapshots(candidate.outcome.attempts.x[0]), trials.day)


def _with_stores_giving(trials: Trials, best: Candidate, stores: Stores, tried: list[Tried]) -> None:
    """Also the patterns with no more plants that a step allows if the stores give all that they can."""
    study, day = trials.study, trials.day
    giving = replace(stores, taken_mw=-storage.each(study, "discharge_mw") * day.may_discharge)
    patterns = []
    for each in neighbours.all_near(study, day, _around(trials, best.on), best.on, giving):
        is_near = (each != each[0]).sum(axis=1) <= _MOST_SWITCHES_FOR_STORES
        patterns.append(each[is_near & (each.sum(axis=1) <= each[0].sum())])
    others = _tried(trials, patterns, giving)
    for water_values in prices.water_values(trials.days.model, best.outcome.attempts, day):
        extras = (stores.taken_mw - giving.taken_mw) @ water_values
        _follow(trials, best.on, list(map(Tried.beside, tried, others, extras)))


def _around(trials: Trials, on: Flags) -> Allowed:
    """A path knows nothing of the hours ahead, so it must hand over the same plants."""
    return trials.allowed.ending_as(on) if trials.ahead else trials.allowed


def _tried(trials: Trials, patterns: list[Flags], stores: Stores) -> list[Tried]:
    return neighbours.try_patterns(
        trials.hours, trials.day, patterns, stores, trials.step_weights(), trials.watch
    )


def _leeway(trials: Trials, on: Flags, tried: list[Tried], stores: Stores) -> Leeway | None:
    """Under a budget, around the best plan."""
    best, budget = trials.state.best, trials.aim.budget_t / trials.scales[Quantity.CO2]
    if best is None or np.isinf(budget) or not np.array_equal(on, best.on):
        return None
    attempts = best.outcome.attempts
    unused = max(budget - attempts.totals[0, trials.days.model.position(Quantity.CO2)], 0)
    others = neighbours.redispatches(trials.hours, trials.day, tried, stores, trials.step_weights())
    return Leeway(float(attempts.cap_dual[0]), unused, others)


def _follow(trials: Trials, on: Flags, tried: list[Tried], leeway: Leeway | None = None) -> Flags | None:
    """Solves the best path through them, whole and then plant by plant, in case ramps spoil a part."""
    values, allowed = trials.per_unit(trials.step_weights()), _around(trials, on)
    path = neighbours.best_path(trials.study, trials.day, allowed, tried, values, trials.watch, leeway)
    if path is None:
        return None

    def with_path_of(plant: int) -> Flags:
        pattern = on.copy()
        pattern[:, plant] = path[:, plant]
        return pattern

    before = trials.state.best
    trials.solve([path])
    if trials.allowed.is_tiny or (trials.state.best is before and trials.allowed.is_small):
        trials.solve(list(map(with_path_of, np.flatnonzero((path != on).any(axis=0)).tolist())))
    return path


def _follow_or_lengthen(trials: Trials, on: Flags, tried: list[Tried]) -> None:
    """A path that gains nothing may only start its new plants too late, or stop them too early."""
    before = trials.state.best
    if (path := _follow(trials, on, tried)) is not None and trials.state.best is before:
        may_lengthen = (path & ~on).any(axis=0) & ~path
        shifts = neighbours.shifted(path, trials.allowed)
        trials.solve([each for each in shifts if (each & may_lengthen).any()])
