"""From a file to sealed orders and back, checked by xmlsec1 and the JDK."""

import base64

import pytest
from lxml import etree

from tests.office.helpers import people, run, run_json, serial
from tests.security import peers
from xpass import Product
from xpass._wire import write_message
from xpass.sandbox import invent, write_applications

NS = {"x": "http://xpass.bsi.bund.de/2006/03/xpass"}


def flipped(data, marker):
    """Change one letter shortly after a marker."""
    at = data.rindex(marker) + len(marker) + 2
    return data[:at] + (b"B" if data[at : at + 1] == b"A" else b"A") + data[at + 1 :]


@pytest.mark.slow
def test_160_applications_of_four_products_go_out_and_come_back_confirmed(tmp_path):
    office, certs = tmp_path / "office", tmp_path / "office/certs"
    products = [Product(code) for code in ("314", "408", "356", "262")]
    applications = {a.serial: a for a in invent(160, products=products)}
    file = write_applications(tmp_path / "day.csv", applications.values())
    assert run_json("init", office, "--bkz", "0729", "--sandbox")["sandbox"]

    orders = run_json("order", file, "--yes", "--office", office)["orders"]
    assert [order["count"] for order in orders] == [40] * 4
    seen = set()
    for order in orders:
        sealed = (office / order["file"]).read_bytes()
        signed = peers.xmlsec1_decrypt(sealed, certs / "producer.key")
        with pytest.raises(peers.PeerError):
            peers.xmlsec1_decrypt(flipped(sealed, b"<xenc:CipherValue>"), certs / "producer.key")
        for verifies in (peers.xmlsec1_verify, peers.jdk_verify):
            assert verifies(signed, certs / "authority.pem")
            assert not verifies(signed, certs / "producer.pem")
            assert not verifies(flipped(signed, b"<inline>"), certs / "authority.pem")
        for element in etree.fromstring(signed).iterfind(".//x:antragsdaten", NS):
            a = applications[element.findtext(".//x:seriennummer", namespaces=NS)]
            seen.add(a.serial)
            for tag, name in (("familienname", a.family_name), ("vorname", a.given_names)):
                lines = element.xpath(f".//x:{tag}/text()", namespaces=NS)
                assert " ".join(lines).replace("- ", "-") == name
            images = map(base64.b64decode, element.xpath(".//x:inline/text()", namespaces=NS))
            given = (a.photo, a.signature, a.left_print, a.right_print)
            assert list(images) == [image.data for image in given]
    assert seen == set(applications)

    run_json("sandbox", "--office", office)
    replies = run_json("receive", "--office", office)["replies"]
    assert [reply["result"] for reply in replies] == ["booked"] * 4
    documents = run_json("status", "--office", office)["documents"]
    assert {d["serial"]: d["state"] for d in documents} == dict.fromkeys(applications, "confirmed")


@pytest.fixture
def ordered(sqlite_bench):
    """The office, and the plain confirmation of its one order."""
    return sqlite_bench, write_message(sqlite_bench.reply(sqlite_bench.order(people(1))))


def jdk_signed(bench, message, by="producer", **variant):
    certs = bench.folder / "certs"
    return peers.jdk_sign(message, certs / f"{by}.key", certs / f"{by}.pem", **variant)


@pytest.mark.parametrize(
    "variant",
    [
        {"c14n": "exclusive"},
        {"c14n": "inclusive"},
        {"c14n": "exclusive-comments"},
        {"c14n": "inclusive-comments"},
        {"c14n": "inclusive", "prefix": ""},
        {"c14n": "inclusive", "lang": "de"},
        {"encoding": "ISO-8859-1"},
        {"method": "rsa-pss", "key_info": "key-value"},
    ],
    ids=str,
)
def test_replies_signed_by_the_jdk_are_booked(ordered, variant):
    bench, message = ordered
    message = message.replace(b"erfasst", "gepr<!-- Kommentar -->üft".encode())
    (bench.folder / "inbox/reply.xml").write_bytes(jdk_signed(bench, message, **variant))
    shown = bench.json("inspect", bench.folder / "inbox/reply.xml")
    assert (shown["verified"], shown["message"]["status_text"]) == (True, "20001, geprüft")
    assert bench.states() == ["sent"]
    assert bench.json("receive")["replies"][0]["result"] == "booked"
    assert bench.states() == ["confirmed"]


@pytest.mark.parametrize("fault", ["unsigned", "altered", "foreign", "second object", "sha-1"])
def test_a_reply_that_cannot_be_believed_exits_1_and_books_nothing(ordered, fault):
    bench, message = ordered
    good, end = jdk_signed(bench, message), b"</ds:Signature>"
    file = bench.folder / "reply.xml"
    file.write_bytes(
        {
            "unsigned": message,
            "altered": good.replace(b"erfasst", b"erledigt"),
            "foreign": jdk_signed(bench, message, by="authority"),
            "second object": good.replace(end, b"<ds:Object>" + message + b"</ds:Object>" + end),
            "sha-1": jdk_signed(bench, message, method="rsa-sha1", digest="sha1"),
        }[fault]
    )
    assert bench.json("receive", file, exits=1)["replies"][0]["result"] == "refused"
    assert [event.event for event in bench.office.history(serial(1))] == ["queued", "sent"]
    assert not bench.json("inspect", file, exits=int(fault != "unsigned"))["verified"]


@pytest.mark.parametrize(
    "setting",
    ['profile = "legacy-2010"', 'canonicalisation = "inclusive"', 'signature = "rsa-pss"'],
)
def test_each_algorithm_setting_makes_the_round_trip(sqlite_bench, setting):
    sqlite_bench.configure("[algorithms]", f"[algorithms]\n{setting}")
    sqlite_bench.open().order(people(1))
    sqlite_bench.run("sandbox")
    sqlite_bench.run("receive")
    assert sqlite_bench.states() == ["confirmed"]


@pytest.mark.parametrize("language", ["de", "en"])
def test_the_demo_tells_the_whole_story(tmp_path, monkeypatch, language):
    monkeypatch.setenv("LANGUAGE", language)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "xpass-demo/taken").mkdir(parents=True)
    run("demo", "xpass-demo", exits=1)
    assert {"de": "gutgeschrieben", "en": "credited"}[language] in run("demo").stdout
    documents = run_json("status", "--office", "xpass-demo-2")["documents"]
    assert {d["state"] for d in documents} >= {"rejected", "handed_over", "credited", "confirmed"}
