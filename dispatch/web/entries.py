"""What was typed into a box is checked before it enters the address, so that a typo costs no result.

assets/entries.js is the browser's half.
"""

from dispatch.errors import InputError
from dispatch.web.address import CASE, STUDY, Address
from dispatch.web.day_settings import REPLAN, check_day
from dispatch.web.sampling import SAMPLING, check_sampling
from dispatch.web.views.catalogue import VIEWS

_SETTINGS = [STUDY, *dict.fromkeys(setting for view in VIEWS for setting in view.obeys)]


def fault_in(query: str) -> str:
    """What is wrong with the settings that the query gives, or nothing."""
    address = Address(query, _SETTINGS, solves=False)
    given = [setting for setting in _SETTINGS if address.has(setting)]
    try:
        for setting in given:
            address[setting]
        if address.has_usable_study:
            if any(setting in CASE for setting in given):
                _ = address.case
            if any(setting in SAMPLING for setting in given):
                check_sampling(address)
            if any(setting in REPLAN for setting in given):
                check_day(address.whole, address)
    except InputError as error:
        return str(error)
    return ""
