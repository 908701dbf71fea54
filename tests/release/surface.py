"""What programs can rely on, as data. To record a release, run this in a checkout of it:

python tests/release/surface.py > tests/release/COMMIT/surface.json
"""

import contextlib
import inspect
import io
import json
import shlex
import tempfile
import typing
from pathlib import Path

import click
import openpyxl

import dispatch
from dispatch import cli
from dispatch.cli.commands import dispatch_group

WIND_FILE = (Path(__file__).parent / "6793115" / "study" / "wind.csv").as_posix()
SENTENCES = ("summary", "message", "wind_origin", "wind_warnings")
FEW = "--samples 40"
COMMANDS = (
    "solve --cap 716.7",
    "solve --cap 100",
    "redispatch --cap 716.7 --wind-deviation -93.95 -o out.csv",
    "redispatch --cap 25% --wind 0,0,0,0,0,0 --cap-mode exact --engine ipopt -o out.xlsx",
    "compare --pinned-cap 793 --pinned-wind-deviation 10 --cap 716.7",
    "front --points 4",
    "front --points 3 -x so2 -y heat",
    "explain --cap 716.7",
    f"montecarlo --caps 25%,800 {FEW} --seed 3 -o out.csv",
    f"montecarlo --caps 800 {FEW} --kernel box --bandwidth A=0.5 --bin-width B=6 -o out.xlsx",
    f"band --points 3 {FEW}",
    f"reserve --cap 716.7 --share 90% {FEW} -o out.csv",
    f"reserve --cap 716.7 {FEW} -o out.xlsx",
    f"correlation-effect --cap 716.7 --correlation 0.6 {FEW}",
    f"tightest-cap --probability 90% {FEW}",
    "cleanest-within --budget 33000",
    "largest-shortfall --cap 716.7",
    f"report --cap 716.7 --points 3 {FEW} -o out.html",
    "plants",
    f"wind model {FEW}",
    "wind fit WIND_FILE",
    "opf ieee57",
    "init ieee57 -o out.toml",
)
CALLS = {
    "solve": {},
    "redispatch": {"wind_deviation_mw": -50},
    "compare": {"pinned": {"cap": 800}},
    "front": {"points": 3},
    "explain": {},
    "montecarlo": {"caps": [800], "samples": 20},
    "band": {"points": 2, "samples": 20},
    "reserve": {"samples": 20},
    "correlation_effect": {"samples": 20},
    "tightest_cap": {"samples": 20},
    "cleanest_within": {"budget_eur_per_h": 33000},
    "largest_shortfall": {"cap": 800},
    "plant_curves": {},
    "wind_model": {"samples": 20},
    "optimal_power_flow": {"grid": "ieee57"},
    "fit_wind": {"file": WIND_FILE},
}


def arguments(name):
    """Each with its default. Those that may be given by position come first, in order."""
    found = {"positional": [], "defaults": {}}
    for parameter in inspect.signature(getattr(dispatch, name)).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            found["defaults"] |= dict.fromkeys(typing.get_type_hints(options), "optional")
            continue
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found["positional"].append(parameter.name)
        default = parameter.default
        is_plain = isinstance(default, str | int | float | tuple)
        found["defaults"][parameter.name] = (
            "required" if default is parameter.empty else repr(default) if is_plain else "optional"
        )
    return found


def flags(group=dispatch_group, prefix=""):
    found = {}
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            found |= flags(command, f"{name} ")
        else:
            found[prefix + name] = [flag for parameter in command.params for flag in parameter.opts]
    return found


def answer(line):
    """A command's JSON, less its sentences and all but the first of its records, and its file's headings."""
    words = [WIND_FILE if word == "WIND_FILE" else word for word in shlex.split(line)]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = cli.run([*words, "--json"])
        return {"exit": status, "json": _sample(json.loads(printed.getvalue())), "headings": _headings()}


def columns(name):
    return list(getattr(dispatch, name)(**CALLS[name]).columns)


def _sample(value):
    if isinstance(value, dict):
        return {key: None if key in SENTENCES else _sample(item) for key, item in value.items()}
    return [_sample(item) for item in value[:1]] if isinstance(value, list) else value


def _headings():
    if Path("out.csv").exists():
        return {"csv": Path("out.csv").read_text("utf-8-sig").splitlines()[0].split(",")}
    if Path("out.xlsx").exists():
        return {sheet.title: list(next(sheet.values)) for sheet in openpyxl.load_workbook("out.xlsx")}
    return {}


if __name__ == "__main__":
    surface = {
        "functions": {name: arguments(name) for name in dispatch.__all__ if name != "InputError"},
        "flags": flags(),
        "answers": {line: answer(line) for line in COMMANDS},
        "columns": {name: columns(name) for name in CALLS},
    }
    print(json.dumps(surface, indent=1))
