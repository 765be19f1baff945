"""Answers as a server of files does."""

import re

from .messages import Fields, FieldsLike
from .origin import Exchange


def respond_with_file(exchange: Exchange, body: bytes, fields: FieldsLike) -> None:
    """Heeds one range, and the conditions that go with the ETag in `fields`."""
    request = exchange.request
    fields = Fields([*Fields(fields), ("Accept-Ranges", "bytes")])
    etag = fields.get("ETag")
    wanted = re.fullmatch(r"bytes=(\d*)-(\d*)", request["Range"] or "")
    if request["If-Match"] not in (None, etag):
        exchange.respond(status=412)
    elif request["If-None-Match"] == etag:
        exchange.respond(fields=fields, status=304)
    elif not wanted or request["If-Range"] not in (None, etag):
        exchange.respond(body, fields)
    elif span := _span(wanted[1], wanted[2], len(body)):
        fields.append(("Content-Range", f"bytes {span[0]}-{span[-1]}/{len(body)}"))
        exchange.respond(body[span.start:span.stop], fields, 206)
    else:
        exchange.respond(fields={"Content-Range": f"bytes */{len(body)}"}, status=416)


def _span(first: str, last: str, size: int) -> range:
    if not first:
        return range(max(size - int(last), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)
