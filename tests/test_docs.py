"""The manual's commands run, its options and keys are the program's, and what it points to exists."""

import pkgutil
import re
import shlex
from pathlib import Path

import click
import pytest

import dispatch
from dispatch import cli, options
from dispatch.cli import commands
from dispatch.cli.commands import dispatch_group

ROOT = Path(__file__).parent.parent
PAGES = {
    page.name: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.S)


def section(page, heading):
    """Up to the next heading."""
    return re.search(rf"^#+ {heading}\n(.*?)^#", PAGES[page], re.S | re.M)[1]


def in_backticks(text):
    return set(re.findall(r"`([^`]+)`", text))


def every_command(group=dispatch_group):
    for command in group.commands.values():
        yield from every_command(command) if isinstance(command, click.Group) else [command]


COMMANDS = [
    line
    for page in ("commands.md", "events.md", "outages.md", "day.md", "replay.md")
    for block in blocks(page, "sh")
    for line in block.splitlines()
]
COMMANDS += re.findall(r"`(dispatch [^`]+ -[^`]+)`", PAGES["paper.md"])
COMMANDS += [
    "dispatch prune",
    "dispatch solve --demand 200%",
    f"dispatch wind fit '{ROOT}/data/examples/westland_wind.csv' --where Region=Coast",
]
JSON_KEYS = {
    key
    for row in section("commands.md", "JSON keys").splitlines()
    for key in in_backticks(row[2:].partition("|")[2])
}


@pytest.mark.parametrize("line", sorted(set(COMMANDS)))
def test_commands_run_and_their_json_keys_are_listed(line, tmp_path, monkeypatch):
    show, keys = commands.show, set()
    monkeypatch.setattr(
        commands, "show", lambda facts, *rest, **named: keys.update(facts) or show(facts, *rest, **named)
    )
    monkeypatch.chdir(tmp_path)
    assert cli.run(shlex.split(line)[1:]) == (1 if "200%" in line else 0)
    assert keys
    assert keys - JSON_KEYS == set()


def test_the_examples_try_every_command():
    tried = {word for line in COMMANDS for word in line.split()[1:3]}
    assert {command.name for command in every_command()} - tried == {"serve"}


def option_rows(heading):
    """Each flag, with its argument and its key in the address. A blank cell is the flag's own name."""
    for flags, argument, key in re.findall(
        r"^\| (`--.*?)\|(.*?)\|(.*?)\|", section("commands.md", heading), re.M
    ):
        for flag in re.findall(r"`--(?!no-)([\w-]+)`", flags):
            yield flag, argument.strip(" `") or flag.replace("-", "_"), key.strip(" `") or flag


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("An hour", set(options.HOUR)),
        ("A day", set(options.DAY) - {options.ENGINE}),
        ("A replay", set(options.REPLAY) - set(options.EACH_DAY)),
    ],
)
def test_the_tables_of_options_are_the_programs(heading, rows):
    listed = {row for row in option_rows(heading) if row[0] != "step"}
    assert listed == {(row.flag, row.name, row.address_key) for row in rows}


def test_every_flag_is_listed_and_every_listed_flag_exists():
    listed = set(re.findall(r"`(--[\w-]+)`", PAGES["commands.md"]))
    choices = {f"--{name.replace('_', '-')}" for name in in_backticks(section("wind-records.md", "Choices"))}
    taken = [each for command in every_command() for each in command.params if isinstance(each, click.Option)]
    flags = {flag for each in taken for flag in each.opts + each.secondary_opts if flag.startswith("--")}
    prefixed = {flag for flag in flags if flag.startswith(("--pinned-", "--plan-"))}
    assert flags - prefixed - choices - listed == set()
    assert listed - flags - {"--help"} == set()


def test_every_command_but_serve_writes_a_file():
    assert [each.name for each in every_command() if not any("-o" in p.opts for p in each.params)] == [
        "serve"
    ]


def test_the_python_example(capsys):
    (code,) = blocks("commands.md", "python")
    exec(code, {})
    assert "Combined cycle 1" in capsys.readouterr().out


def test_every_command_and_public_name_is_described():
    for name in (*dispatch_group.commands, *dispatch.__all__):
        assert re.search(rf"`(dispatch\.)?{name}[` ]", PAGES["commands.md"]), name


@pytest.mark.parametrize("page", ["method.md", "architecture.md"])
def test_named_functions_exist(page):
    names = re.findall(r"`((?:grid|wind|study|opf|analysis|report|web|api|cli)\.[\w.]+)`", PAGES[page])
    assert names
    for name in names:
        pkgutil.resolve_name(f"dispatch.{name}")


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = folder / (path or page)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                path
            )
