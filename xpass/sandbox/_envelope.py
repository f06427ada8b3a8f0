"""The producer's side of section 1.4: xmlsec decrypts, signxml verifies and signs."""

import logging
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import cast

import xmlsec
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from lxml import etree
from signxml.algorithms import (
    CanonicalizationMethod,
    DigestAlgorithm,
    SignatureConstructionMethod,
    SignatureMethod,
)
from signxml.exceptions import InvalidCertificate, SignXMLException
from signxml.signer import XMLSigner
from signxml.verifier import SignatureConfiguration, VerifyResult, XMLVerifier

from xpass._parser import Element, parse_xml
from xpass._report import InputError, KeyAccessError, SignatureError, TrustError, finding

_WRAPPER = "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"
_DS = "{http://www.w3.org/2000/09/xmldsig#}"
_XENC = "{http://www.w3.org/2001/04/xmlenc#}"
# With these, xmlsec would go and get a file.
_POINTERS = ("{*}CipherReference", "{*}RetrievalMethod", "{*}KeyInfoReference")
_RSA = (SignatureMethod.RSA_SHA256, SignatureMethod.SHA256_RSA_MGF1, SignatureMethod.RSA_SHA1)

# signxml logs whatever it canonicalises, and an order holds names and fingerprints.
logging.getLogger("signxml.processor").addFilter(
    lambda record: (
        not any(isinstance(a, bytes) and b"<nachrichtenkopf" in a for a in record.args or ())
    )
)


@dataclass(frozen=True)
class SignatureScheme:
    """The algorithms of a message, by identifier. Its replies are signed likewise."""

    canonicalisation: str
    signature: str
    digest: str


class _Signer(XMLSigner):
    def check_deprecated_methods(self) -> None:
        """Allow SHA-1, which the specification's own example uses."""


class ProducerKeys:
    """The producer's key and certificate, and the CA that it trusts."""

    def __init__(self, certs: Path) -> None:
        self._ca = certs / "ca.pem"
        try:
            self._ca.stat()
            self._certificate = (certs / "producer.pem").read_text(encoding="ascii")
            self._pem = (certs / "producer.key").read_bytes()
            key = load_pem_private_key(self._pem, None)
        except (OSError, ValueError, TypeError):
            key = None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise KeyAccessError(finding("sandbox.no-keys", file=str(certs)))
        self._key = key

    def open(self, sealed: bytes, now: datetime) -> tuple[Element, SignatureScheme]:
        """Decrypt and verify. Return only what the signature covers."""
        verified = self._verify(self._decrypt(parse_xml(sealed)), now)
        covered = verified.signed_xml
        if covered is None or covered.tag != f"{_DS}Object" or len(covered.findall("*")) != 1:
            raise SignatureError(finding("sandbox.not-enveloping"))
        info = verified.signature_xml.findall(f"{_DS}SignedInfo")[0]
        canonicalisation, signature, digest = (
            info.findall(f".//{_DS}{name}Method")[0].attrib["Algorithm"]
            for name in ("Canonicalization", "Signature", "Digest")
        )
        return covered.findall("*")[0], SignatureScheme(canonicalisation, signature, digest)

    def sign(self, message: bytes, scheme: SignatureScheme) -> bytes:
        """Return a reply in its ``dataSig``. The key is RSA, whatever the authority's is."""
        method = SignatureMethod(scheme.signature)
        signer = _Signer(
            method=SignatureConstructionMethod.enveloping,
            signature_algorithm=method if method in _RSA else SignatureMethod.RSA_SHA256,
            digest_algorithm=DigestAlgorithm(scheme.digest),
            c14n_algorithm=CanonicalizationMethod(scheme.canonicalisation),
        )
        # Inclusive canonicalisation covers the wrapper's namespace, so it must be in scope now.
        signer.namespaces = {**signer.namespaces, None: _WRAPPER}  # type: ignore[dict-item]
        signature = signer.sign(etree.fromstring(message), key=self._key, cert=self._certificate)
        opening = f'<?xml version="1.0" encoding="UTF-8"?>\n<dataSig xmlns="{_WRAPPER}">'
        return opening.encode() + etree.tostring(signature, encoding="utf-8") + b"</dataSig>\n"

    def _decrypt(self, wrapper: Element) -> Element:
        encrypted = wrapper.find(f"{_XENC}EncryptedData")
        if encrypted is None or etree.QName(wrapper).localname != "dataSigEnc":
            raise InputError(finding("sandbox.not-sealed"))
        if next(wrapper.iter(*_POINTERS), None) is not None:
            raise InputError(finding("sandbox.undecryptable"))
        # Without a type, xmlsec gives bytes, which become a document of their own.
        encrypted.attrib.pop("Type", "")
        manager = xmlsec.KeysManager()
        manager.add_key(xmlsec.Key.from_memory(self._pem, xmlsec.constants.KeyDataFormatPem))
        try:
            plain = xmlsec.EncryptionContext(manager).decrypt(encrypted)
        except xmlsec.Error:
            raise InputError(finding("sandbox.undecryptable")) from None
        return parse_xml(cast(bytes, plain))

    def _verify(self, signed: Element, now: datetime) -> VerifyResult:
        expected = SignatureConfiguration(
            location="./",
            signature_methods=frozenset((*_RSA, SignatureMethod.ECDSA_SHA256)),
            digest_algorithms=frozenset((DigestAlgorithm.SHA256, DigestAlgorithm.SHA1)),
            ignore_ambiguous_key_info=True,  # the certificate counts, never a bare key beside it
            verification_time=now,
            default_reference_c14n_method=CanonicalizationMethod.CANONICAL_XML_1_0,
        )
        try:
            result = XMLVerifier().verify(signed, ca_pem_file=str(self._ca), expect_config=expected)
        except InvalidCertificate as error:
            raise TrustError(finding("sandbox.untrusted", reason=str(error))) from None
        except (SignXMLException, etree.LxmlError, ValueError, TypeError):
            raise SignatureError(finding("sandbox.bad-signature")) from None
        return result[0] if isinstance(result, list) else result
