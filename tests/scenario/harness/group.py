"""Nodes that share a Redis, a secret and a tree."""

import json
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .node import Node, Settings, merged
from .ports import free_port
from .processes import Redis
from .waiting import eventually

# Names that are all in one cluster, or the names in each of several clusters.
Layout = Iterable[str] | Mapping[str, Iterable[str]]


class Group:
    """A node is 1 from itself, 4 from its cluster, 16 from the rest, and 64 from the origin."""

    def __init__(self, folder: Path, redis: Redis, layout: Layout, settings: Settings,
                 start_node: Callable[[Settings], Node]) -> None:
        clusters = layout if isinstance(layout, Mapping) else {"site": layout}
        self.redis = redis
        self.addresses = {name: f"127.0.0.1:{free_port()}"
                          for names in clusters.values() for name in names}
        self.nodes: dict[str, Node] = {}
        self.tree_file = folder / "tree.yaml"
        self.secret_file = folder / "secret"
        self._start_node = start_node
        # A busy machine must not make a peer look dead.
        self._settings = merged({"group": {"redis": redis.url, "tree": self.tree_file,
                                           "peer_timeout": "20s",
                                           "secret_file": self.secret_file}}, settings)
        folder.mkdir(parents=True)
        self.write_tree(clusters)
        self.secret_file.touch(0o600)
        self.secret_file.write_text(secrets.token_hex(32))

    def write_tree(self, clusters: Mapping[str, Iterable[str]]) -> None:
        """Running nodes take it when they reload. A new name gets an address."""
        for name in {name for names in clusters.values() for name in names} - set(self.addresses):
            self.addresses[name] = f"127.0.0.1:{free_port()}"
        self.tree_file.write_text(json.dumps(self._tree(clusters), indent=2))

    def _tree(self, clusters: Mapping[str, Iterable[str]]) -> dict[str, Any]:
        children = [{"name": cluster, "diameter": 4,
                     "children": [{"name": name, "diameter": 1, "address": self.addresses[name]}
                                  for name in names]}
                    for cluster, names in clusters.items()]
        return {"penalty": 64, "tree": {"name": "world", "diameter": 16, "children": children}}

    def __getitem__(self, name: str) -> Node:
        return self.nodes[name]

    def __iter__(self) -> Iterator[Node]:
        return iter(self.nodes.values())

    def start(self, name: str, settings: Settings | None = None) -> Node:
        """Starts a node of the tree, without waiting for it to meet the others."""
        own = {"name": name, "listen": self.addresses[name]}
        self.nodes[name] = self._start_node(merged(self._settings, own, settings or {}))
        return self.nodes[name]

    def wait_until_joined(self) -> None:
        """Until every running node counts all the others."""
        running = [node for node in self if node.running]
        eventually(lambda: all(node.metric("copse_group_peers") == len(running) - 1
                               for node in running), "the nodes to find each other")
