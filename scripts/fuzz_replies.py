"""Fuzz the way of a reply with atheris: any bytes give a signed message or an XPassError.

    pip install atheris
    python -m scripts.fuzz_replies -max_total_time=600 -timeout=10 -rss_limit_mb=1024

The first byte of an input chooses its target: the verifier, the reader of plain messages, or the
intermediate certificate that a genuine reply carries.
"""

import base64
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["xpass.security", "xpass._wire", "xpass._parser"]):
    from tests.security import pki
    from xpass._report import XPassError
    from xpass._wire import read_message
    from xpass.security import Algorithms, verify
    from xpass.security._sealing import Unsigned
    from xpass.security._verification import examine

HEADER = (
    '<nachrichtenkopf kommentar="Probe"><erstellungszeitpunkt>2025-03-04T08:15:00+01:00'
    "</erstellungszeitpunkt><absender>BDR</absender><empfaenger>0729</empfaenger></nachrichtenkopf>"
)
CONTENTS = {
    "bestellung.information": (
        '<infoblock fehlerbestellung="false" status="1" typ="Auftragsbestaetigung">'
        "<erstellungszeitpunkt>2025-03-04T08:00:00</erstellungszeitpunkt>"
        "<bestellnummer>07290001</bestellnummer><bearbeitungsnummer>7</bearbeitungsnummer>"
        "<produktart>314</produktart><status>erfasst</status><anzahldokumente>2</anzahldokumente>"
        "<anzahltestdokumente>0</anzahltestdokumente>"
        "<anzahlfehlerdokumente>1</anzahlfehlerdokumente>"
        "<anzahlnachlieferungsdokumente>0</anzahlnachlieferungsdokumente>"
        "<fehlerdokumente><fehlerdokument><seriennummer>0729073831</seriennummer><fehler>"
        "<fehlernummer>6</fehlernummer><fehlertext>zu groß</fehlertext></fehler></fehlerdokument>"
        "</fehlerdokumente></infoblock>"
    ),
    "reklamation.information": (
        "<vorgangsnummer>R07290002</vorgangsnummer><inforeklamation>"
        "<seriennummer>0729073831</seriennummer><produktart>314</produktart><status>0</status>"
        "<beschreibung>Gutschrift</beschreibung></inforeklamation>"
    ),
}
MESSAGES = [
    f'<{name} xmlns="http://xpass.bsi.bund.de/2006/03/xpass">{HEADER}{content}</{name}>'.encode()
    for name, content in CONTENTS.items()
]
ODD_VALUES = (
    b"", b" ", b"-1", b"+0", b"1e9", b"NaN", b"9" * 5000, "٣".encode(), b"true", b"<x/>", b"&#x85;",
    b"0001-01-01T00:00:00+14:00", b"9999-12-31T24:00:00", b"2025-02-30T00:00:00", b"{0}", b"#",
)  # fmt: skip
PARTS = re.compile(rb'<([\w:.]+)[^<>]*>[^<]*</\1>| [\w:]+="[^"]*"|(?<=>)[^<]+|(?<==")[^"]*')

INTERMEDIATE = pki.root().issue("Intermediate", ca=True)
PRODUCER = INTERMEDIATE.issue("Producer", pki.rsa_key("producer"))
TRUST = pki.trust(producer=[PRODUCER.pem])
SIGNER = PRODUCER.signer(INTERMEDIATE)
SIGNED = [
    b"".join(Unsigned(message, SIGNER.certificates, Algorithms(canonicalisation=kind)).sign(SIGNER))
    for message in MESSAGES
    for kind in ("exclusive", "inclusive")
]


def show(findings) -> None:
    for found in findings:
        (found.describe("de") + found.describe("en")).encode()


def check_signed(data: bytes) -> None:
    show(examine(data, None).findings)
    assert verify(data, TRUST) in MESSAGES, "a message that nobody signed was accepted"


def check_plain(data: bytes) -> None:
    show(read_message(data).findings)


def check_certificate(data: bytes) -> None:
    check_signed(SIGNED[0].replace(base64.b64encode(INTERMEDIATE.der), base64.b64encode(data)))


TARGETS = (check_signed, check_plain, check_certificate)
SEEDS = (SIGNED, MESSAGES, [INTERMEDIATE.der])


def run(data: bytes) -> None:
    try:
        if data:
            TARGETS[data[0] % len(TARGETS)](data[1:])
    except XPassError as error:
        show(error.report)


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    """Most changed bytes only break the XML, so half of the changes swap whole parts of it."""
    chance = random.Random(seed)
    if chance.random() < 0.2:  # the fuzzer drops a seed whose code another seed reaches too
        target = chance.choice((0, 0, 0, 1, 2))
        data = bytes([target]) + chance.choice(SEEDS[target])
    parts = list(PARTS.finditer(data))
    if not parts or chance.random() < 0.5:
        return atheris.Mutate(data, max_size)
    part, other = chance.choice(parts), chance.choice(parts)[0]
    changed = atheris.Mutate(part[0] or b"0", len(part[0]) + 16)
    new = chance.choice((chance.choice(ODD_VALUES), changed, other, part[0] + other, b""))
    return (data[: part.start()] + new + data[part.end() :])[:max_size]


def main() -> None:
    warnings.simplefilter("ignore")  # cryptography remarks on each odd certificate
    with tempfile.TemporaryDirectory() as corpus:
        for target, seeds in enumerate(SEEDS):
            for number, seed in enumerate(seeds):
                TARGETS[target](seed)
                Path(corpus, f"{target}-{number}").write_bytes(bytes([target]) + seed)
        atheris.Setup([*sys.argv, "-max_len=16384", corpus], run, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
