"""A bound is never above a dispatch that exists, and a local optimum is never called proved."""

import signal
from dataclasses import replace

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dispatch
from benchmarks import pglib
from dispatch.analysis.case import Case
from dispatch.analysis.progress import unwatched
from dispatch.analysis.proofs import proved
from dispatch.analysis.redispatch import solve
from dispatch.analysis.request import hour_case
from dispatch.curve import Curve
from dispatch.opf.components.buses import ANGLE, VOLTAGE
from dispatch.opf.components.generators import output
from dispatch.opf.engines import solver_for
from dispatch.opf.ipopt import Ipopt
from dispatch.opf.proof import bound, relaxation
from dispatch.opf.proof.arithmetic import INTERVALS, Expressions
from dispatch.opf.proof.chordal import Extension
from dispatch.opf.proof.lifted import Lifting
from dispatch.opf.proof.prover import Prover
from dispatch.opf.solution import Obstacle
from dispatch.opf.solver import Solver
from dispatch.study.conditions import Conditions
from dispatch.study.from_grid import load_grid_study
from dispatch.study.quantity import Quantity
from tests.outside import FILES

PUBLISHED = {case.name.removeprefix("pglib_opf_case"): case for case in pglib.published()}
CASE5_GAP = FILES / "outside/field/case5_gap.m"


def grid_file(folder, buses, generators, branches, more=""):
    """Rows of (MW, Mvar, shunt MW, shunt Mvar, least pu, most pu), of (bus, least and most MW, least and most
    Mvar, three cost coefficients), and of (from, to, r, x, b, MVA, ratio, shift, least and most degrees)."""
    tables = {
        "bus": [(k, 3 if k == 1 else 1, *b[:4], 1, 1, 0, 220, 1, b[5], b[4]) for k, b in enumerate(buses, 1)],
        "gen": [(g[0], 0, 0, g[4], g[3], 1, 100, 1, g[2], g[1]) for g in generators],
        "gencost": [(2, 0, 0, 3, *g[5:]) for g in generators],
        "branch": [(*b[:6], 0, 0, *b[6:8], 1, *b[8:]) for b in branches],
    }
    rows = {name: "\n".join(" ".join(map(str, row)) + ";" for row in table) for name, table in tables.items()}
    text = "".join(f"mpc.{name} = [\n{lines}\n];\n" for name, lines in rows.items())
    path = folder / "grid.m"
    path.write_text(f"function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}{more}")
    return path


def plain(loads, band, generators, lines):
    buses = [(mw, mvar, 0, 0, 1 - band, 1 + band) for mw, mvar in loads]
    return buses, generators, [(*line, 0, 0, 0, -360, 360) for line in lines]


# From Bukhsh, Grothey, McKinnon and Trodden, "Local solutions of the optimal power flow problem" (2013). The
# last figure is by how many per cent their archive's dearest local optimum is above its global one.
BUKHSH = {
    "WB2": ([(0, 0), (350, -350)], 0.05, [(1, 0, 600, -400, 400, 0, 2, 0)], [(1, 2, 0.04, 0.2, 0)], 3.18),
    "WB3": (
        [(0, 0), (120, 86), (68, 50)],
        0.05,
        [(1, 0, 5000, -3000, 3000, 0, 2, 0)],
        [(1, 2, 0.04, 0.2, 0), (2, 3, 0.0139, 0.0605, 2.459)],
        0.21,
    ),
    "WB5": (
        [(0, 0), (130, 20), (130, 20), (65, 10), (0, 0)],
        0.05,
        [(1, 0, 5000, -30, 1800, 0, 4, 0), (5, 0, 5000, -30, 1800, 0, 1, 0)],
        [
            *((1, 2, 0.04, 0.09, 0), (1, 3, 0.05, 0.1, 0), (2, 4, 0.55, 0.9, 0.45)),
            *((3, 5, 0.55, 0.9, 0.45), (4, 5, 0.06, 0.1, 0), (2, 3, 0.07, 0.09, 0)),
        ],
        14.34,
    ),
    "case9mod": (
        [*[(0, 0)] * 4, (54, 18), (0, 0), (60, 21), (0, 0), (75, 30)],
        0.1,
        [
            (1, 10, 250, -5, 300, 0.11, 5, 150),
            (2, 10, 300, -5, 300, 0.085, 1.2, 600),
            (3, 10, 270, -5, 300, 0.1225, 1, 335),
        ],
        [
            *((1, 4, 0, 0.0576, 0), (4, 5, 0.017, 0.092, 0.158), (5, 6, 0.039, 0.17, 0.358)),
            *((3, 6, 0, 0.0586, 0), (6, 7, 0.0119, 0.1008, 0.209), (7, 8, 0.0085, 0.072, 0.149)),
            *((8, 2, 0, 0.0625, 0), (8, 9, 0.032, 0.161, 0.306), (9, 4, 0.01, 0.085, 0.176)),
        ],
        None,  # the archive gives it for other reactive limits than these, which are NESTA's
    ),
}
FAR_ANGLES_DEG = {"WB2": [-65], "WB3": [-23, -26], "WB5": [-10, -20, -135, -140]}


def random_grid(random):
    """A ring with chords, and shunts, taps, phase shifters, ratings, angle limits and concave costs."""
    count, draw = int(random.integers(3, 8)), random.uniform
    buses = [(draw(0, 60), draw(-20, 20), draw(0, 2), draw(-5, 15), 0.92, 1.08) for _ in range(count)]
    generators = [
        (bus + 1, 0, draw(150, 300), -draw(10, 80), draw(60, 150), draw(-0.02, 0.05), draw(-5, 40), 100)
        for bus in [0, *random.choice(count, 2)]
    ]
    ends = [*((k, (k + 1) % count) for k in range(count)), *(random.choice(count, 2, False) for _ in "ab")]
    branches = [
        (
            *(i + 1, j + 1, draw(0, 0.05), draw(0.05, 0.3), draw(0, 0.2), random.choice([0, 50, 90])),
            *((draw(0.97, 1.03), draw(-4, 4)) if draw() < 0.3 else (0, 0)),
            *[(-360, 360), (-5, 8), (-360, 6)][random.integers(3)],
        )
        for i, j in ends
    ]
    return buses, generators, branches


class Optima:
    """What IPOPT finds from the flat start and from random ones, the cheapest first."""

    def __init__(self, study, start_count, angles_deg=None, case=None, conditions=None, cap=np.inf):
        model, random = solver_for(study).model, np.random.default_rng(0)
        solver = Solver(
            model, "ipopt", lambda problem: Ipopt(problem, mu_init=1e-5, bound_push=1e-4, max_iter=40)
        )
        problem, goal = model.problem, (case or Case()).goal(study)
        starts = random.uniform(
            *np.clip([problem.lower, problem.upper], -3, 3), (start_count, len(problem.start))
        )
        angles = model.snapshot.variables[ANGLE].positions[1:]
        starts[:, angles] = np.radians(angles_deg or random.uniform(-15, 15, (start_count, len(angles))))
        magnitudes = model.snapshot.variables[VOLTAGE].positions
        starts[-1, magnitudes], starts[0] = problem.upper[magnitudes], problem.start
        lanes, caps = (conditions or Conditions.of(study)).repeated(start_count), np.full(start_count, cap)
        attempts = solver.attempt_from(starts, goal, lanes, caps).attempts
        costs = attempts.totals[:, model.position(goal.minimised)] * model.scales[goal.minimised]
        found = np.flatnonzero(attempts.converged)
        distinct = found[np.unique(costs[found].round(2), return_index=True)[1]]
        self.attempts, self.costs = attempts.take(distinct), costs[distinct]
        self.prover = len(found) and Prover(solver, goal, lanes.take(distinct), caps[distinct])

    def raw_bounds(self):
        """Before any is set against a cost: by each optimum's multipliers, by the relaxation's, and by those
        with noise on them."""
        question, random = self.prover._question(np.zeros(1, int)), np.random.default_rng(0)
        own = [bound.of_engine(question, self.attempts, np.array([k])) for k in range(len(self.costs))]
        relaxed = relaxation.relax(question, own[-1].u[:, 0], lambda _: None)
        noisy = {
            name: each + random.normal(0, 1e-3, each.shape)
            for name, each in vars(relaxed).items()
            if np.ndim(each) == 2
        }
        every = *own, relaxed, replace(relaxed, **noisy)
        return self.prover.scale * np.array([bound.best_lower_bound(question, each) for each in every])

    def check(self):
        """Returns the proofs after relaxing, and the costs then."""
        least = self.costs[0]
        assert (bounds := self.raw_bounds()).max() <= least + 1e-7 * abs(least)
        assert np.isfinite(bounds[-2:]).all()
        proofs = self.prover.by_multipliers(self.attempts, self.costs)
        assert np.isnan(proofs.lower_bounds[self.costs > least + 1e-5 * abs(least)]).all()
        self.prover.by_relaxation(proofs, self.attempts, self.costs, unwatched)
        costs = self.costs - np.nan_to_num(proofs.savings)
        assert (proofs.lower_bounds <= min(least, costs.min()) + 1e-7 * abs(least)).all()
        return proofs, costs


@pytest.mark.parametrize("name", BUKHSH)
def test_known_local_optima_are_not_proved(name, tmp_path):
    *grid, percent = BUKHSH[name]
    study, angles_deg = load_grid_study(grid_file(tmp_path, *plain(*grid))), FAR_ANGLES_DEG.get(name)
    optima = Optima(study, 4 if angles_deg else 8, angles_deg)
    assert len(optima.costs) > 1
    if percent:
        assert 100 * (optima.costs[-1] / optima.costs[0] - 1) == approx(percent, abs=0.01)
    _, costs = optima.check()
    assert costs == approx(optima.costs[0], rel=1e-6)  # the relaxation leads from each to the global one


def test_random_grids_against_many_starts(tmp_path):
    """The last two seeds were picked for having several local optima."""
    gaps = []
    for seed in 1, 7, 49, 51:
        study = load_grid_study(grid_file(tmp_path, *random_grid(np.random.default_rng(seed))))
        gaps.append(Optima(study, 5).check()[0].gaps)
    assert gaps[0][0] < 1e-5 and max(map(len, gaps)) > 1


@pytest.mark.parametrize("name", ["14_ieee", "24_ieee_rts", "30_ieee", "73_ieee_rts"])
def test_the_multipliers_prove_these_pglib_cases(name):
    study = load_grid_study(PUBLISHED[name].path)
    optima = Optima(study, 1)
    proof = optima.prover.by_multipliers(optima.attempts, optima.costs).of(0)
    assert proof.obstacle is None and 0 < proof.gap < 1e-6
    assert PUBLISHED[name].matches(proof.lower_bound)


@pytest.mark.parametrize(
    ("name", "widest"), [("39_epri", 2e-3), ("57_ieee", 2e-4), ("118_ieee", 2e-3), ("14_ieee__sad", 2e-3)]
)
def test_the_relaxation_bounds_the_others(name, widest):
    study = load_grid_study(PUBLISHED[name].path)
    solution = solve(study, Case(prove=True), replayed=False)
    assert solution.proof.obstacle is Obstacle.GRID and 1e-5 < solution.proof.gap <= widest
    assert PUBLISHED[name].matches(solution.proof.lower_bound / (1 - solution.proof.gap))


def test_a_gap_that_the_relaxation_leaves():
    """On PGLib's three buses, the semidefinite relaxation is known to fall 0.39 % short of 5,812.64."""
    found = dispatch.optimal_power_flow(PUBLISHED["3_lmbd"].path).attrs
    assert found["lower_bound_eur_per_h"] is None and found["optimality_gap"] is None
    found = dispatch.optimal_power_flow(PUBLISHED["3_lmbd"].path, prove=True).attrs
    assert found["lower_bound_eur_per_h"] == approx(5812.64 * (1 - 0.0039), rel=5e-5)
    assert "by more than 0.40 %" in found["summary"][2]


@pytest.mark.skipif(not CASE5_GAP.exists(), reason="needs PowerModels' case5_gap.m")
def test_a_cheaper_dispatch_is_taken_up():
    found = dispatch.optimal_power_flow(CASE5_GAP, prove=True).attrs
    assert found["cost_eur_per_h"] == approx(-27497.7, abs=0.05) and found["power_flow_check"]["agrees"]


def test_every_answer_takes_up_the_cheaper_dispatch(tmp_path):
    """The solver's start is moved to WB5's local optimum."""
    study = load_grid_study(grid_file(tmp_path, *plain(*BUKHSH["WB5"][:4])))
    plants = [
        replace(plant, curves={**plant.curves, Quantity.CO2: Curve((0, 0.5))}) for plant in study.plants
    ]
    study = replace(study, digest=f"{study.digest} with CO2", plants=tuple(plants))
    solver_for(study).model.problem.start[:] = Optima(study, 4, FAR_ANGLES_DEG["WB5"]).attempts.x[-1]
    local, found = (dispatch.explain(study, prove=prove).attrs for prove in (False, True))
    assert local["cost_eur_per_h"] / found["cost_eur_per_h"] == approx(1.1434, abs=1e-4)
    assert "saves" in " ".join(found["summary"])
    assert local["optimality_gap"] is None and found["power_flow_check"]["agrees"]
    assert found["limits"] != local["limits"]
    scenarios = dispatch.montecarlo(study, caps=[None], samples=1, engine="ipopt", prove=True)
    assert scenarios["cost_eur_per_h"][0] == approx(found["cost_eur_per_h"])
    assert scenarios["extra_cost_eur_per_h"][0] == approx(0, abs=1e-3)


@pytest.fixture
def fleet(tmp_path):
    """A ring of four buses, and a fifth on a spur. The first has a fixed voltage and endless Mvar."""

    def build(grid_rows="", coal=(), **tables):
        buses = [(0, 0, 0, 0, 1.02, 1.02), *[(60, 15, 1, 5, 0.94, 1.06)] * 3, (5, 1, 1, 0, 0.94, 1.06)]
        generators = [(1, 0, 200, "-Inf", "Inf", 0, 1, 0), (3, 0, 200, -80, 80, 0, 1, 0)]
        ends = (1, 2), (2, 3), (3, 4), (4, 1), (4, 5)
        branches = [(i, j, 0.02, 0.1, 0.02, 90, 1.01 * (i == 2), 2 * (i == 2), -20, 20) for i, j in ends]
        limits = {"p_min_mw": 10, "p_max_mw": 200, "ramp_mw_per_min": 3}
        plants = [
            {"name": "Coal", "bus": 1, "cost_eur_per_h": [50, 20, 0.02], "co2_t_per_h": [0, 0.9, 5e-4]},
            {"name": "Gas", "bus": 3, "cost_eur_per_h": [80, 45, 0.05], "co2_t_per_h": [0, 0.35]},
        ]
        document = {
            "grid": {"source": str(grid_file(tmp_path, buses, generators, branches, grid_rows))},
            "plants": [
                {k: v for k, v in (limits | plants[0] | dict(coal)).items() if v is not None},
                limits | plants[1],
            ],
        }
        return dispatch.load_study(document | tables)

    return build


UNSERVED = {"operation": {"unserved_eur_per_mwh": 50}}
RESERVE = {"name": "Down", "direction": "down", "minutes": 10, "requirement": 55}
POINTS = {
    "cost_eur_per_h": None,
    "co2_t_per_h": None,
    "cost_points": {"p_mw": [10, 120, 200], "eur_per_h": [200, 2500, 8000]},
    "co2_points": {"p_mw": [10, 70, 200], "t_per_h": [10, 60, 220]},
}
COMPONENTS = {
    "a cap": ({}, {"cap": 120}),
    "an exact cap": ({}, {"cap": 120, "cap_mode": "exact"}),
    "a ramp window": ({}, {"demand": "90%", "within_minutes": 5, "cap": 120}),
    "unserved energy and a dead bus": (UNSERVED, {"outages": "4-5", "cap": 120}),
    "a lost line and emergency limits": ({}, {"outages": "1-2", "emergency": True}),
    "an interface": ({"interfaces": [{"name": "Out", "branches": ["1-2", "1-4"], "max_mw": 100}]}, {}),
    "reserve": ({"reserves": [RESERVE]}, {}),
    "a DC line": ({"grid_rows": "mpc.dcline = [\n1 3 1 0 0 0 0 1 1 -50 50 -20 20 -20 20 0.2 0.01;\n];"}, {}),
    "points": ({"coal": POINTS}, {"cap": 130}),
    "an exponential": ({"coal": {"co2_exp": [0.5, 0.03]}}, {"cap": 120}),
    "a cubic": ({"coal": {"cost_eur_per_h": [50, 20, 0.02, 6e-4]}}, {}),
}


@pytest.mark.parametrize("name", COMPONENTS)
def test_each_component_is_proved_both_ways(name, fleet):
    tables, options = COMPONENTS[name]
    study = fleet(**tables)
    case = hour_case(study, **options)
    (solution,) = proved(study, case.goal(study), [solve(study, case, replayed=False)], relaxes=False)
    assert solution.proof.obstacle is None
    optima = Optima(study, 1, None, case, solution.conditions, solution.cap or np.inf)
    assert optima.costs[0] == approx(solution.dispatch.cost_eur_per_h, rel=1e-6)
    own, *_, relaxed, noisy = optima.raw_bounds() / optima.costs[0]
    assert 1 - 1e-6 < own <= 1 and 1 - 1e-4 < relaxed <= 1 and noisy <= 1


def test_what_is_not_covered_is_named(fleet):
    def reason(study, **options):
        found = dispatch.solve(study, **options).attrs
        assert (
            found["status"] == "optimal" and found["lower_bound_eur_per_h"] is found["optimality_gap"] is None
        )
        return " ".join(found["summary"])

    taps = [{"branches": ["2-3"], "ratio_min": 0.95, "ratio_max": 1.05}]
    assert "free taps" in reason(fleet(free_taps=taps), prove=True)
    assert "a secure dispatch" in reason(fleet(), secure_minutes=600, engine="ipopt", prove=True)
    off = {"schedule": {"Coal": 0, "Gas": 190}, "within_minutes": 60}
    assert "plants to start" in reason(fleet(coal={"notice_h": 0.1}), **off, prove=True)
    assert "not convex" in reason(fleet(coal={"cost_eur_per_h": [50, 40, -0.02]}), cap=120)
    assert "the exact cap" in reason(fleet(coal={"cost_eur_per_h": [50, 70]}), cap=120, cap_mode="exact")


@pytest.mark.parametrize(
    ("row", "is_covered"),
    [
        (lambda s: s[VOLTAGE][1] ** 2 - output(s)[0], True),
        (lambda s: s[VOLTAGE][1] - 1, False),
        (lambda s: s[VOLTAGE][1] ** 2 * output(s)[0], False),
        (lambda s: s[VOLTAGE][1] * s[VOLTAGE][4] * ca.cos(s[ANGLE][1] - s[ANGLE][4]), False),
    ],
)
def test_a_new_rule_is_taken_in_or_else_nothing_is_claimed(fleet, row, is_covered):
    model = solver_for(fleet()).model
    first, *others = model.components
    rule = lambda snapshot: snapshot.define(row(snapshot), is_equality=False)  # noqa: E731
    extended = replace(model, components=[first, others[0], rule, *others[1:]])
    assert (Lifting(extended).under(model.like) is not None) == is_covered


def test_scenarios_carry_their_proofs(study, tmp_path):
    winds = pd.DataFrame(study.offers_mw * [[0.8], [1], [1.05]], columns=[farm.name for farm in study.farms])
    winds.to_csv(tmp_path / "winds.csv", index=False)
    options = {"caps": [716.7, None], "scenarios": tmp_path / "winds.csv", "curtail": True}
    scenarios = dispatch.montecarlo(study, **options)
    capped, free = (part for _, part in scenarios.groupby("cap_t_per_h", dropna=False))
    assert (capped["optimality_gap"] < 1e-6).all() and free["lower_bound_eur_per_h"].isna().all()
    assert (capped["lower_bound_eur_per_h"] < capped["cost_eur_per_h"]).all()
    assert [(each["proved"], each["optimality_gap"] is None) for each in scenarios.attrs["caps"]] == [
        (3, False),
        (0, True),
    ]
    relaxed = dispatch.montecarlo(study, **options, prove=True)
    pd.testing.assert_series_equal(relaxed["cost_eur_per_h"], scenarios["cost_eur_per_h"])
    assert (relaxed["optimality_gap"] < 1e-3).all()


def test_points_carry_their_proofs(fleet):
    study = fleet()
    assert dispatch.front(study, points=3)["optimality_gap"][1:].max(skipna=False) < 1e-5
    points = dispatch.front(study, points=3, prove=True)
    assert (points["lower_bound_eur_per_h"] <= points["cost_eur_per_h"]).all()
    assert points["optimality_gap"].max() < 1e-3


def test_a_grid_that_is_too_large_or_dense_is_refused_before_any_solve(tmp_path, monkeypatch):
    monkeypatch.setattr(Solver, "_attempt", None)
    chain, clique = [(k, k + 1) for k in range(1, 1001)], [(i, j) for i in range(1, 41) for j in range(1, i)]
    for ends in chain, clique:
        loads, lines = [(1, 0)] * int(np.max(ends)), [(i, j, 0.01, 0.1, 0) for i, j in ends]
        path = grid_file(tmp_path, *plain(loads, 0.1, [(1, 0, 2000, -99, 99, 0, 1, 0)], lines))
        with pytest.raises(dispatch.InputError, match="beyond the relaxation"):
            dispatch.optimal_power_flow(path, prove=True)


@pytest.mark.parametrize("stop", [lambda: 1 / 0, lambda: signal.raise_signal(signal.SIGINT)])
def test_the_relaxation_reports_progress_and_stops_at_once(stop, request):
    # A shell's background job begins with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    reports = []

    def progress(done, total):
        reports.append(done)
        if done == 2:
            stop()

    with pytest.raises((ZeroDivisionError, KeyboardInterrupt)):
        dispatch.optimal_power_flow(PUBLISHED["5_pjm"].path, prove=True, progress=progress)
    assert reports == [0, 1, 2]


def test_the_factorisation_agrees_with_the_eigenvalues():
    random, count = np.random.default_rng(0), 12
    extension = Extension(count, *random.integers(count, size=(2, 25)))
    diagonal, real, imaginary = extension.split(random.normal(size=(extension.size, 1)).repeat(2, axis=1))
    lower = np.zeros((count, count), complex)
    lower[extension.later, extension.earlier] = (real + 1j * imaginary)[:, 0] / 2
    least = np.linalg.eigvalsh(np.diag(diagonal[:, 0]) + lower + lower.conj().T)[0]
    assert extension.is_definite(diagonal - least + [-1e-9, 1e-9], real, imaginary).tolist() == [False, True]


def test_an_interval_holds_every_value():
    x = ca.SX.sym("x")
    values = ca.vertcat(3 - 2 * x, x**2 - x, ca.exp(-x) * x, -1 / (x + 2), x / (3 - x))
    sampled = ca.Function("f", [x], [values])(np.linspace(-1, 2, 31)[None]).full()
    low, high = np.array(Expressions(x, values).at([(-1, 2)], INTERVALS)).T
    assert (low <= sampled.min(axis=1)).all() and (sampled.max(axis=1) <= high).all()
    assert (low[0], high[0]) == (-1, 5)
