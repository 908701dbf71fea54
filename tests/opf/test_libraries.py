"""The solvers' libraries share a process and a working folder with the user's own program."""

import shutil

import highspy
import pytest
from pytest import approx

import dispatch


@pytest.fixture
def two_plants(reference, tmp_path):
    """A study file: Coal at 20 EUR/MWh, and Gas at 50 with 300 EUR/h for running, on two lossless buses."""
    folder = shutil.copytree(reference / "day" / "cases", tmp_path / "cases")

    def write(demand_mw):
        """Each test has a demand of its own, so that none is answered from the cache."""
        (folder / "half_hours.csv").write_text(
            f"time,demand_mw\n2026-01-14 00:00,{demand_mw}\n2026-01-14 01:00,{demand_mw}\n"
        )
        path = folder / "half_hours.toml"
        path.write_text(path.read_text().replace("[0, 50]", "[300, 50]"))
        return path

    yield write
    highspy.Highs.resetThreadScheduler(True)


def users_own_optimum(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addIntegral(ub=7.5))
    return highs.getObjectiveValue()


@pytest.mark.parametrize(("before", "after"), [(2, 2), (3, 2), (None, 4), (1, 0)])
def test_highs_serves_us_and_the_user_whatever_their_thread_counts(two_plants, before, after):
    demand_mw = 101 + 10 * (before or 0)
    assert before is None or users_own_optimum(before) == 7
    plan = dispatch.day(two_plants(demand_mw), commit=True).attrs
    assert plan["cost_eur"] == approx(2 * 20 * demand_mw)
    assert users_own_optimum(after) == 7


@pytest.mark.parametrize("status", [highspy.HighsStatus.kError, highspy.HighsStatus.kWarning])
def test_a_fault_in_highs_gives_no_plan_and_is_not_kept(two_plants, monkeypatch, status):
    demand_mw = 150 + int(status)
    study = two_plants(demand_mw)
    with monkeypatch.context() as broken:
        broken.setattr(highspy.Highs, "run", lambda _: status)
        assert dispatch.day(study, commit=True).attrs["status"] == "failed"
    assert dispatch.day(study, commit=True).attrs["cost_eur"] == approx(2 * 20 * demand_mw)


def test_ipopt_ignores_an_options_file_in_the_working_folder(two_plants, tmp_path, monkeypatch, capfd):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    plan = dispatch.day(two_plants(163), engine="ipopt").attrs
    assert plan["cost_eur"] == approx(2 * (20 * 163 + 300))
    assert capfd.readouterr().out == ""
