"""The keys and certificates of the office and of the producer, who decrypts and signs with them."""

import atexit
import shutil
import tempfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import signxml
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from xpass._wire import read_message, write_message

AUTHORITY = "0729"
START = datetime(2026, 3, 2, 9, tzinfo=UTC)
CHANGE_OVER = START + timedelta(days=75)
"""When the producer's first certificate expires."""

_PEM = serialization.Encoding.PEM


@cache
def _key(name):
    return rsa.generate_private_key(65537, 2048)


@cache
def certificate(name):
    def subject(common_name):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])

    ca, public = name == "ca", _key(name).public_key()
    usage = x509.KeyUsage(not ca, not ca, not ca, False, False, ca, ca, False, False)
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(_key("ca").public_key())
    return (
        x509.CertificateBuilder(subject("ca"), subject(name), public, x509.random_serial_number())
        .not_valid_before(START - timedelta(days=366))
        .not_valid_after(CHANGE_OVER if name == "producer" else START + timedelta(days=3650))
        .add_extension(x509.BasicConstraints(ca=ca, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(issuer, critical=False)
        .sign(_key("ca"), hashes.SHA256())
    )


def _private(name):
    form, plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return _key(name).private_bytes(_PEM, form, plain)


@cache
def certs():
    """Return a folder with the certificates that an office starts with, and its key."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    for name in ("ca", "authority", "producer"):
        (folder / f"{name}.pem").write_bytes(certificate(name).public_bytes(_PEM))
    (folder / "authority.key").write_bytes(_private("authority"))
    return folder


@cache
def _keys_manager(name):
    manager = xmlsec.KeysManager()
    manager.add_key(xmlsec.Key.from_memory(_private(name), xmlsec.constants.KeyDataFormatPem))
    return manager


def decrypt(sealed):
    """Open a message with whichever of the producer's two keys it is encrypted to."""
    for name in ("producer", "successor"):
        encrypted = etree.fromstring(sealed).find("{*}EncryptedData")
        encrypted.attrib.pop("Type", None)
        with suppress(xmlsec.Error):
            plain = xmlsec.EncryptionContext(_keys_manager(name)).decrypt(encrypted)
            return read_message(etree.tostring(etree.fromstring(plain).find(".//{*}Object")[0]))
    raise AssertionError("the producer cannot decrypt a message")


def sign(reply, by):
    signer = signxml.XMLSigner(
        method=signxml.methods.enveloping, c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"
    )
    root = etree.fromstring(write_message(reply))
    return etree.tostring(signer.sign(root, key=_key(by), cert=[certificate(by)]))
