"""The smallest packages that real package managers accept."""

import base64
import hashlib
import io
import json
import tarfile
import zipfile


def wheel(name: str, version: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(f"{name}-{version}.dist-info/METADATA",
                         f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        archive.writestr(f"{name}-{version}.dist-info/WHEEL",
                         "Wheel-Version: 1.0\nTag: py3-none-any\n")
    return packed.getvalue()


def npm_package(name: str, version: str, url: str) -> tuple[bytes, str]:
    """The tarball that belongs at the URL, and the registry's document that names it."""
    manifest, packed = {"name": name, "version": version}, io.BytesIO()
    content = json.dumps(manifest).encode()
    member = tarfile.TarInfo("package/package.json")
    member.size = len(content)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    digest = base64.b64encode(hashlib.sha512(packed.getvalue()).digest()).decode()
    dist = {"tarball": url, "integrity": f"sha512-{digest}"}
    return packed.getvalue(), json.dumps({"name": name, "dist-tags": {"latest": version},
                                          "versions": {version: {**manifest, "dist": dist}}})
