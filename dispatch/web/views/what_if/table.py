"""The redispatch table, as the page's grid takes it."""

from typing import Any

from dispatch.analysis.redispatch import Redispatch
from dispatch.report.common.columns import Column
from dispatch.report.common.style import Theme, fuel_colours
from dispatch.report.hour.tables import redispatch_table, with_totals
from dispatch.study.model import Study
from dispatch.web.views.what_if.pin import Pinned
from dispatch.web.widgets import number_column, text_column

ROWS_IN_SIGHT = 9
_VERSUS_PINNED = "versus_pinned_mw"


def grid_content(
    study: Study, result: Redispatch, pinned: Pinned | None, theme: Theme
) -> tuple[list[dict[str, Any]], list[dict[str, Any]], list[dict[str, Any]]]:
    """The columns, the plants' rows, and the row of totals."""
    if not (result.schedule.dispatch and result.actual.dispatch):
        return _columns(study, 1, False), [], []
    table = redispatch_table(study, result)
    *rows, total = with_totals(table).to_dict("records")
    colours = fuel_colours(study, theme)
    for number, (row, plant) in enumerate(zip(rows, study.plants, strict=True)):
        row.update(id=str(number), fuel=row["fuel"].replace("_", " "), colour=colours[plant.fuel])
    if pinned_mw := pinned.outputs_mw() if pinned else {}:
        _compare(rows, total, pinned_mw)
    if len(rows) > ROWS_IN_SIGHT:  # or the plants that must move could all be out of sight
        rows.sort(key=lambda row: -abs(round(row.get("change_mw", 0), 1)))
    return (
        _columns(study, result.schedule.dispatch.co2_t_per_h, bool(pinned_mw)),
        rows,
        [{**total, "id": "total"}],
    )


def _compare(rows: list[dict[str, Any]], total: dict[str, Any], pinned_mw: dict[str, float]) -> None:
    """A plant that only one of the two studies has gives nothing in the other."""
    for row in rows:
        row[_VERSUS_PINNED] = row["redispatched_mw"] - pinned_mw.get(row["plant"], 0)
    present = {row["plant"] for row in rows}
    for name, output_mw in pinned_mw.items():
        if name not in present:
            rows.append({"id": str(len(rows)), "plant": name, _VERSUS_PINNED: -output_mw})
    total[_VERSUS_PINNED] = sum(row[_VERSUS_PINNED] for row in rows)


def _columns(study: Study, co2_t_per_h: float, has_pin: bool) -> list[dict[str, Any]]:
    """The change comes first, so that a narrow screen shows it without scrolling."""
    co2_decimals = Column("CO2", "t/h", 1).decimals_for(co2_t_per_h / 10)
    name_px = min(max(7 * max(len(plant.name) for plant in study.plants) + 44, 100), 200)
    swatch = {"function": "({'--swatch': params.data.colour || 'transparent'})"}
    return [
        text_column("plant", "Plant", pinned="left", width=name_px, cellClass="swatched", cellStyle=swatch),
        number_column("change_mw", "Change", "MW", "+,.1f", minWidth=72, cellClass="emphasised"),
        number_column("scheduled_mw", "Scheduled", "MW", minWidth=82),
        number_column("redispatched_mw", "Redispatched", "MW", minWidth=100),
        number_column(_VERSUS_PINNED, "vs pinned", "MW", "+,.1f", hide=not has_pin, cellClass="pinned"),
        number_column("cost_change_eur_per_h", "Cost change", f"{study.currency}/h", "+,.0f", minWidth=94),
        number_column("co2_change_t_per_h", "CO₂ change", "t/h", f"+,.{co2_decimals}f", minWidth=92),
        number_column("bus", "Bus", spec="d", flex=0.5, minWidth=52),
        text_column("fuel", "Fuel", flex=2.2, minWidth=100, hide=has_pin or not study.fuels),
    ]
