"""Waiting for what a node holds to be known to its peers."""

import uuid
from collections.abc import Iterable

from .node import Node
from .origin import Origin
from .waiting import eventually


def announce(holder: Node, askers: Iterable[Node], origin: Origin) -> None:
    """A digest's changes go out in order, so a marker that is known proves all before it."""
    origin.serve("/marker")
    for asker in askers:
        url = origin.url(f"/marker?{uuid.uuid4()}")
        holder.get(url)
        eventually(lambda: asker.get(url, {"Cache-Control": "only-if-cached"}).status == 200,
                   f"{asker.name} to learn what {holder.name} holds")
