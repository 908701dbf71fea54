"""A stock Firefox, driven through its own Marionette port. Playwright needs a patched one, and Debian 12 has
no geckodriver. A message is its length, a colon, and JSON.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import time

from benchmarks.live import PATIENCE_S, SETTLED

PATH = shutil.which("firefox-esr") or shutil.which("firefox")
ENTER = "\ue007"
_SELECT_ALL = "\ue009a"


def until(found):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := found()):
        assert time.monotonic() < deadline, "Firefox kept us waiting."
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def firefox(folder):
    """Its profile and its `downloads` go into the folder."""
    (folder / "downloads").mkdir()
    preferences = {
        "marionette.port": 0,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder / "downloads"),
        "browser.download.alwaysOpenPanel": False,
        "network.dns.disabled": True,  # so that it reaches nothing but our server
        "network.proxy.type": 0,
        "dom.ipc.processPrelaunch.enabled": False,
    }
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});" for name, value in preferences.items()]
    (folder / "user.js").write_text("\n".join(lines))
    command = [PATH, "--headless", "--marionette", "--no-remote", "--profile", folder]
    environment = {
        **os.environ,
        "HOME": str(folder),
        "MOZ_HEADLESS_WIDTH": "1440",
        "MOZ_HEADLESS_HEIGHT": "1000",
    }
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            port_file = folder / "MarionetteActivePort"
            port = until(lambda: port_file.is_file() and port_file.read_text())
            with (
                socket.create_connection(("127.0.0.1", int(port)), PATIENCE_S) as link,
                link.makefile("rwb") as stream,
            ):
                yield Window(stream)
        finally:
            process.kill()


class Window:
    def __init__(self, stream):
        self._stream = stream
        self._receive()  # its greeting
        self.ask("NewSession")

    def ask(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result.get("value")

    def evaluate(self, expression):
        return self.ask("ExecuteScript", script=f"return {expression}", args=[])

    def open(self, url):
        self.ask("Navigate", url=url)
        until(lambda: self.evaluate(f"Boolean(({SETTLED})())"))

    def text(self, selector):
        return self.ask("GetElementText", id=self._element(selector))

    def click(self, selector):
        self.ask("ElementClick", id=self._element(selector))

    def type(self, selector, keys):
        for text in (_SELECT_ALL, keys):
            self.ask("ElementSendKeys", id=self._element(selector), text=text)

    def _element(self, selector):
        (reference,) = self.ask("FindElement", using="css selector", value=selector).values()
        return reference

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))
