"""Ids of what is on every page. The scripts in assets/ use the same strings. A view keeps its own."""

from enum import StrEnum


class Shell(StrEnum):
    SETTINGS = "settings"
    """A store of the query string less the cap and the wind, for the fields that follow it."""
    PAGE = "page"
    """A store of the study and the view that the address asks for."""
    FACTS = "facts"
    """A store of what the scripts must know about the open study."""
    ALERT = "alert"
    """A store of a callback's error."""
    STUDY_NAME = "study-name"
    ABOUT = "study-about"
    EDITS = "study-edits"
    CASES = "cases"
    CASES_SHEET = "cases-sheet"
    VIEW = "view"
    NOTICE = "notice"
    WAY_BACK = "way-back"
    DOING = "doing"
    DOWNLOADS = "downloads"
    CANCEL = "cancel"
    RETRY = "retry"


class Control(StrEnum):
    CAP_BOX = "cap-input"
    CAP_HINT = "cap-hint"
    CAP_RANGE = "cap-range"
    DEVIATION_BOX = "deviation-input"
    DEVIATION_HINT = "deviation-hint"
    DEVIATION_UNIT = "deviation-unit"
    FARMS = "farms"
    FARM_BOXES = "farm-boxes"
    ADVANCED = "advanced"
