"""A part of the page that a worker computes from the address.

A panel is asked anew whenever one of the settings it uses changes. Until the answer arrives it looks stale,
and keeps the label of the inputs that it does belong to. assets/panels.js is the browser's half.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from dash import Dash, Input, Output, dcc, html, no_update
from plotly.io.json import to_json_plotly
from pydantic import BaseModel, Field, ValidationError

from dispatch import waiting
from dispatch.analysis.progress import Progress
from dispatch.errors import InputError
from dispatch.web.address import ALWAYS, ORIGIN, Address
from dispatch.web.ids import Shell
from dispatch.web.jobs.worker import Outcome
from dispatch.web.setting import Setting
from dispatch.web.widgets import attributes
from dispatch.web.wording import in_page_words

MALFORMED = "The server did not understand this request. Reload the page."
_POLL_PAUSE_MS = 1  # the server holds each poll until it has news

Values = Mapping[str, Any] | Sequence[Any]
Report = Callable[[float, str, list[Any]], None]
"""Takes the share of the work, what is being done, and the outputs so far."""


class Request(BaseModel, frozen=True, strict=True):
    page: Annotated[str, Field(pattern=r"^[0-9a-z]{1,32}$")]
    """Random for each load of the page."""
    serial: Annotated[int, Field(ge=0, lt=2**53)]
    query: str | None

    @classmethod
    def read(cls, data: object) -> "Request | None":
        try:
            return cls.model_validate(data)
        except ValidationError:
            return None


@dataclass(frozen=True)
class Panel:
    id: str
    compute: Callable[[Address, Progress], Values | Iterator[Values]]
    """A module-level function that gives one value for each output. It runs in a worker."""
    outputs: Mapping[str, Output] | Sequence[Output]
    """By name, and `compute` then gives its values by name. A few may go by position."""
    uses: Sequence[Setting[Any]] = ()
    """Besides the study and the theme. `compute` can read no others."""
    is_long: bool = False
    """Usually takes more than a second, so it must leave a worker free."""
    passes_on: Sequence[Setting[Any]] = ()
    """Settings that only go into its links, and so stay out of its label."""
    is_aside: bool = False
    """Asked for only after the others have answered, or half a second has passed."""
    follows: str = ""
    """The id of a panel whose result it needs. An aside waits for that one, and is cancelled with it."""
    is_live: bool = False
    """On a small grid, it follows a slider while that is dragged."""
    slow_to_draw: Sequence[str] = ()
    """Names of outputs that the page sets only when they change, and a figure after the rest is painted."""
    outlives_view: bool = False
    fills_in: bool = False
    """`compute` may yield its values again and again. Each is shown at once, and the last is the answer."""
    goes_on: bool = False
    """Its work keeps what it has done, and goes on when the view or the tab is closed. Cancel ends it."""
    shares_work: bool = False
    """Two workers that compute it at once share its searches. So an idle one joins in, if it takes long."""
    takes_drafts: bool = False
    """Asked for even when the study cannot be built."""

    def frame(self, *children: Any, className: str = "", **props: Any) -> html.Section:
        """Goes around the outputs. One of the children must be, or hold, `label()`."""
        return html.Section(
            [
                *children,
                html.Progress(
                    id=self._part("progress"), max="1", title="Progress", **attributes(data_doing="")
                ),
                dcc.Store(self._part("request")),
                dcc.Store(self._part("outcome")),
                *(dcc.Store(self._part(name)) for name in ("so-far", "shown") if self.fills_in),
            ],
            id=self.id,
            className=f"panel {className}",
            **(attributes(data_following="idle") if self.follows else {}),
            **props,
        )

    def label(self) -> html.Span:
        return html.Span(id=self._part("label"), className="inputs")

    def card(self, title: Any, *children: Any, className: str = "") -> html.Section:
        """The usual frame: one card, with a title and the label."""
        return self.frame(
            html.Header([html.H2(title), self.label()]), *children, className=f"card {className}"
        )

    def register(self, app: Dash) -> None:
        leaving = [] if self.outlives_view else [Input(Shell.PAGE, "data")]
        app.callback(
            [
                *self._direct.values(),
                Output(self._part("label"), "children"),
                Output(self._part("outcome"), "data"),
            ],
            Input(self._part("request"), "data"),
            background=True,
            interval=_POLL_PAUSE_MS,
            progress=[
                *(Output(self._part("progress"), name) for name in ("value", "data-doing")),
                *[Output(self._part("so-far"), "data")] * self.fills_in,
            ],
            cancel=leaving,
            prevent_initial_call=True,
        )(self.respond)
        keys = [(setting.key, setting.needs) for setting in (ORIGIN, *self.uses, *self.passes_on)]
        traits = {
            "isAside": self.is_aside,
            "isLive": self.is_live,
            "follows": self.follows,
            "outputs": list(dict.fromkeys(output.component_id for output in self._by_name.values())),
            "slowToDraw": [self._by_name[name].to_dict() for name in self.slow_to_draw],
            "outlivesView": self.outlives_view,
            "takesDrafts": self.takes_drafts,
        }
        panel = json.dumps({"id": self.id, "keys": keys, **traits})
        app.clientside_callback(
            f"outcome => (dispatch.panels.settle({panel}, outcome), dash_clientside.no_update)",
            Output(self._part("outcome"), "id"),  # without an output, Dash would not call it for a new view
            Input(self._part("outcome"), "data"),
        )
        if self.fills_in:
            app.clientside_callback(
                f"news => {{ dispatch.panels.fillIn({json.dumps(self.id)}, news); }}",
                Input(self._part("so-far"), "data"),
            )
            # Set from a script, a component within another would keep its old children.
            app.clientside_callback(
                "values => values",
                [
                    Output(self._by_name[name].component_id, self._by_name[name].component_property, True)
                    for name in (*self._direct, *self.slow_to_draw)
                ],
                Input(self._part("shown"), "data"),
                prevent_initial_call=True,
            )

    def answer(self, request: Request, progress: Progress) -> list[Any]:
        """As plain data: the outputs that Dash sets, the label, and those that are slow to draw."""
        if request.query is None:
            raise InputError(MALFORMED)
        label = Address(request.query, [*ALWAYS, *self.uses]).describe()
        values = self.compute(Address(request.query, [*ALWAYS, *self.uses, *self.passes_on]), progress)
        if not isinstance(values, Iterator):
            return self._plain(values, label)
        for each in values:
            *direct, _, slow = answer = self._plain(each, label)
            waiting.show([*direct, *slow])
        return answer

    def _plain(self, values: Values, label: str) -> list[Any]:
        named = values if isinstance(values, Mapping) else dict(zip(self._by_name, values, strict=True))
        direct, slow = ([named[name] for name in names] for names in (self._direct, self.slow_to_draw))
        return json.loads(to_json_plotly([*direct, label, slow]))

    def respond(
        self,
        set_progress: Callable[[list[Any]], None],
        request: Request,
        follow: Callable[[Report], Outcome],
    ) -> list[Any]:
        """The background callback. The manager has given `answer` to a worker, and `follow` waits for it."""

        has_filled_in = False

        def report(share: float, doing: str, so_far: list[Any]) -> None:
            nonlocal has_filled_in
            has_filled_in |= bool(so_far)
            filling = [{"serial": request.serial, "values": so_far}] * self.fills_in
            set_progress([f"{share:.3f}" if share else None, f"{request.serial} {doing}", *filling])

        *direct, label, outcome = self.response(request, follow(report))
        # What was so far may reach the page together with the answer, and be drawn after it.
        if has_filled_in and outcome["state"] == "current":
            outcome["values"] = [*direct, *outcome["slow"]]
        return [*direct, label, outcome]

    def response(self, request: Request, outcome: Outcome) -> list[Any]:
        state = "cancelled" if outcome.stopped else "failed" if outcome.error else "current"
        *values, slow = outcome.value if state == "current" else [*[no_update] * (len(self._direct) + 1), []]
        message = in_page_words(outcome.error)
        return [*values, {"serial": request.serial, "state": state, "message": message, "slow": slow}]

    @property
    def _by_name(self) -> Mapping[str, Output]:
        return (
            self.outputs if isinstance(self.outputs, Mapping) else {str(each): each for each in self.outputs}
        )

    @property
    def _direct(self) -> dict[str, Output]:
        return {name: output for name, output in self._by_name.items() if name not in self.slow_to_draw}

    def _part(self, name: str) -> str:
        return f"{self.id}-{name}"
