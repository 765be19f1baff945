"""Certificates for tests, with P-256 keys, which take a millisecond to make.

    pki = Authority(tmp_path / "pki")
    origin = origins(tls=pki.server("files.test").context())
    proxy = node({"https.trust": str(pki.path)})
    client.start_tls(pki.client_context(), "files.test")

Expired: pki.server("files.test", days=-1). Through an intermediate: pki.intermediate().server().
An authority's folder also serves as https.ca_dir.
"""

import ipaddress
import itertools
import ssl
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

PEM = serialization.Encoding.PEM


def trusting(*roots: Path) -> ssl.SSLContext:
    """A client's context that trusts these files alone, and checks strictly."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    for root in roots:
        context.load_verify_locations(root)
    return context


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _draft(name: str, key: Any, days: float, is_ca: bool,
           early: bool = False) -> x509.CertificateBuilder:
    now = datetime.now(timezone.utc)
    usage = x509.KeyUsage(
        digital_signature=True, key_cert_sign=is_ca, crl_sign=is_ca, content_commitment=False,
        key_encipherment=False, data_encipherment=False, key_agreement=False,
        encipher_only=False, decipher_only=False)
    return (x509.CertificateBuilder().subject_name(_subject(name)).public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now + timedelta(days=1 if early else min(days, 0) - 2))
            .not_valid_after(now + timedelta(days=days))
            .add_extension(x509.BasicConstraints(is_ca, None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False))


def _write_key(path: Path, key: Any) -> None:
    path.touch(mode=0o600)
    path.write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8,
                                       serialization.NoEncryption()))


@dataclass
class Identity:
    """A server's files. `path` has its certificate, and then any intermediates."""

    path: Path
    key_path: Path
    der: bytes

    def context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.path, self.key_path)
        return context


class Authority:
    """Writes ca.pem and ca.key in the folder. With negative `days`, it has expired."""

    def __init__(self, folder: Path, name: str = "Test root", days: float = 365,
                 parent: "Authority | None" = None, key: Any = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.path = folder / "ca.pem"
        self.key_path = folder / "ca.key"
        self._name = name
        self._key = key or ec.generate_private_key(ec.SECP256R1())
        self._numbers = itertools.count(1)
        self.key_id = x509.SubjectKeyIdentifier.from_public_key(self._key.public_key())
        self.certificate = (parent or self)._sign(_draft(name, self._key, days, is_ca=True))
        own = self.certificate.public_bytes(PEM)
        self._intermediates: bytes = own + parent._intermediates if parent else b""
        self.path.write_bytes(self._intermediates or own)
        _write_key(self.key_path, self._key)

    def _sign(self, draft: x509.CertificateBuilder) -> x509.Certificate:
        identifier = x509.AuthorityKeyIdentifier.from_issuer_subject_key_identifier(self.key_id)
        return (draft.issuer_name(_subject(self._name)).add_extension(identifier, False)
                .sign(self._key, hashes.SHA256()))

    def intermediate(self, **options: Any) -> "Authority":
        name = f"intermediate-{next(self._numbers)}"
        return Authority(self.folder / name, f"{self._name} {name}", parent=self, **options)

    def server(self, *hosts: str, days: float = 7, early: bool = False, key: Any = None,
               purpose: x509.ObjectIdentifier = ExtendedKeyUsageOID.SERVER_AUTH) -> Identity:
        """For names and addresses; by default, localhost and 127.0.0.1. `early`: from tomorrow."""
        hosts = hosts or ("localhost", "127.0.0.1")
        key = key or ec.generate_private_key(ec.SECP256R1())
        certificate = self._sign(
            _draft("Test server", key, days, is_ca=False, early=early)
            .add_extension(x509.SubjectAlternativeName(map(_alternative_name, hosts)), False)
            .add_extension(x509.ExtendedKeyUsage([purpose]), False))
        path = self.folder / f"server-{next(self._numbers)}.pem"
        path.write_bytes(certificate.public_bytes(PEM) + self._intermediates)
        _write_key(path.with_suffix(".key"), key)
        return Identity(path, path.with_suffix(".key"),
                        certificate.public_bytes(serialization.Encoding.DER))

    def client_context(self) -> ssl.SSLContext:
        return trusting(self.path)
