"""What the parts of this view share: their settings, and the screening of the dispatch on show."""

from dispatch.analysis.progress import Progress
from dispatch.analysis.redispatch import running
from dispatch.analysis.security.screening import DEFAULT_MINUTES, MOST_MINUTES, Screening, screen
from dispatch.web.address import CASE, Address
from dispatch.web.setting import Number

MINUTES = Number(
    "minutes",
    "Time to recover",
    f"{DEFAULT_MINUTES:g}",
    "After an outage, the plants have this long to ramp to a state within the limits.",
    low=0,
    high=MOST_MINUTES,
    unit="minutes",
)
SCREENING = (*CASE, MINUTES)


def screening_of(address: Address, progress: Progress) -> Screening | None:
    """None where the case has no dispatch."""
    study, case = address.study, address.case
    solution = running(study, case, replayed=False)
    return screen(study, case, solution, address[MINUTES], progress) if solution.dispatch else None
