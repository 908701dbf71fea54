"""A window starts from the schedule under the cap, so an offered cap must hold from its own."""

import json
import math

import numpy as np
import pytest

from dispatch.analysis.progress import unwatched
from dispatch.analysis.reverse import least_self_held
from dispatch.report.common.numbers import rounded_up
from dispatch.web.address import Address
from dispatch.web.views.risk import reverse
from tests.web.test_risk import drawn_mw, with_a_farm


@pytest.mark.parametrize(
    ("needed", "tightest"),
    [
        (lambda cap: 150.02 + 0.8 * np.clip(cap, 600, 900), 750.1),
        (lambda cap: 640 + (np.clip(cap, 600, 900) - 600) ** 2 / 500, 643.9),  # x² - 500 x + 20,000 = 0
        (lambda cap: np.clip(cap, 600, 900) - 1, 599),
        (lambda cap: np.clip(cap, 600, 900) + 1, 901),
        (lambda cap: None if cap > 800 else 700, 700),
        (lambda cap: None, None),
    ],
)
def test_the_least_cap_that_needs_no_more_than_itself(needed, tightest):
    assert least_self_held(needed, 600, 900, rounded_up) == pytest.approx(tightest, abs=0.101)


def test_the_cap_that_is_offered_holds_once_it_is_used(stored):
    """Gas can add only 1 MW to its schedule, so coal makes up a shortfall, on top of any cap that binds."""

    def with_slow_gas(document):
        with_a_farm(document)
        document["plants"][1]["ramp_mw_per_min"] = 0.1

    study_id = stored(edit=with_slow_gas)
    query = f"study={study_id}&cap=25%25&within=10&samples=40&probability=95%25"
    ((_, actions),) = reverse.tightest(Address(query, reverse.TIGHTEST.uses), unwatched)
    offered = float(json.loads(getattr(actions.children[0], "data-go"))["cap"])
    shortfall_mw = np.sort(30 - drawn_mw(study_id, samples=40))[37]
    assert shortfall_mw > 1
    assert offered == math.ceil(100 * (70 + shortfall_mw - 0.6)) / 100
