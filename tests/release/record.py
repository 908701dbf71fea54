"""Writes down what a release promises. Give it a folder here with a `study`, and run the release's own code:

cd tests && PYTHONPATH=CHECKOUT python -m release.record COMMIT
"""

import dataclasses
import json
import os
import shutil
import sys
import tempfile
import urllib.request
from pathlib import Path

import click

import dispatch
from benchmarks.live import Server, open_url
from dispatch.cli.commands import dispatch_group
from dispatch.study.bundle import Bundle
from dispatch.study.load import load_bundle
from dispatch.web import schedules, studies

from . import surface

STUDY = "study/study.toml"
FEW = "--samples 12"
EVENTS = "--demand +5% --outage Dale --fuel-price coal=3 --within 40 --curtail --emergency"
FIT = "--kernel triangular --bandwidth hill=2 --bin-width hill=20"
STEP = "--step 18:00 --co2-budget 450"
EXPORTS = {
    "day.csv": f"day {STUDY} --co2-budget 450",
    "day.xlsx": f"day {STUDY} --co2-budget 450",
    "day-with-starts.csv": f"day {STUDY} --commit",
    "day-moves.csv": f"day {STUDY} --co2-budget 450 --wind-deviation -30% --from 18:00",
    "solve.csv": f"solve {STUDY} --cap 110",
    "redispatch.csv": f"redispatch {STUDY} --cap 110 --wind-deviation -10",
    "redispatch.xlsx": f"redispatch {STUDY} --cap 110 --wind-deviation -10",
}
COMMANDS = (
    f"solve {STUDY}",
    f"solve bundle.zip --cap 110 --wind 10,5 {EVENTS} -o out.csv",
    f"solve {STUDY} --cap 50 --engine batch -o out.xlsx",
    f"solve {STUDY} --cap 50% --cap-mode exact --engine ipopt",
    f"solve {STUDY} --demand 300%",
    f"solve {STUDY} --secure 10 -o out.csv",
    f"solve {STUDY} {STEP} --date 2026-01-14 --no-commit",
    f"solve {STUDY} --step 17:00 --commit",
    f"redispatch {STUDY} --cap 110 --wind-deviation -10 {EVENTS} -o out.csv",
    f"redispatch {STUDY} --secure 10 -o out.xlsx",
    f"redispatch {STUDY} {STEP} --wind-deviation -5 -o out.xlsx",
    *(
        f"redispatch {STUDY} --schedule exports/{name} --within 5"
        for name in ("solve.csv", "redispatch.csv", "redispatch.xlsx")
    ),
    f"compare {STUDY} --cap 110 --pinned-cap 120 --pinned-outage Hill --pinned-demand 95% -o out.csv",
    f"front {STUDY} -o out.csv",
    f"front {STUDY} --points 3 -x so2 -y co2 -o out.xlsx",
    f"front {STUDY} --points 3 --secure 10 -o out.csv",
    f"explain {STUDY} -o out.xlsx",
    f"explain {STUDY} {STEP} -o out.csv",
    f"outages {STUDY} -o out.csv",
    f"outages {STUDY} --cap 120 --minutes 12 --secure 10 -o out.xlsx",
    f"outages {STUDY} {STEP}",
    f"montecarlo {STUDY} -o out.csv",
    f"montecarlo {STUDY} --caps 110 {FEW} --seed 3 {FIT} --correlation 0.8 {STEP} -o out.xlsx",
    f"band {STUDY} --points 3 {FEW}",
    f"reserve {STUDY} --cap 110 {FEW} -o out.csv",
    f"reserve {STUDY} --cap 110 --share 80% {FEW} -o out.xlsx",
    f"correlation-effect {STUDY} --cap 110 {FEW}",
    f"tightest-cap {STUDY} {FEW}",
    f"cleanest-within {STUDY} --budget 5000",
    f"largest-shortfall {STUDY} --cap 100",
    f"day {STUDY} -o out.csv",
    f"day {STUDY} --co2-budget 50% --date 2026-01-14 --engine ipopt -o out.xlsx",
    f"day {STUDY} --co2-budget 100",
    f"day {STUDY} --commit --reserve 200",
    f"day {STUDY} --reserve 95%",
    f"day {STUDY} --co2-budget 450 --wind-deviation -30% --from 18:00 -o out.xlsx",
    f"day {STUDY} --commit --time-limit 200 -o out.xlsx",
    f"day {STUDY} --commit --force-on Peaker=17:00-19:00 --force-off Gas=16:00-17:00",
    f"day {STUDY} --force-off Gas --force-off Peaker",
    f"day-front {STUDY} -o out.csv",
    f"day-front {STUDY} --points 3 -o out.xlsx",
    f"day-risk {STUDY} --co2-budget 450 -o out.csv",
    f"day-risk {STUDY} --co2-budget 450 {FEW} --seed 3 {FIT} -o out.xlsx",
    f"report {STUDY} --cap 110 --points 3 {FEW} --co2-budget 450 --minutes 20 -o out.html",
    f"plants {STUDY}",
    f"wind model {STUDY} {FEW} {FIT}",
    f"wind check {STUDY} --correlation records -o out.csv",
    "wind fit study/wind.csv",
    "opf ieee57",
    "init study/grid.m -o out.toml",
)
CALLS = (
    "solve(STUDY, cap=110, demand='+5%', outages=['Dale'], fuel_prices={'coal': 3}, curtail=True)",
    "solve(load_study(STUDY), secure_minutes=10)",
    "solve(day_step(STUDY, time='18:00', co2_budget=450))",
    "redispatch(STUDY, schedule={'Coal': 100, 'Gas': 50, 'Peaker': 6}, within_minutes=5, emergency=True)",
    "redispatch(STUDY, schedule=solve(STUDY, cap=110), wind_mw=[10, 5])",
    "compare(STUDY, pinned={'cap': 120, 'outages': 'Hill'}, cap=110)",
    "front(STUDY, points=3, secure_minutes=10)",
    "explain(STUDY)",
    "outages(STUDY, minutes=20)",
    "montecarlo(STUDY, caps=[110], samples=12, progress=max)",
    "band(STUDY, points=3, samples=12)",
    "reserve(STUDY, cap=110, share=0.8, samples=12)",
    "correlation_effect(STUDY, cap=110, samples=12)",
    "tightest_cap(STUDY, probability=0.8, samples=12)",
    "cleanest_within(STUDY, budget_eur_per_h=5000)",
    "largest_shortfall(STUDY, cap=100)",
    "day(STUDY, co2_budget=450, date='2026-01-14', commit=True, reserve=200, progress=max)",
    "day(STUDY, co2_budget=450, wind_deviation=-10, from_time='16:00')",
    "day(STUDY, commit=True, force_on='Peaker=17:00-19:00', force_off=['Gas=16:00-17:00'], time_limit_s=200)",
    "day_front(STUDY, points=3)",
    "day_risk(STUDY, co2_budget=450, samples=12, seed=3)",
    "plant_curves(STUDY)",
    "wind_model(STUDY, samples=12)",
    "wind_check(STUDY)",
    "fit_wind('study/wind.csv')",
    "optimal_power_flow('ieee57')",
    "write_report(STUDY, cap=110, points=3, samples=12, co2_budget=450, minutes=20)",
)
DRAWS = "samples=12&seed=3&kernel=triangular&bandwidth=hill%3A2&bin-width=hill%3A20&correlation=0.8"
FORCING = "force-on=Peaker%3D17%3A00-19%3A00&force-off=Gas%3D16%3A00-17%3A00"
DOWNLOADS = (
    "redispatch.csv?cap=110&deviation=-20%25&pin=cap%3D120%26outage%3DHill",
    "redispatch.csv?cap=50%25&cap-mode=exact&engine=ipopt&wind=10,5",
    "redispatch.xlsx?demand=%2B5%25&outage=Dale&outage=1-3&fuel-price=coal%3D3&curtail=1&emergency=1",
    "redispatch.csv?schedule=SCHEDULE&within=5",
    "redispatch.csv?step=18:00&deviation=-5",
    "redispatch.csv?step=18%3A00%26co2-budget%3D450%26date%3D2026-01-14&deviation=-5",
    "redispatch.csv?step=17%3A00%26co2-budget%3Dnone%26commit%3D1",
    "redispatch.csv?step=19%3A00%26co2-budget%3D450%26day-deviation%3D-30%2525%26day-from%3D18%253A00",
    "report.html?cap=110&points=3&samples=12&co2-budget=450&minutes=20",
    "day.csv?",
    "day.csv?co2-budget=none&commit=1&reserve=200",
    "day.xlsx?co2-budget=450&date=2026-01-14&commit=0",
    "day.csv?co2-budget=450&day-deviation=-30%25&day-from=18%3A00",
    "day.csv?co2-budget=450&day-deviation=-10",
    f"day.csv?co2-budget=none&commit=1&time-limit=200&{FORCING}",
    f"scenarios.csv?cap=110&{DRAWS}",
    "scenarios.xlsx?cap=110&samples=2",
    "reserve.csv?cap=110&samples=12&cover=80",
    "reserve.xlsx?cap=110&samples=12",
    "outages.csv?minutes=20",
    "outages.xlsx?step=18%3A00%26co2-budget%3D450",
    "secure-redispatch.csv?minutes=10",
    "secure-redispatch.xlsx?minutes=10",
    *("study.zip?", "plants.csv?", "plants.xlsx?", "plant-template.csv?", "plant-template.xlsx?"),
    *("profile-template.csv?", "profile-template.xlsx?"),
)
PIN = "study%3D{study}%26cap%3D120"
CASE = "study={edited}&from={study}&cap=110&outage=Dale&schedule={schedule}&within=20&pin=" + PIN
EXAMPLES = {"default": None, "rts-gmlc": "rts-gmlc"}


def flags(group=dispatch_group, prefix=""):
    """Each as it is typed: with `=` where it takes a value."""
    found = {}
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            found |= flags(command, f"{name} ")
        else:
            options = [each for each in command.params if isinstance(each, click.Option)]
            found[prefix + name] = [
                flag if option.is_flag else f"{flag}="
                for option in options
                for flag in (*option.opts, *option.secondary_opts)
            ]
    return found


def classes():
    """Of a study and its parts, the data alone: the manual calls it a handle."""
    study = dispatch.load_study(STUDY)
    parts = (study, study.plants[0], study.farms[0], study.storage[0])
    fields = {type(part).__name__: [field.name for field in dataclasses.fields(part)] for part in parts}
    fields["Study"].remove("step")
    return {"InputError": [name for name in dir(dispatch.InputError) if not name.startswith("_")], **fields}


def store():
    """What a user leaves on a server: a study, an edit of it, and a schedule."""
    bundle = Bundle.from_path(STUDY)
    Path("bundle.zip").write_bytes(bundle.to_zip())
    edited = Bundle({**bundle.document, "grid": {"source": "grid.m", "load_scale": 1.1}}, bundle.files)
    ids = {"study": studies.add(bundle), "edited": studies.add(edited)}
    pasted = b"Coal 100\nGas 50\nPeaker 6"
    return ids | {"schedule": schedules.add(ids["study"], "The pasted schedule", pasted, max)}


def name_a_case(url, query):
    wish = json.dumps({"action": "save", "name": "Evening, Dale lost", "query": query}).encode()
    with open_url(urllib.request.Request(f"{url}cases", wish, {"X-Requested-With": "dispatch"})) as response:
        return json.load(response)["cases"][0]


def write(name, groups):
    """One entry to a line."""

    def lines(entries):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())

    body = ",\n".join(f" {json.dumps(title)}: {{\n{lines(entries)}\n }}" for title, entries in groups.items())
    Path(f"{name}.json").write_text(f"{{\n{body}\n}}\n")


def record_programs(release):
    Path("exports").mkdir(exist_ok=True)
    for name, line in EXPORTS.items():
        assert surface.run([*line.split(), "-o", f"exports/{name}"])[0] == 0
    promises = {
        "functions": {name: surface.arguments(name) for name in dispatch.__all__ if name != "InputError"},
        "classes": classes(),
        "flags": flags(),
        "exports": EXPORTS,
        "answers": {line: surface.answer(release, line) for line in COMMANDS},
        "calls": {call: surface.returned(release, call) for call in CALLS},
    }
    write("surface", promises)


def record_server(ids, data_folder):
    links = [
        f"download/{link}&study={ids['study']}".replace("SCHEDULE", ids["schedule"]) for link in DOWNLOADS
    ]
    with Server() as server:
        case = name_a_case(server.url, CASE.format(**ids))
        links.append(f"download/redispatch.csv?{case['query']}")
        downloads = {link: surface.download(server.url, link) for link in links}
    shutil.make_archive("data_folder", "zip", data_folder)
    examples = {name: studies.id_of(load_bundle(path)) for name, path in EXAMPLES.items()}
    write("server", {"ids": ids, "examples": examples, "case": case, "downloads": downloads})


if __name__ == "__main__":
    os.chdir(surface.RELEASES / sys.argv[1])
    with tempfile.TemporaryDirectory() as data_folder:
        os.environ["DISPATCH_DATA_DIR"] = data_folder
        ids = store()
        record_programs(sys.argv[1])
        record_server(ids, data_folder)
