"""The views, in the order of their tabs. The first is the one that opens."""

from dispatch.web.view import View
from dispatch.web.views.what_if.view import VIEW as WHAT_IF

VIEWS: tuple[View, ...] = (WHAT_IF,)
