"""What docs/architecture.md promises of the code's shape."""

import ast
import inspect
import typing
from pathlib import Path

import pytest

from dispatch import cache, options
from dispatch.analysis import request
from dispatch.analysis.briefing import brief
from dispatch.analysis.case import Cap, Case
from dispatch.analysis.sampling import Sampling
from dispatch.api.arguments import CaseOptions, PlanOptions
from dispatch.cli.commands import dispatch_group
from dispatch.opf.solution import Status
from dispatch.opf.statuses import BaseSolver
from dispatch.report.files.html import html_report
from dispatch.study.assembly.build import build_study
from dispatch.web import address, day_settings

PACKAGE = Path(cache.__file__).parent
LAYERS = ["reading", "grid", "wind", "study", "opf", "analysis", "report", "storage", "api", "web", "cli"]


def test_imports_point_up_the_table():
    for depth, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            modules = [node.module.split(".") for node in nodes if isinstance(node, ast.ImportFrom)]
            used = {parts[1] for parts in modules if parts[0] == "dispatch" and len(parts) > 1}
            assert not used & set(LAYERS[depth + 1 :]), path


@pytest.mark.parametrize(
    ("rows", "reader", "typed", "command", "settings"),
    [
        (options.HOUR, request.hour_case, CaseOptions, "solve", address.CASE),
        (options.DAY, request.day_case, PlanOptions, "day", (*day_settings.DAY, address.ENGINE)),
    ],
)
def test_the_functions_the_command_and_the_address_take_the_one_table(rows, reader, typed, command, settings):
    names = {row.name for row in rows}
    assert names == set(inspect.signature(reader).parameters) - {"study"} == set(typing.get_type_hints(typed))
    assert names <= {parameter.name for parameter in dispatch_group.commands[command].params}
    assert {(row.address_key, row.name) for row in rows} == {
        (s.key, s.argument) for s in settings if s.argument
    }


def test_a_report_solves_nothing(day_case, monkeypatch):
    study = build_study(day_case("full_battery"))
    briefing = brief(study, Case(Cap(50, True)), Sampling(4), 2, day=request.day_case(study))
    monkeypatch.setattr(BaseSolver, "_attempt", None)
    monkeypatch.setattr(cache, "cached", None)
    assert b'id="day"' in html_report(study, briefing)


def test_a_result_that_holds_a_failure_is_not_kept():
    statuses = iter([Status.FAILED, Status.OPTIMAL, Status.INFEASIBLE])

    @cache.remembered
    def solve(_):
        return {"lanes": [Status.OPTIMAL, next(statuses)]}

    assert [solve(1)["lanes"][1] for _ in range(3)] == [Status.FAILED, Status.OPTIMAL, Status.OPTIMAL]
