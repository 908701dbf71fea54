"""Options that several commands share. Each is named as the public functions' argument."""

import functools
from collections.abc import Callable
from typing import Any

import click

import dispatch
from dispatch.errors import InputError
from dispatch.reading.numbers import parse_number, quoted

Decorator = Callable[[Any], Any]
_PLAN_OPTIONS = ("co2_budget", "date", "commit")


def parsed(*names: str, by: Callable[[Any, str], Any], **settings: Any) -> Decorator:
    """An option whose text goes through `by`, which is also told the flag, for its messages."""
    return click.option(
        *names, callback=lambda _, __, text: None if text is None else by(text, names[0]), **settings
    )


def items(text: str, _flag: str) -> list[str]:
    """Semicolons leave the comma free to be a decimal mark. A lone such number ends in one: `716,7;`."""
    separator = ";" if ";" in text else ","
    return text.strip().removesuffix(separator).split(separator)


def numbers(text: str, flag: str) -> list[float]:
    return [parse_number(item, f"Each value of {flag}") for item in items(text, flag)]


def share(text: str, flag: str) -> float:
    value = parse_number(text.strip().removesuffix("%"), flag)
    if text.strip().endswith("%"):
        return value / 100
    if value > 1:
        raise InputError(f"{flag} is a share such as 0.95 or 95%, not {quoted(text)}.")
    return value


def number_or_records(text: str, what: str) -> float | str:
    return "records" if text.strip().casefold() == "records" else parse_number(text, what)


def pairs(texts: tuple[str, ...], flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or name in found:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, not {quoted(text)}.")
        found[name] = value
    return found


def named_numbers(texts: tuple[str, ...], flag: str) -> dict[str, float]:
    return {name: parse_number(value, flag) for name, value in pairs(texts, flag).items()}


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def wind_options(prefix: str = "") -> Decorator:
    stem = prefix.replace("-", "_")
    return together(
        parsed(
            f"--{prefix}wind-deviation",
            f"{stem}wind_deviation_mw",
            by=parse_number,
            metavar="MW",
            help="Actual minus offered wind, in total. Negative is a shortfall.",
        ),
        parsed(
            f"--{prefix}wind",
            f"{stem}wind_mw",
            by=numbers,
            metavar="MW,MW,...",
            help="Each farm's actual output.",
        ),
    )


def event_options(prefix: str = "") -> Decorator:
    """Those with a prefix stay out of the help, which names them once."""
    stem = prefix.replace("-", "_")

    def option(
        flag: str, name: str, by: Callable[[Any, str], Any] = lambda text, _: text, **settings: Any
    ) -> Decorator:
        return parsed(f"--{prefix}{flag}", stem + name, by=by, hidden=bool(prefix), **settings)

    return together(
        option(
            "demand", "demand", metavar="MW|%", help="All the loads: 1300, 105%, or a change such as +5%."
        ),
        option(
            "outage", "outages", multiple=True, metavar="NAME", help="A plant, farm or branch that is lost."
        ),
        option(
            "fuel-price",
            "fuel_prices",
            named_numbers,
            multiple=True,
            metavar="FUEL=PRICE",
            help="For each GJ.",
        ),
        option(
            "within",
            "within_minutes",
            parse_number,
            metavar="MINUTES",
            help="Keep each plant within this long a ramp of the schedule.",
        ),
        option("schedule", "schedule", metavar="FILE", help="Your own schedule: MW by plant, or an export."),
        option("curtail", "curtail", is_flag=True, help="Wind may be curtailed."),
        option("emergency", "emergency", is_flag=True, help="Use the study's limits for after an outage."),
    )


def output(what: str, **settings: Any) -> Decorator:
    return click.option("-o", "--output", metavar="FILE", help=what, **settings)


study = click.argument("study", required=False)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
cap = click.option(
    "--cap", metavar="CAP", help="CO2 cap: t/h (716.7) or a share of the range (25%). Default: none."
)
cap_mode = click.option(
    "--cap-mode", type=click.Choice(["at-most", "exact"]), default="at-most", show_default=True
)
engine = click.option(
    "--engine", type=click.Choice(["auto", "batch", "ipopt", "pandapower"]), default="auto", show_default=True
)
points = click.option("--points", type=int, default=21, show_default=True, help="Points on the front.")
minutes = parsed(
    "--minutes", by=parse_number, metavar="MINUTES", help="To recover from an outage.  [default: 15]"
)
secure = parsed(
    "--secure",
    "secure_minutes",
    by=parse_number,
    metavar="MINUTES",
    help="Only a dispatch that can recover from every single outage in this time.",
)
table_output = output("Write the table to a .csv or .xlsx file.")
scenarios = click.option(
    "--scenarios", metavar="FILE", help="Winds to use: one column a farm, by name, actual MW."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster.")
wind = wind_options()
events = event_options()
start_cap = click.option(
    "--cap", metavar="CAP", help="Of the schedule that --within starts from. Default: none."
)
case = together(cap, wind, events, cap_mode, engine)
fitting = together(
    click.option("--kernel", type=click.Choice(["normal", "box", "triangular", "epanechnikov"])),
    parsed(
        "--bandwidth",
        "bandwidth_mw",
        by=named_numbers,
        multiple=True,
        metavar="HISTORY=MW",
        help="Of the kernel.",
    ),
    parsed(
        "--bin-width",
        "bin_width_mw",
        by=named_numbers,
        multiple=True,
        metavar="HISTORY=MW",
        help="Around the offer.",
    ),
    parsed(
        "--correlation",
        by=number_or_records,
        metavar="NUMBER",
        help="Between every two farms' errors, or 'records' to fit it.",
    ),
)
sampling = together(
    click.option("--samples", type=int, help="Winds to draw.  [default: 2000; for a day, 200]"),
    click.option("--seed", type=int, help="The same seed draws the same winds."),
    fitting,
)
date = click.option("--date", metavar="YYYY-MM-DD", help="Of a profile that holds several days.")
budget = click.option(
    "--co2-budget",
    metavar="BUDGET",
    help="For the day: t (17000) or a share of its range (50%). Default: none.",
)
commit = click.option(
    "--commit/--no-commit", default=None, help="Let plants start and stop. Default: as in the study."
)
day = together(
    date,
    commit,
    click.option(
        "--reserve", metavar="MW|%", help="Upward: 150, or 95% to cover that share of likely shortfalls."
    ),
    click.option("--force-on", multiple=True, metavar="PLANT=06:00-12:00", help="A bare name means all day."),
    click.option("--force-off", multiple=True, metavar="PLANT=06:00-12:00"),
    parsed(
        "--time-limit",
        "time_limit_s",
        by=parse_number,
        metavar="SECONDS",
        help="Of each search for a commitment.  [default: 300]",
    ),
)
plan = together(budget, day)


def or_a_step(command: Any) -> Any:
    """Lets a command about one hour take a step of the day's plan in place of the study as written."""

    @functools.wraps(command)
    def on_the_step(step: str | None, study: str | None, **given: Any) -> Any:
        of_the_day = {name: given.pop(name) for name in _PLAN_OPTIONS}
        if step is None and any(value is not None for value in of_the_day.values()):
            raise InputError("The day's options need --step, as in --step 18:00, or the command `day`.")
        return command(study=dispatch.day_step(study, time=step, **of_the_day) if step else study, **given)

    step = click.option("--step", metavar="TIME", help="Ask about this step of the day's plan.")
    return together(step, budget, date, commit)(on_the_step)
