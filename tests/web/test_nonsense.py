import json
import urllib.error
import urllib.request

import pytest

from benchmarks.live import open_url

NONSENSE = {
    "cap=abc": "must be a number, not 'abc'",
    "cap=NaN": "must be a number, not 'NaN'",
    "cap=140%25": "between 0% and 100%",
    "deviation=Infinity": "must be a number, not 'Infinity'",
    "deviation=-900": "between -276.42 MW (no wind) and +236.83 MW",
    "wind=1,2": "needs 6 values",
    "cap=800&points=1000000000": "Front points must be a whole number from 2 to 501",
    "cap=800&engine=<b>x</b>": "Engine must be one of auto, batch, ipopt, pandapower, not '<b>x</b>'",
    "cap=800&engine=pandapower&cap-mode=exact": "exact",
    "view=nothing": "The view must be one of what-if",
    "study=../../secret": "This server has no study '../../secret'",
}


@pytest.mark.without_charts
@pytest.mark.without_panels("outages-line-panel")
def test_nonsense_in_the_address_gets_one_message_and_hides_the_old_answer(dashboard):
    page = dashboard.open().page
    for query, message in NONSENSE.items():
        page.evaluate(
            "q => { history.pushState(null, '', q); dispatchEvent(new Event('popstate')) }", f"?{query}"
        )
        assert message in dashboard.settle().text("#notice"), query
        assert "points" in query or not page.is_visible("#answer"), query
    assert "less wind" in dashboard.click("text=Start afresh").text("#answer")
    assert not page.is_visible("#notice")


def ask(url, body=None, **headers):
    request = urllib.request.Request(url, body, {"Content-Type": "application/json", **headers})
    try:
        with open_url(request) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.read().decode()


def call_back(server, component, value):
    """Call the callback that listens to a store as the page would, and poll it to its end."""
    callbacks = json.loads(ask(f"{server.url}_dash-dependencies")[1])
    callback = next(
        each for each in callbacks if each["inputs"][0]["id"] == component and ".." in each["output"]
    )
    outputs = [
        dict(zip(("id", "property"), each.split("."), strict=True))
        for each in callback["output"][2:-2].split("...")
    ]
    inputs = [{**callback["inputs"][0], "value": value}]
    state = [{**each, "value": None} for each in callback["state"]]
    body = json.dumps(
        {"output": callback["output"], "outputs": outputs, "inputs": inputs, "state": state}
    ).encode()
    url = f"{server.url}_dash-update-component"
    first = answer = json.loads(ask(url, body)[1])
    while "response" not in answer:
        answer = json.loads(ask(f"{url}?cacheKey={first['cacheKey']}&job={first['job']}", body)[1])
    return json.dumps(answer)


@pytest.mark.parametrize(
    ("component", "value", "message"),
    [
        ("answer-panel-request", float("nan"), "did not understand"),
        ("answer-panel-request", {"page": "a", "serial": float("inf"), "query": ""}, "did not understand"),
        ("answer-panel-request", {"page": "b", "serial": 1, "query": {"cap": 1}}, "did not understand"),
        ("answer-panel-request", {"page": "c", "serial": 1, "query": "cap=1e999"}, "must be a number"),
        ("answer-panel-request", {"page": "d", "serial": 1, "query": "study=%00"}, "has no study"),
        ("front-panel-request", {"page": "e", "serial": 1, "query": "points=1e9"}, "from 2 to 501"),
        ("page", [1], "did not understand"),
        ("page", {"study": {"a": None}, "view": 7}, "has no study"),
    ],
)
def test_nonsense_in_a_callback_gets_a_message(server, component, value, message):
    assert message in call_back(server, component, value)


@pytest.mark.parametrize("body", [b"[]", b"{}", b'{"output": "nothing", "inputs": []}', b"\xff"])
def test_a_request_that_is_no_callback_is_refused(server, body):
    status, text = ask(f"{server.url}_dash-update-component", body)
    assert status == 400
    assert "understand" in text


def test_nonsense_in_a_download_is_refused(server):
    status, text = ask(f"{server.url}download/report.html?samples=1000000000")
    assert (status, text) == (400, "Samples must be a whole number from 1 to 50,000, not '1000000000'.\n")
    assert ask(f"{server.url}download/nothing.csv")[0] == 404


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:1", 200),
        ("other.example", 400),
        ("127.0.0.1.other.example", 400),
        ("[", 400),
    ],
)
def test_only_loopback_names_are_answered(server, host, status):
    assert ask(f"{server.url}healthz", Host=host)[0] == status
