"""The report of the present case, which more than one view offers."""

from dispatch.analysis.progress import Progress
from dispatch.report.files.html import html_report
from dispatch.web.address import CASE, PIN, POINTS, Address
from dispatch.web.download import Download
from dispatch.web.pin import pinned
from dispatch.web.sampling import SAMPLING, sampling


def _make(address: Address, progress: Progress) -> bytes:
    study, case, points = address.study, address.case, address[POINTS]
    return html_report(study, case, sampling(address), points, progress, pinned(address), address.edits)


REPORT = Download("report.html", _make, (*CASE, PIN, POINTS, *SAMPLING), is_long=True)
