"""What a service unit allows, and what strace saw."""

import re
from collections import defaultdict

from .support import run

WRITING_CALLS = re.compile(r"(mkdir|rename|unlink|link|symlink)(at2?)?|creat|truncate|rmdir")


def directives_of(unit):
    """Each name with its values, in order."""
    directives = defaultdict(list)
    for name, value in re.findall(r"^(\w+)=(.*)$", unit.read_text(), re.MULTILINE):
        directives[name].append(value)
    return directives


def calls_in(names):
    calls = set()
    for name in names:
        if name.startswith("@"):
            members = re.findall(r"^ +([@\w-]+)$", run("systemd-analyze", "syscall-filter", name),
                                 re.MULTILINE)
            calls |= calls_in(members)
        else:
            calls.add(name)
    return calls


def allowed_calls(directives):
    allowed = set()
    for value in directives["SystemCallFilter"]:
        calls = calls_in(value.removeprefix("~").split())
        allowed = allowed - calls if value.startswith("~") else allowed | calls
    return allowed


class Trace:
    """The output of `strace --follow-forks`."""

    def __init__(self, text):
        lines = re.findall(r"^\d+ +(\w+)\((.*)$", text, re.MULTILINE)
        self.calls = {call for call, _ in lines}
        self.families = {rest.partition(",")[0] for call, rest in lines
                         if call in ("socket", "socketpair")}
        self.makes_code = [rest for call, rest in lines if "PROT_EXEC" in rest and (
            call.endswith("mprotect") or call == "mmap" and "PROT_WRITE" in rest)]
        self.written = {path for call, rest in lines
                        if WRITING_CALLS.fullmatch(call) or re.search(r"\bO_(WRONLY|RDWR)\b", rest)
                        for path in re.findall(r'"(/[^"]*)"', rest)}
