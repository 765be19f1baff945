import pytest

from .support import DISK, answer


@pytest.fixture
def site(origin):
    """Makes URLs: site(3000), site(3000, "name"), site(3000, kind="chunked")."""
    origin.script("*", answer)
    return lambda size, name="it", kind="file": origin.url(f"/{kind}/{size}/{name}")


@pytest.fixture
def disk_node(node):
    """Starts nodes with a disk tier. Takes further settings."""
    return lambda settings=None: node(DISK, **(settings or {}))


@pytest.fixture
def proxy(disk_node):
    return disk_node()
