"""Making a pattern workable in AC, step by step, and what that teaches the linear model.

Where a step has no AC solution, its least shortage has duals: what a MW or a Mvar at each bus would spare.
They say which plant to switch, and they make a Benders cut, a row that the linear model then keeps.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from dispatch.arrays import Flags, Floats, Ints
from dispatch.opf import relaxation
from dispatch.opf.commitment.milp import Milp, Watch
from dispatch.opf.commitment.rules import Rules
from dispatch.opf.day.plan import with_storage
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.day_conditions import DayConditions
from dispatch.study.model import Study

MOST_SWITCHES = 16
"""In one step."""
_LEAST_HELP = 0.02  # of the shortage
_KEEPING_ON = 100  # how much worse it is to stop a plant that a step wants, than to run one that it does not


@dataclass(frozen=True)
class Cut:
    """In one step: running · on − at_edge · (starts now + stops next) − by_store · taken ≥ side.

    All are MW of shortage spared.
    """

    step: int
    running: Floats
    at_edge: Floats
    """What a plant spares less while a start or a stop holds its output down."""
    by_store: Floats
    side_mw: float
    short_mw: float
    """At the pattern that it was found for, as is `switched`."""
    switched: Floats
    """What switching each plant, on or off, would spare."""


def mend(
    solver: Solver,
    day: DayConditions,
    rules: Rules,
    on: Flags,
    taken_mw: Floats,
    burden: Floats,
    watch: Watch,
) -> tuple[Flags, list[Cut]]:
    """In each step that is short, switches the plant that helps most for its `burden`, until it is not."""
    mended, steps, cuts = on.copy(), np.arange(len(on)), list[Cut]()
    for _ in range(MOST_SWITCHES):
        if not len(steps) or watch():
            break
        found, still_short = _cuts(solver, day, mended, steps, mended[steps], taken_mw), []
        for cut in found:
            may_switch = rules.is_free[cut.step] & (mended[cut.step] == on[cut.step])
            share = np.minimum(cut.switched / cut.short_mw, 1) * may_switch
            if share.max() > _LEAST_HELP:
                mended[cut.step, np.argmax(np.where(share > _LEAST_HELP, share / burden, 0))] ^= True
                still_short.append(cut.step)
        cuts, steps = cuts + found, np.array(still_short, np.int64)

    # A step may be short in several places. With one switch taken back, its cut is about one place alone.
    steps, plants = np.nonzero(mended != on)
    if len(steps) and not watch():
        cuts += _cuts(
            solver, day, mended, steps, mended[steps] ^ np.eye(on.shape[1], dtype=bool)[plants], taken_mw
        )
    return mended, cuts


def lawful(rules: Rules, on: Flags, watch: Watch) -> Flags:
    """The nearest pattern that keeps the minimum times, mostly by running plants for longer."""
    if rules.allow(on):
        return on
    milp = Milp()
    chosen = rules.add_to(milp).on
    milp.minimise((np.where(on, -_KEEPING_ON, 1), chosen))
    found = milp.solve(1e-6, 50, watch)
    return on if found is None else found.x[chosen] > 0.5


def lanes_of(study: Study, day: DayConditions, steps: Ints, patterns: Flags, taken_mw: Floats) -> Conditions:
    """A lane for each step and its pattern, with the stores held at `taken_mw`, and no ramps."""
    lanes = with_storage(study, day.steps, taken_mw).take(steps)
    is_running = np.array(np.broadcast_to(lanes.is_running, (len(steps), lanes.is_running.shape[-1])))
    is_running[:, study.generators] = patterns
    return replace(lanes, is_running=is_running)


def _cuts(
    solver: Solver, day: DayConditions, whole: Flags, steps: Ints, patterns: Flags, taken_mw: Floats
) -> list[Cut]:
    """One for each lane that is short. Outputs are held down where the `whole` pattern starts or stops."""
    study, network = solver.model.study, solver.model.study.grid.network
    free = lanes_of(study, day, steps, patterns, taken_mw)
    held = replace(
        free,
        p_max_mw=np.maximum(day.running_as(study, whole).bounded_steps(study).p_max_mw[steps], free.p_min_mw),
    )
    relaxed, generators, count = solver.least_shortage(held), network.generators, len(network.buses.number)
    a_mw, a_mvar = relaxed.balance_duals[:, :count], relaxed.balance_duals[:, count : 2 * count]

    def at_best(worth: Floats, least: Floats, most: Floats) -> Floats:
        at_bus = worth[:, generators.bus[study.generators]]
        return np.maximum(at_bus * least[..., study.generators], at_bus * most[..., study.generators])

    edge_mw = free.p_min_mw.copy()
    edge_mw[..., study.generators] = np.maximum(edge_mw[..., study.generators], day.reach_mw(study))
    most_mvar = day.steps.demand_mw.sum(axis=1).max()  # for a plant without limits
    of_mvar = at_best(a_mvar, *np.clip([generators.q_min_mvar, generators.q_max_mvar], -most_mvar, most_mvar))
    running, now, at_edge = (
        of_mvar + at_best(a_mw, free.p_min_mw, most_mw)
        for most_mw in (free.p_max_mw, held.p_max_mw, np.minimum(edge_mw, free.p_max_mw))
    )
    by_store, short_mw = a_mw[:, study.store_buses], network.base_mva * relaxed.totals[:, 0]
    sides_mw = short_mw + (now * patterns).sum(axis=1) - (by_store * taken_mw[steps]).sum(axis=1)
    rows = zip(
        steps,
        running,
        running - at_edge,
        by_store,
        sides_mw,
        short_mw,
        np.where(patterns, -now, now),
        strict=True,
    )
    is_short = relaxed.converged & relaxation.shortages_pu(solver.model, relaxed.x).any(axis=1)
    return [Cut(*row) for row in itertools.compress(rows, is_short)]
