"""Hostile replies are refused within 1 GiB and a few seconds, and nothing is fetched."""

import os
import socket

import pytest
from cryptography import x509

from tests import capped
from tests.security import peers, pki
from tests.security.helpers import MESSAGE, changed, signed_by


def verdicts(folder, replies, producer=None):
    certificates = [party.files(folder)[1] for party in (pki.root(), producer or pki.producer())]
    return capped.verdicts(folder, replies, "verify", *certificates)


def inside(content, **variant):
    return changed(signed_by(c14n="inclusive", **variant), b"<kopf", content + b"<kopf")


def declaring(declaration, use=b""):
    return changed(inside(use), b"<dataSig", b"<!DOCTYPE dataSig %b><dataSig" % declaration)


def repeated(pattern, count):
    return b"".join(pattern % number for number in range(count))


def wrapped(attributes, content):
    return inside(b"<w%b>%b</w>" % (attributes, content))


def laughs():
    levels = b"".join(b'<!ENTITY e%d "%b">' % (n + 1, b"&e%d;" % n * 10) for n in range(12))
    return declaring(b'[<!ENTITY e0 "ha">%b]' % levels, b"&e12;")


def prefix_list():
    listed = b'<InclusiveNamespaces xmlns="%b" PrefixList="%b"/>'
    listed %= (peers.EXCLUSIVE.encode(), repeated(b"p%d ", 500_000))
    return changed(
        signed_by(), b"/></ds:Transforms>", b">%b</ds:Transform></ds:Transforms>" % listed
    )


def just_within_the_limits():
    declared = repeated(b' xmlns:pppppppppppppp%02d="urn:' + b"u" * 250 + b'"', 13)
    return wrapped(declared, b"<d>" * 55 + b"<a/>x" * 99_000 + b"</d>" * 55)


HOSTILE = {
    "genuine": (signed_by, "accepted"),
    "DOCTYPE": (lambda: declaring(b""), "xml.doctype"),
    "entity bomb": (laughs, "xml.doctype"),
    "too large": (lambda: inside(b"x" * 2**25), "xml.too-large"),
    "too deep": (lambda: inside(b"<a>" * 400_000 + b"</a>" * 400_000), "xml.too-deep"),
    "too many elements": (lambda: inside(b"<a/>" * 8_000_000), "xml.too-many-nodes"),
    "too many comments": (lambda: inside(b"<!---->" * 4_000_000), "xml.too-many-nodes"),
    "endless prolog": (lambda: b"<!--" + b"x" * 30_000_000, "xml.prolog-too-long"),
    "attribute flood": (
        lambda: wrapped(repeated(b' a%d=""', 490_000), b""),
        "xml.too-many-attributes",
    ),
    "namespace flood": (
        lambda: wrapped(repeated(b' xmlns:p%d="urn:p"', 490_000), b""),
        "xml.too-many-namespaces",
    ),
    "long namespace": (
        lambda: wrapped(b' xmlns:p="urn:%b"' % (b"u" * 2**20), b"<p:a/>" * 90_000),
        "xml.namespace-too-long",
    ),
    "namespaces over many elements": (
        lambda: wrapped(repeated(b' xmlns:p%d="urn:p"', 60), b"<a/>" * 90_000),
        "signature.too-complex",
    ),
    "long prefixes": (
        lambda: wrapped(repeated(b" xmlns:" + b"p" * 200 + b'%d="urn:p"', 12), b"<a/>" * 90_000),
        "signature.too-complex",
    ),
    "crowded elements": (
        lambda: inside(b"<a%b/>" % repeated(b' a%d=""', 64) * 7000),
        "signature.too-complex",
    ),
    "many elements": (lambda: inside(b"<a/>" * 100_000), "signature.too-complex"),
    "prefix list": (prefix_list, "signature.too-complex"),
    "duplicate Id": (lambda: inside(b'<a Id="signed"/>'), "signature.duplicate-id"),
    "many Objects": (
        lambda: changed(
            signed_by(), b"</ds:Signature>", b"<ds:Object/>" * 90_000 + b"</ds:Signature>"
        ),
        "signature.extra-content",
    ),
    "sixfold canonical form": (
        lambda: wrapped(b" a='%b'" % (b'"' * 33_000_000), b""),
        "signature.altered",
    ),
    "just within the limits": (just_within_the_limits, "signature.altered"),
}


@pytest.mark.slow
def test_hostile_replies_are_refused_under_the_cap(tmp_path):
    replies = {name: make for name, (make, _) in HOSTILE.items()}
    assert verdicts(tmp_path, replies) == {name: code for name, (_, code) in HOSTILE.items()}


def test_certificates_that_all_name_each_other_do_not_stall_path_building(tmp_path):
    ring = pki.issue("Ring", ca=True)
    producer = ring.issue("Producer")
    reply = signed_by(producer, *(ring.issue("Ring", ring.key, ca=True) for _ in range(40)))
    assert verdicts(tmp_path, {"ring": reply}, producer) == {"ring": "trust.unknown-issuer"}


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield server


def was_called(server):
    try:
        server.accept()[0].close()
    except BlockingIOError:
        return False
    return True


def pointing_at(address):
    """Every place in a reply from which a careless verifier would fetch, and the verdict."""
    uri, reply = address.encode(), signed_by()
    stylesheet = (
        b'<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xslt-19991116">'
        b'<x:stylesheet xmlns:x="http://www.w3.org/1999/XSL/Transform" version="1.0">'
        b'<x:import href="%b"/></x:stylesheet></ds:Transform><!--' % uri
    )
    with_xslt = changed(reply, b"<ds:Transform ", stylesheet)
    manifest = b'<ds:Manifest><ds:Reference URI="%b"/></ds:Manifest>' % uri
    retrieval = b'<ds:RetrievalMethod URI="%b"/><ds:X509Data>' % uri
    include = b'<include xmlns="http://www.w3.org/2001/XInclude" href="%b"/>' % uri
    return [
        (declaring(b'SYSTEM "%b"' % uri), "xml.doctype"),
        (declaring(b'[<!ENTITY e SYSTEM "%b">]' % uri, b"&e;"), "xml.doctype"),
        (declaring(b'[<!ENTITY %% e SYSTEM "%b">%%e;]' % uri), "xml.doctype"),
        (changed(reply, b"#signed", uri), "signature.reference"),
        (changed(reply, b"<ds:X509Data>", retrieval), "signature.reference"),
        (changed(with_xslt, b"</ds:Transforms>", b"--></ds:Transforms>"), "signature.transform"),
        (changed(reply, b"<kopf", manifest + b"<kopf"), "signature.extra-content"),
        (signed_by(message=changed(MESSAGE, b"<kopf", include + b"<kopf")), "accepted"),
        (changed(reply, b"<dataSig", b'<?xml-stylesheet href="%b"?><dataSig' % uri), "accepted"),
    ]


def test_no_address_in_a_reply_is_fetched(tmp_path, listener):
    # Opening a pipe that has no writer blocks, so a reader would leave its verdict missing.
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    host, port = listener.getsockname()
    cases = pointing_at(f"http://{host}:{port}/x") + pointing_at(pipe.as_uri())
    found = verdicts(tmp_path, {number: reply for number, (reply, _) in enumerate(cases)})
    assert list(found.values()) == [code for _, code in cases]
    assert not was_called(listener)
    socket.create_connection((host, port)).close()
    assert was_called(listener)


def test_no_address_in_a_certificate_is_fetched(tmp_path, listener):
    address = x509.UniformResourceIdentifier("http://{}:{}/x".format(*listener.getsockname()))
    methods = (
        x509.AuthorityInformationAccessOID.CA_ISSUERS,
        x509.AuthorityInformationAccessOID.OCSP,
    )
    pointers = [
        x509.AuthorityInformationAccess([x509.AccessDescription(m, address) for m in methods]),
        x509.CRLDistributionPoints([x509.DistributionPoint([address], None, None, None)]),
    ]
    ca = pki.root().issue("Sub CA", ca=True)
    producer = ca.issue("Producer", extensions=[(pointer, False) for pointer in pointers])
    replies = {"alone": signed_by(producer), "with CA": signed_by(producer, ca)}
    expected = {"alone": "trust.unknown-issuer", "with CA": "accepted"}
    assert verdicts(tmp_path, replies, producer) == expected
    assert not was_called(listener)
