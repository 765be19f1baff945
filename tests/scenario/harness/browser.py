"""Debian's Chromium, driven over its DevTools pipe. It can reach nothing but 127.0.0.1."""

import base64
import json
import os
import select
import signal
import socket
import subprocess
from pathlib import Path
from typing import Any

from .waiting import PATIENCE, eventually


class Browser:
    """One tab. `complaints` gathers its uncaught errors and what its console warns of."""

    def __init__(self, profile: Path, *options: str) -> None:
        self.complaints: list[str] = []
        self._pipe, theirs = socket.socketpair()
        self._unread = b""
        self._calls = 0
        self._session: dict[str, str] = {}
        argv = ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                "--disable-background-networking", "--disable-component-update", "--disable-sync",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--hide-scrollbars",
                *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--user-data-dir={profile}",
                "--remote-debugging-pipe", *options, "about:blank"]
        with theirs:  # Chromium reads descriptor 3 and writes 4.
            self._child = subprocess.Popen(
                ["sh", "-c", 'exec "$@" 3<&0 4<&0 </dev/null', "sh", *argv], stdin=theirs,
                stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
        try:
            self._attach()
        except BaseException:
            self.close()
            raise

    def _attach(self) -> None:
        tab, = eventually(lambda: [each for each in self.call("Target.getTargets")["targetInfos"]
                                   if each["type"] == "page"], "Chromium's first tab")
        self._session = self.call("Target.attachToTarget", targetId=tab["targetId"], flatten=True)
        self.call("Runtime.enable")
        self.call("Log.enable")

    def close(self) -> None:
        os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self._pipe.close()

    def _receive(self) -> dict[str, Any]:
        while b"\0" not in self._unread:
            assert select.select([self._pipe], [], [], 3 * PATIENCE)[0], "Chromium is silent"
            more = self._pipe.recv(1 << 20)
            assert more, "Chromium has ended"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def call(self, method: str, **parameters: Any) -> dict[str, Any]:
        self._calls += 1
        request = {"id": self._calls, "method": method, "params": parameters, **self._session}
        self._pipe.sendall(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != self._calls:
            if message.get("method") in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled",
                                         "Log.entryAdded"):
                self.complaints.append(json.dumps(message["params"]))
        assert "error" not in message, message
        return message["result"]

    def evaluate(self, script: str) -> Any:
        result = self.call("Runtime.evaluate", expression=script, returnByValue=True,
                           awaitPromise=True)
        assert "exceptionDetails" not in result, result
        return result["result"].get("value")

    def visit(self, url: str) -> None:
        self.call("Page.navigate", url="about:blank")  # The last page may still be complaining.
        self.evaluate("0")
        self.complaints.clear()
        result = self.call("Page.navigate", url=url)
        assert "errorText" not in result, result
        eventually(lambda: self.evaluate("document.readyState") == "complete", "the page to load")

    def text(self, selector: str) -> str:
        """What a user sees of it, with single spaces; empty if it is absent or hidden."""
        return " ".join(self.evaluate(
            f"(found => found?.checkVisibility() ? found.innerText : '')"
            f"(document.querySelector({json.dumps(selector)}))").split())

    def wait_for(self, selector: str, text: str) -> None:
        eventually(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def click(self, selector: str) -> None:
        self.evaluate(f"document.querySelector({json.dumps(selector)}).click()")

    def enter(self, selector: str, text: str) -> None:
        """Types over what the field holds, and presses Enter."""
        self.evaluate(f"(field => (field.focus(), field.select()))"
                      f"(document.querySelector({json.dumps(selector)}))")
        self.call("Input.insertText", text=text)
        self.call("Input.dispatchKeyEvent", type="keyDown", key="Enter", text="\r")

    def emulate(self, width: int, height: int, scheme: str = "light") -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia",
                  features=[{"name": "prefers-color-scheme", "value": scheme}])

    def screenshot(self, width: int, scheme: str = "light", above: str | None = None) -> bytes:
        """A PNG of the whole page, or of what is above an element."""
        self.emulate(width, 600, scheme)
        height = self.evaluate(f"document.querySelector({json.dumps(above)}).offsetTop" if above
                               else "document.documentElement.scrollHeight")
        self.emulate(width, height, scheme)
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])
