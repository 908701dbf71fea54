"""The report of the present case, which more than one view offers."""

from dispatch.analysis.day.case import DayCase
from dispatch.analysis.progress import Progress
from dispatch.report.files.html import html_report
from dispatch.web.address import CASE, PIN, POINTS, Address
from dispatch.web.day_settings import REPLAN, facts
from dispatch.web.download import Download
from dispatch.web.pin import pinned
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.views.outages.parts import MINUTES


def _make(address: Address, progress: Progress) -> bytes:
    study, case, points = address.study, address.case, address[POINTS]
    day = address.day_question if facts(study.whole) else (DayCase(), None)
    return html_report(
        study,
        case,
        sampling(address),
        points,
        progress,
        pinned(address),
        address.edits,
        day,
        address[MINUTES],
    )


REPORT = Download("report.html", _make, (*CASE, PIN, POINTS, *SAMPLING, *REPLAN, MINUTES), is_long=True)
