"""What a folder takes on disk."""

import contextlib
from pathlib import Path


def space_used(folder: Path) -> int:
    """As du counts it: in blocks, and a file of several names once. Files may come and go."""
    blocks = {}
    for path in [folder, *folder.rglob("*")]:
        with contextlib.suppress(FileNotFoundError):
            status = path.stat()
            blocks[status.st_ino] = status.st_blocks
    return 512 * sum(blocks.values())
