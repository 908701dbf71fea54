"""How the likely winds are drawn. The Wind view sets this, and every view that draws winds follows it."""

from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

from dispatch.analysis.sampling import DEFAULT_SAMPLES, ByHistory, Sampling, correlation, error_models
from dispatch.errors import InputError
from dispatch.limits import MAX_DASHBOARD_SCENARIOS
from dispatch.reading.numbers import parse_number, quoted
from dispatch.web.address import Address
from dispatch.web.setting import Choice, Number, Setting, as_printed
from dispatch.wind.history import Kernel
from dispatch.wind.statistics.dependence import RECORDS
from dispatch.wind.statistics.scenarios import DEFAULT_SEED


@dataclass(frozen=True)
class WidthsByHistory(Setting[ByHistory]):
    """As in `A:0,5;B:2`. Names and numbers are percent-encoded, so that they may hold either separator."""

    def read(self, text: str) -> ByHistory:
        widths_mw = {}
        for part in filter(None, text.split(";")):
            name, colon, number = map(unquote, part.rpartition(":"))
            if not colon:
                raise InputError(f"{self.label} needs a history and MW, as in A:0.5, not {quoted(part)}.")
            widths_mw[name] = parse_number(
                as_printed(number), f"The {self.label.lower()} of history {quoted(name)}"
            )
        return tuple(sorted(widths_mw.items()))

    def describe(self, text: str) -> str:
        return f"{self.label}: " + ", ".join(f"{name} {width_mw:g} MW" for name, width_mw in self.read(text))


@dataclass(frozen=True, kw_only=True)
class NumberOrRecords(Number):
    def read(self, text: str) -> Any:
        return RECORDS if text.strip().casefold() == RECORDS else super().read(text)

    def describe(self, text: str) -> str:
        return f"{self.label}: from the records" if self.read(text) == RECORDS else super().describe(text)


SAMPLES = Number(
    "samples",
    "Samples",
    str(DEFAULT_SAMPLES),
    "How many winds are drawn. More give steadier tails, and take longer to solve.",
    low=1,
    high=MAX_DASHBOARD_SCENARIOS,
    is_whole=True,
)
SEED = Number(
    "seed",
    "Seed",
    str(DEFAULT_SEED),
    "The same seed always draws the same winds. Change it to see how much of a result is chance.",
    low=0,
    high=2**32 - 1,
    is_whole=True,
)
KERNEL = Choice(
    "kernel",
    "Kernel",
    "study",
    "The shape of the bump placed on each record. The bumps add up to the fitted density.",
    options={"study": "As in the study", **{kernel.value: kernel.title() for kernel in Kernel}},
)
BANDWIDTHS = WidthsByHistory(
    "bandwidth",
    "Bandwidth",
    help="The width of each bump, as a standard deviation at the history's own scale. Wider is smoother.",
)
BIN_WIDTHS = WidthsByHistory(
    "bin-width",
    "Bin width",
    help="A farm learns from the records in its bin: those forecast within half a bin width of its offer.",
)
CORRELATION = NumberOrRecords(
    "correlation",
    "Correlation",
    help="How far the farms' errors move together: 0 is independent and 1 is in step. "
    "Each farm's own distribution stays as it is. Type “records” for what the histories show. "
    "Left empty, it is the study's.",
    low=-1,
    high=1,
)

FIT = (KERNEL, BANDWIDTHS, BIN_WIDTHS)
SAMPLING = (SAMPLES, SEED, *FIT, CORRELATION)


def sampling(address: Address) -> Sampling:
    """For a panel that uses `SAMPLING`."""
    return replace(correlated_fitting(address), samples=address[SAMPLES], seed=address[SEED])


def correlated_fitting(address: Address) -> Sampling:
    """For a panel that uses `FIT` and `CORRELATION`."""
    return replace(fitting(address), correlation=address[CORRELATION])


def check_sampling(address: Address) -> None:
    """Raises InputError for what does not suit the study, such as a bin that holds no records."""
    drawn = sampling(address)
    correlation(address.study, drawn)
    if drawn.bandwidths_mw or drawn.bin_widths_mw:
        error_models(address.study, drawn)


def fitting(address: Address) -> Sampling:
    """For a panel that uses only `FIT`, since it draws nothing."""
    return Sampling(
        kernel=None if address[KERNEL] == KERNEL.default else Kernel(address[KERNEL]),
        bandwidths_mw=address[BANDWIDTHS],
        bin_widths_mw=address[BIN_WIDTHS],
    )
