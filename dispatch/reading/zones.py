"""Time zones as files and users name them."""

import datetime as dt
import re
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from dispatch.reading.choices import ChoiceNeeded
from dispatch.reading.numbers import quoted

USUAL_ZONES = (
    "UTC", "Europe/London", "Europe/Brussels", "Europe/Helsinki",
    "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
)  # fmt: skip

# Winter's name, summer's name, winter's hours ahead of UTC, and a place that keeps this time.
_SEASONAL = (
    ("WET", "WEST", 0, "Europe/Lisbon"),
    ("CET", "CEST", 1, "Europe/Brussels"),
    ("MEZ", "MESZ", 1, "Europe/Berlin"),
    ("EET", "EEST", 2, "Europe/Helsinki"),
    ("EST", "EDT", -5, "America/New_York"),
    ("CST", "CDT", -6, "America/Chicago"),
    ("MST", "MDT", -7, "America/Denver"),
    ("PST", "PDT", -8, "America/Los_Angeles"),
)
_HOURS_AHEAD = (
    {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1}
    | {winter: hours for winter, _, hours, _ in _SEASONAL}
    | {summer: hours + 1 for _, summer, hours, _ in _SEASONAL}
)
_PLACES = {"GMT/BST": "Europe/London", "BST/GMT": "Europe/London"} | {
    name: place
    for winter, summer, _, place in _SEASONAL
    for name in (winter, f"{winter}/{summer}", f"{summer}/{winter}")
}
_ETC = re.compile(r"Etc/(?:UTC|GMT([+-]\d\d?)?)")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d):?([0-5]\d)?")
_ABBREVIATION = "|".join(name for name in _HOURS_AHEAD if name != "Z")
_LABEL = re.compile(
    r"(?<![A-Z])(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?|\b[ECMP]ST\d[ECMP]DT\b"
    rf"|(?<![A-Z])(?:{_ABBREVIATION})(?:/(?:{_ABBREVIATION}))?(?=[A-Z][a-z]|[^A-Za-z]|$)"
)
_AMERICAN = re.compile(
    r"[ECMP][SDP]T\b|[ECMP]ST\d|US/|Pacific/Honolulu|America/(New_York|Chicago|Denver|Los_Angeles|Phoenix|Detroit"
    r"|Anchorage|Boise|Indiana|Kentucky|North_Dakota)",
    re.IGNORECASE,
)
_TZDATA_NAME = re.compile(r"[A-Za-z]{2,}/[A-Za-z][\w/+-]*")


def zone_label(text: str) -> str:
    """The zone that a heading or a time names, as in `HourUTC` or `MTU (CET/CEST)`. Empty if none."""
    text = re.sub(r"(?i)(utc|gmt) ?([+-]) ?(?=\d)", r"\1\2", text.replace("−", "-").replace("–", "-"))
    text = re.sub(r"(?i)(utc|gmt)(?=interval|time|date|hour|start|end|period)", r"\1 ", text)
    for name in _TZDATA_NAME.findall(text):
        if known := _tzdata_names().get(name.casefold()):
            return known
    found = _LABEL.search(
        re.sub(r"((?<![a-z])(utc|gmt|cest|cet)|Utc|Gmt|Ces?t)(?![a-z])", lambda name: name[0].upper(), text)
    )
    return found[0] if found else ""


@cache
def _tzdata_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def offset_seconds(label: str) -> int | None:
    """How far a label such as `+02:00` or `CEST` is ahead of UTC. None unless it is a fixed offset."""
    if etc := _ETC.fullmatch(label):
        return -3600 * int(etc[1] or 0)  # tzdata counts these westwards: Etc/GMT-1 is UTC+1
    if offset := _OFFSET.fullmatch(label):
        return int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return 3600 * _HOURS_AHEAD[label] if label in _HOURS_AHEAD else None


def find_zone(label: str) -> dt.tzinfo | None:
    """A winter name alone, such as `CET`, stands for the local time, since exports keep it all summer."""
    if label not in _PLACES and (seconds := offset_seconds(label)) is not None:
        return dt.timezone(dt.timedelta(seconds=seconds)) if abs(seconds) < 86_400 else None
    try:
        return ZoneInfo(_PLACES.get(label, label))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def is_fixed(label: str) -> bool:
    """Whether a label names a zone whose clocks never change."""
    return isinstance(find_zone(label), dt.timezone)


def is_american(label: str) -> bool:
    """Whether a label names a zone of the United States, where dates have the month first."""
    return _AMERICAN.match(label.strip()) is not None


def _by_any_case(name: str) -> dt.tzinfo | None:
    return find_zone(_tzdata_names().get(name.strip().casefold(), ""))


def chosen_zone(name: str, option: str) -> dt.tzinfo:
    if zone := find_zone(name.strip()) or find_zone(name.strip().upper()) or _by_any_case(name):
        return zone
    raise ChoiceNeeded(
        f"{quoted(name)} is not a time zone's name or an offset like UTC+1.", option, USUAL_ZONES
    )
