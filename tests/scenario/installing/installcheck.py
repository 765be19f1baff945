"""For `make installcheck`: $COPSE relays a response and then serves it from its cache."""

import contextlib
import tempfile
from pathlib import Path

from harness import COPSE, Node, Origin


def check_caching(program, folder):
    proxy = Node(folder, {})
    proxy.argv[0] = str(program)
    with contextlib.closing(Origin()) as origin:
        url = origin.serve("/page", "hello")
        proxy.start()
        try:
            assert proxy.get(url).body == proxy.get(url).body == b"hello"
            assert origin.count(url) == 1
        finally:
            proxy.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check_caching(COPSE, Path(scratch))
    print(f"{COPSE} caches")
