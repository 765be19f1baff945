"""Waiting on conditions, never for a fixed time."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

# Seconds. Only a failing test waits this long, so it is generous to a busy machine.
PATIENCE = 30.0


def eventually(condition: Callable[[], T], what: str = "the condition",
               timeout: float = PATIENCE) -> T:
    """Returns the first true value of `condition()`, or fails the test."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout:g}s for {what}"
        time.sleep(pause)
        pause = min(pause * 2, 0.05)
    return value


def in_background(call: Callable[..., T], *args: Any, **kwargs: Any) -> "Future[T]":
    """Starts `call` on a thread. The future's result() gives its value or raises its error."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call(*args, **kwargs))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def together(*calls: Callable[[], T]) -> list[T]:
    """Starts all the calls at the same moment and returns their results in order."""
    start = threading.Barrier(len(calls))

    def run(call: Callable[[], T]) -> T:
        start.wait(PATIENCE)
        return call()

    futures = [in_background(run, call) for call in calls]
    return [future.result(2 * PATIENCE) for future in futures]
