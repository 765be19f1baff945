"""The authority: making it, loading it, and how OpenSSL judges what it signs."""

import ipaddress
import os
import pwd
import shutil
import ssl
import stat
import subprocess
from datetime import datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from harness import PATIENCE, Authority, run_copse, together, trusting

LONG_NAME = ".".join(["long" * 15] * 3) + ".files.test"


def init(folder, *options, **more):
    result = run_copse("ca", "init", folder, *options, **more)
    assert result.returncode == 0, result.stderr
    return result.stdout


def certificate_in(folder):
    return x509.load_pem_x509_certificate((folder / "ca.pem").read_bytes())


def fingerprint(folder):
    return certificate_in(folder).fingerprint(hashes.SHA256()).hex(":").upper()


def verify(root, path):
    """What OpenSSL has against the certificate, or "" if nothing."""
    result = subprocess.run(["openssl", "verify", "-x509_strict", "-check_ss_sig", "-purpose",
                             "sslserver", "-auth_level", "2", "-CAfile", root, path],
                            capture_output=True, text=True, timeout=PATIENCE)
    return "" if result.returncode == 0 else result.stderr


def check(folder, inspect="files.test"):
    return run_copse("check", "--set", f"https.ca_dir={folder}",
                     "--set", f"https.inspect={inspect}")


def inspecting(node, folder, hosts=("files.test",)):
    return node({"https.ca_dir": folder, "https.inspect": list(hosts)})


def shown(proxy, host, root):
    """The certificate of a handshake that passed Python's strict checks."""
    with proxy.connect() as client:
        return client.connect_tls(host, 443, trusting(root)).socket.getpeercert(binary_form=True)


def test_init_keeps_the_key_private_and_prints_settings_that_work(tmp_path):
    folder = tmp_path / "it's" / "a: ca"
    output = init(folder, "--name", "Office, <b>", "--lifetime", "90d", "--only", "files.test",
                  umask=0)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())}
    assert modes == {folder.name: 0o755, "ca.pem": 0o644, "ca.key": 0o600}
    assert fingerprint(folder) in output
    certificate = certificate_in(folder)
    assert [part.value for part in certificate.subject] == ["Office, <b>"]
    left = certificate.not_valid_after - datetime.utcnow()
    assert timedelta(days=89) < left <= timedelta(days=90)
    (tmp_path / "copse.yaml").write_text(output.split("\n\n")[2])
    result = run_copse("check", "-c", tmp_path / "copse.yaml")
    assert "inspect: [files.test]" in output and (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("name", ["ca.pem", "ca.key"])
def test_init_overwrites_nothing_and_leaves_no_half(tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = run_copse("ca", "init", tmp_path)
    assert result.returncode == 1 and f"{name} exists already" in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_init_refuses_bad_options_before_it_writes(tmp_path):
    for options, code, complaint in [
            (["--only", "https://a.test"], 2, "neither a domain nor a network"),
            (["--only", ""], 2, "needs a domain"), (["--name", "n" * 65], 2, "1 to 64"),
            (["--lifetime", "1s"], 2, "1h to"), (["more"], 2, "one directory"),
            (["--owner", "no-such-user"], 1, "no user no-such-user")]:
        result = run_copse("ca", "init", tmp_path / "ca", *options)
        assert result.returncode == code and complaint in result.stderr
        assert not (tmp_path / "ca").exists()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_key_goes_to_the_services_user_whatever_the_umask(tmp_path):
    init(tmp_path / "ca", "--owner", "nobody", umask=0o077)
    assert (tmp_path / "ca/ca.key").stat().st_uid == pwd.getpwnam("nobody").pw_uid
    assert all((tmp_path / name).stat().st_mode & stat.S_IROTH for name in ("ca", "ca/ca.pem"))


@pytest.mark.parametrize("only, covered", [
    ("files.test", {"files.test", "a.files.test"}),
    ("192.0.2.0/25", {"192.0.2.127"}),
    ("files.test,2001:db8::/32", {"files.test", "a.files.test", "2001:db8::1"})])
def test_a_limited_authority_covers_nothing_else_of_either_kind(tmp_path, only, covered):
    init(tmp_path / "ca", "--only", only, "--name", "Limited")
    extensions = certificate_in(tmp_path / "ca").extensions
    assert extensions.get_extension_for_class(x509.NameConstraints).critical
    root = tmp_path / "ca/ca.pem"
    key = serialization.load_pem_private_key((tmp_path / "ca/ca.key").read_bytes(), None)
    signer = Authority(tmp_path / "signer", "Limited", key=key)
    signer.key_id = extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value
    for host in ("files.test", "a.files.test", "otherfiles.test", "192.0.2.127", "192.0.2.128",
                 "2001:db8::1", "2001:db9::1"):
        objection = verify(root, signer.server(host).path)
        result = check(root.parent, f'"{host}"')
        if host in covered:
            assert (objection, result.returncode) == ("", 0), host
        else:
            assert "subtree violation" in objection, host
            assert result.returncode == 1 and "outside the name constraints" in result.stderr


def test_each_unusable_authority_is_refused_with_its_cause(tmp_path, pki):
    server = pki.server()
    locked = ec.generate_private_key(ec.SECP256R1()).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"password"))
    root, middle = pki.path.read_bytes(), pki.intermediate().path.read_bytes()
    cases = [("ca.pem", None, "no such file"), ("ca.key", None, "no such file"),
             ("ca.pem", b"", "PEM form"), ("ca.pem", b"words", "PEM form"),
             ("ca.key", b"", "PEM form"), ("ca.key", locked, "no password"),
             ("ca.key", server.key_path.read_bytes(), "not the key of the first certificate"),
             ("ca.pem", server.path.read_bytes(), "not an authority's"),
             ("ca.pem", root + middle, "did not issue"), ("ca.pem", root * 9, "more than 8"),
             ("ca.pem", Authority(tmp_path / "old", days=-1).path.read_bytes(), "expired at"),
             ("ca.key", 0o644, "open to every user")]
    for number, (name, change, complaint) in enumerate(cases):
        path = shutil.copytree(pki.folder, tmp_path / str(number)) / name
        if change is None:
            path.unlink()
        elif isinstance(change, int):
            path.chmod(change)
        else:
            path.write_bytes(change)
        result = check(path.parent)
        assert result.returncode == 1 and f"https.ca_dir: {path}: " in result.stderr, complaint
        assert complaint in result.stderr
    result = run_copse("check", "--set", "https.inspect=files.test")
    assert result.returncode == 1 and "copse ca init" in result.stderr
    result = check(Authority(tmp_path / "soon", days=29).folder)
    assert result.returncode == 0 and "the authority expires at" in result.stderr


def test_the_admin_port_offers_the_certificate_alone_and_only_while_inspecting(node, pki):
    certificate = pki.path.read_text()
    pki.path.write_text(pki.key_path.read_text() + certificate)  # As Squid's users keep them.
    proxy = node({"https.ca_dir": pki.folder})
    assert proxy.admin("/ca.pem").status == 404
    assert proxy.metric("copse_https_authority_expiry_time_seconds") == 0
    assert proxy.reload({"https.inspect": ["files.test"]})
    assert proxy.admin("/ca.pem").text == certificate
    assert proxy.admin("/ca.key").status == 404
    expiry = datetime.utcfromtimestamp(proxy.metric("copse_https_authority_expiry_time_seconds"))
    assert expiry == pki.certificate.not_valid_after


@pytest.mark.parametrize("options", [[], ["--only", "files.test,127.0.0.0/8,::1"]])
def test_what_it_signs_passes_strict_checks(node, tmp_path, dns, options):
    init(tmp_path / "ca", *options)
    root = tmp_path / "ca/ca.pem"
    proxy = inspecting(node, root.parent, ["files.test", "127.0.0.1", "::1"])
    serials = set()
    for name in ("files.test", LONG_NAME):
        dns.add(name)
    for host in ("files.test", LONG_NAME, "127.0.0.1", "::1"):
        der = shown(proxy, host, root)
        (tmp_path / "leaf.pem").write_text(ssl.DER_cert_to_PEM_cert(der))
        assert verify(root, tmp_path / "leaf.pem") == ""
        leaf = x509.load_der_x509_certificate(der)
        [name] = leaf.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        assert name.value == (host if host.endswith("test") else ipaddress.ip_address(host))
        assert leaf.public_key().curve.name == "secp256r1"
        serials.add(leaf.serial_number)
    assert len(serials) == 4 and min(serials) > 2**64


def test_a_crowd_is_shown_one_certificate_until_the_authority_changes(node, pki, tmp_path, dns):
    dns.add("files.test")
    proxy = inspecting(node, pki.folder)
    [first] = set(together(*[lambda: shown(proxy, "files.test", pki.path)] * 8))
    pki.key_path.unlink()  # As out of reach as root's would be.
    assert proxy.reload()
    assert not proxy.reload({"https.ca_dir": tmp_path / "missing"})
    assert shown(proxy, "files.test", pki.path) == first
    assert proxy.metric("copse_https_certificates_made_total") == 1

    successor = Authority(tmp_path / "next", "Successor")
    assert proxy.reload({"https.ca_dir": successor.folder})
    assert shown(proxy, "files.test", successor.path) != first


def test_an_operators_rsa_intermediate_is_sent_along(node, pki, dns):
    dns.add("files.test")
    signer = pki.intermediate(days=3).intermediate(key=rsa.generate_private_key(65537, 2048))
    signer.path.write_bytes(signer.path.read_bytes() + pki.path.read_bytes())
    proxy = inspecting(node, signer.folder)
    leaf = x509.load_der_x509_certificate(shown(proxy, "files.test", pki.path))
    assert leaf.not_valid_after <= datetime.utcnow() + timedelta(days=3)
    assert proxy.admin("/ca.pem").text == pki.path.read_text()
