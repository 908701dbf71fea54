"""The report of the present case, which more than one view offers."""

from dispatch.analysis.progress import Progress
from dispatch.report.files.html import html_report
from dispatch.web.address import CASE, POINTS, Address
from dispatch.web.download import Download
from dispatch.web.sampling import SAMPLING, sampling


def _make(address: Address, progress: Progress) -> bytes:
    return html_report(address.study, address.case, sampling(address), address[POINTS], progress)


REPORT = Download("report.html", _make, (*CASE, POINTS, *SAMPLING), is_long=True)
