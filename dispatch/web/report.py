"""The report of the present case, which more than one view offers."""

from dispatch.analysis.briefing import brief
from dispatch.analysis.progress import Progress
from dispatch.report.files.html import html_report
from dispatch.web.address import CASE, PIN, POINTS, Address
from dispatch.web.day_settings import DAY, facts
from dispatch.web.download import Download
from dispatch.web.pin import pinned
from dispatch.web.sampling import SAMPLING, sampling
from dispatch.web.views.outages.parts import MINUTES


def _make(address: Address, progress: Progress) -> bytes:
    study, day = address.study, address.day_case if facts(address.whole) else None
    briefing = brief(study, address.case, sampling(address), address[POINTS], progress, day, address[MINUTES])
    return html_report(study, briefing, pinned(address), address.edits)


REPORT = Download("report.html", _make, (*CASE, PIN, POINTS, *SAMPLING, *DAY, MINUTES), is_long=True)
