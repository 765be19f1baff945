"""What scenario tests are made of. The fixtures that start and stop these are in conftest.py."""

from .client import Client
from .dns import Dns
from .group import Group
from .messages import LAST_CHUNK, Fields, Request, Response, chunk, head, pattern
from .node import Node
from .origin import Exchange, Origin
from .pki import Authority, trusting
from .ports import free_port, has_ipv6
from .processes import COPSE, REPOSITORY, Process, Redis, run_copse
from .waiting import PATIENCE, eventually, in_background, together

__all__ = [
    "COPSE", "LAST_CHUNK", "PATIENCE", "REPOSITORY", "Authority", "Client", "Dns", "Exchange",
    "Fields", "Group", "Node", "Origin", "Process", "Redis", "Request", "Response", "chunk",
    "eventually", "free_port", "has_ipv6", "head", "in_background", "pattern", "run_copse",
    "together", "trusting",
]
