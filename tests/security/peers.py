"""Other people's implementations: the xmlsec1 command, signxml and the JDK."""

import atexit
import os
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from lxml import etree

DS = "http://www.w3.org/2000/09/xmldsig#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"

C14N = {
    "exclusive": EXCLUSIVE,
    "exclusive-comments": f"{EXCLUSIVE}WithComments",
    "inclusive": INCLUSIVE,
    "inclusive-comments": f"{INCLUSIVE}#WithComments",
}
METHODS = {
    "rsa-sha256": f"{MORE}rsa-sha256",
    "rsa-sha512": f"{MORE}rsa-sha512",
    "rsa-sha1": f"{DS}rsa-sha1",
    "rsa-pss": "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1",
    "rsa-pss-sha512": "http://www.w3.org/2007/05/xmldsig-more#sha512-rsa-MGF1",
    "ecdsa": f"{MORE}ecdsa-sha256",
}
DIGESTS = {
    "sha1": f"{DS}sha1",
    "sha256": "http://www.w3.org/2001/04/xmlenc#sha256",
    "sha384": f"{MORE}sha384",
    "sha512": "http://www.w3.org/2001/04/xmlenc#sha512",
}

_BOUNCY_CASTLE = os.environ.get("BCPROV_JAR", "/usr/share/java/bcprov.jar")


class PeerError(Exception):
    """A peer could not do what it was asked."""


def xmlsec1_decrypt(sealed: bytes, key_path) -> bytes:
    """Return the document decrypted in place: dataSig inside dataSigEnc, with that wrapper cut."""
    done = _xmlsec1(sealed, "--decrypt", "--privkey-pem", key_path)
    if done.returncode:
        raise PeerError(done.stderr.decode(errors="replace"))
    return done.stdout[done.stdout.index(b"<dataSig ") : done.stdout.rindex(b"</dataSigEnc>")]


def xmlsec1_verify(signed: bytes, cert_path) -> bool:
    """Without the restriction to key-name, xmlsec1 would accept the document's own key."""
    options = ("--enabled-key-data", "key-name", "--pubkey-cert-pem", cert_path)
    return _xmlsec1(signed, "--verify", *options).returncode == 0


def signxml_verify(signed: bytes, cert_path) -> bool:
    import signxml

    config = signxml.SignatureConfiguration(
        signature_methods=frozenset(signxml.SignatureMethod),
        digest_algorithms=frozenset(signxml.DigestAlgorithm),
    )
    certificate = Path(cert_path).read_text()
    try:
        signxml.XMLVerifier().verify(signed, x509_cert=certificate, expect_config=config)
    except (signxml.InvalidSignature, signxml.InvalidInput):
        return False
    return True


def jdk_verify(signed: bytes, cert_path) -> bool:
    with _as_file(signed) as path:
        return _ask_jdk({"in": path, "cert": cert_path})


def jdk_sign(
    message: bytes,
    key_path,
    cert_path,
    *,
    c14n="exclusive",
    method="rsa-sha256",
    digest="sha256",
    wrapper="namespace",
    prefix="ds",
    lang="",
    encoding="UTF-8",
    key_info="certificate",
    transform=True,
    prefixes="",
) -> bytes:
    """Sign with an unencrypted PKCS#8 key. Comments in the message are kept.

    ``c14n``, ``method`` and ``digest`` are keys of the tables above. ``wrapper`` is "namespace",
    "plain" (dataSig in none) or "bare" (no dataSig). ``lang`` becomes the wrapper's xml:lang.
    ``key_info`` is "certificate" (all in ``cert_path``), "key-value" (also that) or "none".
    ``prefixes`` is the InclusiveNamespaces list.
    """
    with _as_file(message) as path:
        out = path.with_name("signed.xml")
        request = {
            "in": path,
            "out": out,
            "key": key_path,
            "cert": cert_path,
            "c14n": C14N[c14n],
            "method": METHODS[method],
            "digest": DIGESTS[digest],
            "wrapper": wrapper,
            "prefix": prefix,
            "lang": lang,
            "encoding": encoding,
            "key_info": key_info,
            "transform": transform,
            "prefixes": prefixes,
        }
        _ask_jdk(request)
        return out.read_bytes()


def message_of(signed: bytes) -> bytes:
    """Return the content of the Object in exclusive canonical form, without verifying it."""
    message = etree.fromstring(signed).find(f".//{{{DS}}}Object/*")
    return etree.tostring(message, method="c14n", exclusive=True)


@contextmanager
def _as_file(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "document.xml")
        path.write_bytes(data)
        yield path


def _xmlsec1(document, *options):
    with _as_file(document) as path:
        return subprocess.run(["xmlsec1", *options, path], capture_output=True, check=False)


@cache
def _jvm():
    """One JVM compiles the source and serves the whole test run."""
    source = Path(__file__).with_name("Peer.java")
    quick_start = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    process = subprocess.Popen(
        ["java", *quick_start, "-cp", _BOUNCY_CASTLE, source],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    atexit.register(process.communicate)
    return process


def _ask_jdk(request):
    jvm = _jvm()
    jvm.stdin.write("\t".join(f"{name}={value}" for name, value in request.items()) + "\n")
    jvm.stdin.flush()
    answer = jvm.stdout.readline().strip()
    if answer not in ("true", "false"):
        raise PeerError(answer or "the JVM has ended")
    return answer == "true"
