"""Who may ask, and under which path."""

import ipaddress
from collections.abc import Collection, Iterable
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.utils import redirect
from werkzeug.wrappers import Response

ANY_HOST = "*"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def only_for_hosts(app: WSGIApplication, allowed: Collection[str]) -> WSGIApplication:
    """Refuse names besides loopback's and these. A web page could else reach us by pointing its name here."""

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        host = _host_name(environ.get("HTTP_HOST", "localhost"))
        if ANY_HOST in allowed or host in allowed or is_loopback(host):
            return app(environ, start_response)
        refusal = "This server does not answer to that host name. Add it to DISPATCH_ALLOWED_HOSTS.\n"
        return Response(refusal, 400)(environ, start_response)

    return guarded


def under_prefix(app: WSGIApplication, prefix: str) -> WSGIApplication:
    """Serve with and without the prefix, since some proxies remove it and others pass it on."""

    def mounted(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path, query = environ.get("PATH_INFO", ""), environ.get("QUERY_STRING", "")
        if f"{path}/" == prefix:
            return redirect(f"{prefix}?{query}" if query else prefix)(environ, start_response)
        if path.startswith(prefix):
            environ["PATH_INFO"] = path[len(prefix) - 1 :]
        return app(environ, start_response)

    return mounted


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""
