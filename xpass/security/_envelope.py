"""The one shape that a signed message may have, checked before any cryptography runs."""

import re
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from cryptography.x509 import Certificate
from lxml import etree

from xpass._parser import Element
from xpass._report import SignatureError, finding
from xpass.security._algorithms import (
    DS,
    DS11,
    EXCLUSIVE,
    INCLUSIVE,
    MORE,
    MORE_2007,
    WRAPPER,
    XENC,
)
from xpass.security._certificates import parse_certificates

# Canonical form can be six times as long as the document. A full order has about 12 MB.
MAX_SIGNED_BYTES = 32 * 2**20
# Path building tries every order of certificates that name each other, so few are read.
MAX_CERTIFICATES = 6
# Canonicalisation runs before anything is verified. Its time is the number of elements times the
# square of their attributes and namespaces, so these are tighter than the parser's limits.
MAX_ELEMENTS = 100_000
MAX_PER_ELEMENT = 16
MAX_PREFIX_LENGTH = 16

_CANONICALISATIONS = {
    INCLUSIVE,
    f"{INCLUSIVE}#WithComments",
    EXCLUSIVE,
    f"{EXCLUSIVE}WithComments",
}
_ALGORITHMS = {
    "CanonicalizationMethod": _CANONICALISATIONS,
    "Transform": _CANONICALISATIONS,
    "DigestMethod": {f"{XENC}sha256", f"{MORE}sha384", f"{XENC}sha512"},
    "SignatureMethod": {
        method
        for sha in ("sha256", "sha384", "sha512")
        for method in (f"{MORE}rsa-{sha}", f"{MORE_2007}{sha}-rsa-MGF1", f"{MORE}ecdsa-{sha}")
    },
}
_LEGACY_ALGORITHMS = {"DigestMethod": f"{DS}sha1", "SignatureMethod": f"{DS}rsa-sha1"}

# The children of each element, in order; "?" marks one that may be missing.
_CHILDREN = {
    "dataSig": ["Signature"],
    "Signature": ["SignedInfo", "SignatureValue", "KeyInfo?", "Object"],
    "SignedInfo": ["CanonicalizationMethod", "SignatureMethod", "Reference"],
    "Reference": ["Transforms?", "DigestMethod", "DigestValue"],
    "Transforms": ["Transform"],
    "CanonicalizationMethod": ["InclusiveNamespaces?"],
    "Transform": ["InclusiveNamespaces?"],
}
_WITH_TEXT = {"SignatureValue", "DigestValue"}
_PREFIX_LIST = f"{{{EXCLUSIVE}}}InclusiveNamespaces"
_KEY_DESCRIPTIONS = re.compile(
    r"Key(Info|Name|Value)|X509\w+|(RSA|EC|DEREncoded)KeyValue|Modulus|Exponent|NamedCurve|PublicKey"
)
_POINTERS = {f"{{{DS}}}RetrievalMethod", f"{{{DS11}}}KeyInfoReference"}
# xmlsec puts the Id into an XPointer expression, so it must be a plain name.
_PLAIN_REFERENCE = re.compile(r"#[\w.:-]{1,200}")
# What xmlsec resolves. The "id" of a quality rating is no XML Id, and repeats.
_ID_ATTRIBUTES = ("Id", "xml:id")


@dataclass(frozen=True)
class Envelope:
    """A signature of the right shape. Nothing in it is verified yet."""

    signature: Element
    message: Element
    certificates: tuple[Certificate, ...]


def is_signed(root: Element) -> bool:
    """Say whether a document holds a signature, or has the wrapper for one."""
    return _is_wrapper(root, "dataSig") or next(root.iter(f"{{{DS}}}Signature"), None) is not None


def is_encrypted(root: Element) -> bool:
    """Say whether a document is a sealed message."""
    return _is_wrapper(root, "dataSigEnc") or root.tag == f"{{{XENC}}}EncryptedData"


def open_envelope(root: Element, legacy: bool) -> Envelope:
    """Take a document apart, and refuse all but one signature around one message."""
    if is_encrypted(root):
        raise _refusal("encrypted")
    signature = next(root.iter(f"{{{DS}}}Signature"), None)
    if signature is None:
        raise _refusal("unsigned")
    if root is not signature and not _is_wrapper(root, "dataSig"):
        raise _unexpected(root)
    _check_effort(root)
    _check_ids(root)
    parts: dict[str, Element] = {}
    _collect(root, "Signature" if root is signature else "dataSig", parts, legacy)
    target = parts["Reference"].get("URI", "")
    if target != f"#{parts['Object'].get('Id', '')}" or not _PLAIN_REFERENCE.fullmatch(target):
        raise _refusal("reference", target=_short(target))
    certificates = _read_key_info(parts["KeyInfo"]) if "KeyInfo" in parts else ()
    return Envelope(signature, _only_message(parts["Object"]), certificates)


def _is_wrapper(root: Element, name: str) -> bool:
    return root.tag in (name, f"{{{WRAPPER}}}{name}")


def _check_effort(root: Element) -> None:
    crowded = f"/descendant::*[{MAX_ELEMENTS + 1}] or /descendant::*/@*[{MAX_PER_ELEMENT + 1}]"
    if root.xpath(crowded):
        raise _too_complex()
    in_scope = 0
    for _, declaration in etree.iterwalk(root, ("start-ns", "end-ns")):
        in_scope += 1 if declaration else -1
        if in_scope > MAX_PER_ELEMENT or (declaration and len(declaration[0]) > MAX_PREFIX_LENGTH):
            raise _too_complex()


def _too_complex() -> SignatureError:
    return _refusal(
        "too-complex", elements=MAX_ELEMENTS, each=MAX_PER_ELEMENT, length=MAX_PREFIX_LENGTH
    )


def _check_ids(root: Element) -> None:
    seen: set[str] = set()
    for name in _ID_ATTRIBUTES:
        for value in root.xpath(f"//@{name}", smart_strings=False):
            if value in seen:
                raise _refusal("duplicate-id", value=_short(value))
            seen.add(value)


def _collect(element: Element, name: str, parts: dict[str, Element], legacy: bool) -> None:
    """Check an element of the signature and all below it, and note each by its name."""
    parts[name] = element
    if name in ("KeyInfo", "Object"):
        return
    if name in _ALGORITHMS:
        _check_algorithm(name, element.get("Algorithm", ""), legacy)
    if len(element.get("PrefixList", "").split(" ", MAX_PER_ELEMENT)) > MAX_PER_ELEMENT:
        raise _too_complex()
    if name not in _WITH_TEXT:
        _check_no_text(element)
    children = element.iterchildren(etree.Element)
    child = next(children, None)
    for slot in _CHILDREN.get(name, []):
        expected = slot.removesuffix("?")
        tag = _PREFIX_LIST if expected == "InclusiveNamespaces" else f"{{{DS}}}{expected}"
        if child is not None and child.tag == tag:
            _collect(child, expected, parts, legacy)
            child = next(children, None)
        elif slot == expected:
            raise _refusal("incomplete", part=expected) if child is None else _unexpected(child)
    if child is not None:
        raise _unexpected(child)


def _check_algorithm(name: str, identifier: str, legacy: bool) -> None:
    if identifier == _LEGACY_ALGORITHMS.get(name):
        if not legacy:
            raise _refusal("sha1")
    elif identifier not in _ALGORITHMS[name]:
        code = "transform" if name == "Transform" else "algorithm"
        raise _refusal(code, algorithm=_short(identifier))


def _check_no_text(element: Element) -> None:
    if element.xpath("boolean(text()[normalize-space()]) or boolean(processing-instruction())"):
        raise _refusal("stray-text", part=_local_name(element))


def _only_message(holder: Element) -> Element:
    _check_no_text(holder)
    messages = list(islice(holder.iterchildren(etree.Element), 2))
    if not messages:
        raise _refusal("no-message")
    # xmlsec would follow the references of a Manifest, and a second Signature blurs which counts.
    for stray in (*messages[1:], *islice(holder.iterdescendants(f"{{{DS}}}*"), 1)):
        raise _unexpected(stray)
    return messages[0]


def _read_key_info(key_info: Element) -> tuple[Certificate, ...]:
    """KeyInfo is not signed. It may describe a key and nothing else, and is only a hint."""
    for element in key_info.iter(etree.Element):
        if element.tag in _POINTERS:
            raise _refusal("reference", target=_short(element.get("URI", "")))
        known = str(element.tag).startswith((f"{{{DS}}}", f"{{{DS11}}}"))
        if not known or not _KEY_DESCRIPTIONS.fullmatch(_local_name(element)):
            raise _unexpected(element)
    found: list[Certificate] = []
    for element in islice(key_info.iter(f"{{{DS}}}X509Certificate"), MAX_CERTIFICATES):
        with suppress(ValueError):
            found += parse_certificates(b64decode(element.text or ""))[:1]
    return tuple(found)


def _local_name(element: Element) -> str:
    return _short(str(element.tag).rpartition("}")[2])


def _short(value: str) -> str:
    return " ".join(value[:100].split())


def _unexpected(element: Element) -> SignatureError:
    return SignatureError(
        finding("signature.extra-content", row=element.sourceline, part=_local_name(element))
    )


def _refusal(name: str, **values: object) -> SignatureError:
    return SignatureError(finding(f"signature.{name}", **values))  # type: ignore[arg-type]
