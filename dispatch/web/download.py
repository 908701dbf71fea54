"""A file that a worker makes from the settings in its link."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dispatch.analysis.progress import Progress
from dispatch.web import studies
from dispatch.web.address import ALWAYS, ORIGIN, STUDY, Address
from dispatch.web.setting import Setting

_LONGEST_STEM = 60


@dataclass(frozen=True)
class Download:
    name: str
    """Such as `redispatch.csv`."""
    compute: Callable[[Address, Progress], bytes]
    """A module-level function. It runs in a worker."""
    uses: Sequence[Setting[Any]] = ()
    is_long: bool = False

    def href(self, address: Address) -> str:
        """A panel gives this as one of its outputs, so the file belongs to the result on the screen."""
        return f"download/{self.name}?{address.query([ORIGIN, *self.uses])}"

    def make(self, query: str, progress: Progress) -> tuple[str, bytes]:
        """The file's name and content."""
        address = Address(query, [*ALWAYS, *self.uses])
        name = studies.name_of(address[STUDY])
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[:_LONGEST_STEM].strip(". ")
        return f"{stem} - {self.name}", self.compute(address, progress)
