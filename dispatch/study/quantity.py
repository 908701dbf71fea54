"""What plants spend or emit each hour. Any of these can be minimised or capped."""

from enum import StrEnum

DEFAULT_CURRENCY = "EUR"


class Quantity(StrEnum):
    COST = "cost"
    CO2 = "co2"
    SO2 = "so2"
    NOX = "nox"
    HEAT = "heat"
    FUEL = "fuel"

    @property
    def label(self) -> str:
        return _LABEL_AND_UNIT[self][0]

    @property
    def unit(self) -> str:
        return _LABEL_AND_UNIT[self][1]

    @property
    def unit_suffix(self) -> str:
        """The unit as it ends a key or a column name, such as `t_per_h`."""
        return self.unit.lower().replace("/", "_per_")

    @property
    def key(self) -> str:
        return f"{self}_{self.unit_suffix}"


_LABEL_AND_UNIT = {
    Quantity.COST: ("Cost", "EUR/h"),
    Quantity.CO2: ("CO2", "t/h"),
    Quantity.SO2: ("SO2", "t/h"),
    Quantity.NOX: ("NOx", "t/h"),
    Quantity.HEAT: ("Heat input", "GJ/h"),
    Quantity.FUEL: ("Fuel burned", "t/h"),
}
