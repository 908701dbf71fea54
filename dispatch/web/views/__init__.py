"""One module or package a view. Each defines a `VIEW`, which `catalogue.VIEWS` lists.

    class Id(StrEnum):                      # ids must be unique across views
        CHART = "spread-chart"
        EXPORT = "spread-export"

    SAMPLES = Number("samples", "Samples", "2000", "Help.", low=1, high=50_000, is_whole=True)

    def compute(address: Address, progress: Progress) -> dict[str, Any]:  # runs in a worker
        study, case, samples = address.study, address.case, address[SAMPLES]
        result = remembered(spread)(study, case, samples, progress)
        return {"chart": spread_figure(result, address.theme), "file": FILE.href(address)}

    def make_file(address: Address, progress: Progress) -> bytes: ...      # so does this

    FILE = Download("spread.csv", make_file, uses=(*CASE, SAMPLES))
    OUTPUTS = {"chart": Output(Id.CHART, "figure"), "file": Output(Id.EXPORT, "href")}
    PANEL = Panel("spread", compute, OUTPUTS, FILE.uses)

    def layout(address: Address) -> list[Any]:                             # runs in the server
        content = chart(Id.CHART, "Cost by wind"), download_link(Id.EXPORT, "CSV")
        return [field(SAMPLES), PANEL.card("Spread", *content)]

    VIEW = View("spread", "Spread", "How far does cost spread?", layout, [PANEL], [FILE])

The address holds all state, and `field(SETTING)` is a control for one of its keys. So is a `go_button`.

A panel computes while it is on the page, whenever a setting in `uses` changes. Progress, Cancel, the label of
its inputs and the stale look come with it. An InputError from `compute`, `layout` or a callback becomes the
page's notice. Panels are the only background callbacks. Give `is_long=True` to one that takes seconds, and
keep to four or so in a view: each holds one of the browser's six connections while it waits.

`widgets` has the parts, and assets/common.css the classes that arrange them: `columns`, `stack`, `toolbar`,
`actions`, `stats`, `note`. A view's own rules go in assets/NAME.css. `studies` stores and opens bundles.
"""
