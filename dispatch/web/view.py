"""What the dashboard needs to know about a view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dash import Dash

from dispatch.web.address import Address
from dispatch.web.download import Download
from dispatch.web.panel import Panel
from dispatch.web.setting import Setting


@dataclass(frozen=True)
class View:
    key: str
    """As in `?view=risk`."""
    title: str
    question: str
    layout: Callable[[Address], Any]
    """Runs in the server when the view or the study changes. Its address holds only those two."""
    panels: Sequence[Panel] = ()
    downloads: Sequence[Download] = ()
    register: Callable[[Dash], None] = lambda app: None
    """Adds any other callbacks."""
    is_editor: bool = False
    """It stays in the page when the study changes, and says itself what a draft lacks."""
    shows_data: bool = False
    """Its tab stands apart from those of the views that answer a question."""

    @property
    def obeys(self) -> list[Setting[Any]]:
        """What its panels use. The controls of all other settings are hidden while it is open."""
        return list(dict.fromkeys(setting for panel in self.panels for setting in panel.uses))
