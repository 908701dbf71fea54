"""The report of the present case, which more than one view offers."""

from dispatch.analysis.briefing import brief
from dispatch.analysis.progress import Progress
from dispatch.report.files.html import CHAPTERS, html_report
from dispatch.web.address import CASE, PIN, POINTS, Address
from dispatch.web.day_settings import DAY, facts
from dispatch.web.download import Download
from dispatch.web.pin import pinned
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.setting import Choice
from dispatch.web.views.outages.parts import MINUTES

_LEAD = Choice("lead", "The first chapter", CHAPTERS[0], options={name: name for name in CHAPTERS})


def report_href(address: Address, view: str) -> str:
    """The report leads with the view that it was asked for from."""
    return f"{REPORT.href(address)}&{_LEAD.key}={view}"


def _make(address: Address, progress: Progress) -> bytes:
    study, day = address.study, address.day_case if facts(address.whole) else None
    briefing = brief(study, address.case, sampling(address), address[POINTS], progress, day, address[MINUTES])
    return html_report(study, briefing, pinned(address), address.edits, address[_LEAD])


REPORT = Download("report.html", _make, (*CASE, PIN, POINTS, *SAMPLING, *DAY, MINUTES, _LEAD), is_long=True)
