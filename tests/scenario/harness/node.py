"""A running `copse serve`."""

import json
import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .client import Client
from .messages import FieldsLike, Response
from .ports import free_port
from .processes import COPSE, SANITIZER_REPORT, Process, accepts_connections
from .waiting import eventually

Settings = Mapping[str, Any]


def merged(*layers: Settings) -> dict[str, Any]:
    """Later layers win, key by key. "a.b" means {"a": {"b": ...}}, and None drops a key."""
    result: dict[str, Any] = {}
    for layer in layers:
        for dotted, value in layer.items():
            key, _, rest = dotted.partition(".")
            if rest:
                value = {rest: value}
            if isinstance(value, Mapping):
                result[key] = merged(result.get(key, {}), value)
            elif value is None:
                result.pop(key, None)
            else:
                result[key] = value
    return result


def _split(endpoint: str) -> tuple[str, int]:
    host, _, port = endpoint.rpartition(":")
    return host.strip("[]"), int(port)


class Node(Process):
    """Runs in `folder`, where its settings file is, so relative paths start there."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        super().__init__([COPSE, "serve", "-c", folder / "copse.yaml"], folder)
        self.settings = merged({"listen": f"127.0.0.1:{free_port()}",
                                "admin": f"127.0.0.1:{free_port()}",
                                "workers": 2, "access_log": "access.log"}, settings)
        self.name: str | None = self.settings.get("name")
        listen = self.settings["listen"]
        self.address: str = listen if isinstance(listen, str) else listen[0]
        self.host, self.port = _split(self.address)
        self.url = f"http://{self.address}"  # What clients call the proxy.
        self.admin_address: str = self.settings["admin"]
        self._clients: list[Client] = []

    def start(self, **options: Any) -> None:
        """Also after stop() or kill(), with whatever `settings` holds by then."""
        self._write_settings()
        self.launch(self._is_ready, **options)

    def _write_settings(self) -> None:
        (self.folder / "copse.yaml").write_text(json.dumps(self.settings, indent=2, default=str))

    def _reloads(self) -> float:
        metrics = self.metrics()
        return metrics["copse_reloads_total"] + metrics["copse_reload_failures_total"]

    def reload(self, changes: Settings | None = None) -> bool:
        """Changes the file, sends SIGHUP, and returns whether the node took the settings."""
        self.settings = merged(self.settings, changes or {})
        self._write_settings()
        before = self._reloads()
        os.kill(self.pid, signal.SIGHUP)
        eventually(lambda: self._reloads() > before, "the reload")
        return self.metric("copse_last_reload_failed") == 0

    def _is_ready(self) -> bool:
        if self.admin_address in ("off", False):
            return accepts_connections(self.port)
        try:
            return self.admin("/healthz").status == 200
        except OSError:
            return False

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        """Requires a clean exit. By default it does not wait for clients to finish."""
        try:
            code = self.end(how)
        finally:
            while self._clients:
                self._clients.pop().close()
        assert code in (0, None), f"copse exited with {code}:\n{self.stderr}"
        assert not SANITIZER_REPORT.search(self.stderr), self.stderr

    def connect(self, **options: Any) -> Client:
        """A connection to the proxy port, closed with the node. Takes Client's options."""
        client = Client(self.port, self.host, **options)
        self._clients.append(client)
        return client

    def request(self, method: str, url: str, fields: FieldsLike = (),
                body: str | bytes | None = None, source: str | None = None) -> Response:
        """One request on a connection of its own."""
        with Client(self.port, self.host, source) as client:
            return client.request(method, url, fields, body)

    def get(self, url: str, fields: FieldsLike = (), source: str | None = None) -> Response:
        return self.request("GET", url, fields, source=source)

    def admin(self, path: str, method: str = "GET", fields: FieldsLike = ()) -> Response:
        host, port = _split(self.admin_address)
        target_fields = {"Host": self.admin_address, **dict(fields)}
        with Client(port, host) as client:
            return client.request(method, path, target_fields)

    def metrics(self) -> dict[str, float]:
        """Keys are as printed, such as 'copse_requests_total{result="hit"}'."""
        response = self.admin("/metrics")
        assert response.status == 200 and response.whole
        samples = (line.rsplit(" ", 1) for line in response.text.splitlines()
                   if line and not line.startswith("#"))
        return {name: float(value) for name, value in samples}

    def metric(self, name: str, **labels: str) -> float:
        """The sum of the samples of that name that have these labels. There must be one."""
        wanted = [f'{label}="{value}"' for label, value in labels.items()]
        values = [value for key, value in self.metrics().items()
                  if key.partition("{")[0] == name and all(label in key for label in wanted)]
        assert values, f"no metric {name} {labels}"
        return sum(values)

    def access_log(self) -> list[str]:
        """The whole lines written so far. A line may follow its response: use eventually()."""
        path = self.settings.get("access_log", "-")
        text = self.stdout if path == "-" else (self.folder / path).read_text(errors="replace")
        return text.split("\n")[:-1]
