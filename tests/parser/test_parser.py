"""Both ways into the parser accept and refuse the same."""

import io

import pytest
from lxml import etree

from xpass import _parser
from xpass._parser import iter_xml, parse_xml, schema_folder
from xpass._report import InputError


def streamed(data, **options):
    return list(iter_xml(io.BytesIO(data), **options))[-1][1]


def code_of(read, data, **options):
    with pytest.raises(InputError) as caught:
        read(data, file="in.xml", **options)
    (found,) = caught.value.report
    assert found.file == "in.xml"
    assert len(found.describe("de")) < 400
    return found.code


def nested(depth):
    return b"<a>" * depth + b"</a>" * depth


def with_attributes(count):
    return b"<r><a %b/></r>" % b" ".join(b'a%d=""' % n for n in range(count))


def with_namespaces(count):
    declared = b" ".join(b'xmlns:p%d="urn:p"' % n for n in range(count - 1))
    return b'<r xmlns="urn:r"><a %b/><a %b/></r>' % (declared, declared)


@pytest.fixture(params=[parse_xml, streamed])
def read(request):
    return request.param


@pytest.mark.parametrize(
    "encoding", ["UTF-8", "UTF-16", "ISO-8859-1", "ISO-8859-15", "windows-1252"]
)
def test_declared_encoding_is_honoured(read, encoding):
    data = f'<?xml version="1.0" encoding="{encoding}"?><a>Grüße &amp; &#321;</a>'.encode(encoding)
    assert read(data).text == "Grüße & Ł"


@pytest.mark.parametrize("data", [b"<a/>", b"\xef\xbb\xbf<a/>", b"<!--%x;--><?p %x;?>\n<a/>"])
def test_smallest_documents(read, data):
    assert read(data).tag == "a"


@pytest.mark.parametrize(
    ("make", "limit", "code"),
    [
        (nested, _parser.MAX_DEPTH, "xml.too-deep"),
        (with_attributes, _parser.MAX_ATTRIBUTES, "xml.too-many-attributes"),
        (with_namespaces, _parser.MAX_NAMESPACES, "xml.too-many-namespaces"),
        (lambda n: b'<a xmlns="u:%b"/>' % (b"x" * (n - 2)), 256, "xml.namespace-too-long"),
        (lambda n: b'<a xmlns:%b="u:u"/>' % (b"x" * n), 256, "xml.namespace-too-long"),
    ],
)
def test_limit_is_exact(read, make, limit, code):
    assert read(make(limit)) is not None
    assert code_of(read, make(limit + 1)) == code


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "xml.malformed"),
        (b"\x89PNG\r\n", "xml.malformed"),
        (b"<a><b></a>", "xml.malformed"),
        (b"<a><b/>", "xml.malformed"),
        (b"<a/><a/>", "xml.malformed"),
        (b"<a><p:b/></a>", "xml.malformed"),
        (b"<a>\xff</a>", "xml.malformed"),
        (b"<a>&nbsp;</a>", "xml.malformed"),
        (b"<a>&nbsp;".ljust(2**16) + b"<b/>", "xml.malformed"),
        (b"<a><%b></a>" % (b"b" * 5000), "xml.malformed"),
        (b'<?xml version="1.0" encoding="none"?><a/>', "xml.malformed"),
        (b'<?xml version="1.0" encoding="UTF-7"?>+ADw-!DOCTYPE a+AD4-<a/>', "xml.malformed"),
        (b"<!DOCTYPE a><a/>", "xml.doctype"),
        ("<!DOCTYPE a><a/>".encode("utf-16"), "xml.doctype"),
        (b" " * 70_000 + b"<!DOCTYPE a><a/>", "xml.doctype"),
        (b"<!--" + b" " * 2**20 + b"--><a/>", "xml.prolog-too-long"),
        (nested(5000), "xml.too-deep"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_refusal(read, data, code):
    assert code_of(read, data) == code


def test_fault_has_its_line(read):
    with pytest.raises(InputError) as caught:
        read(b"<a>\n<b>\n</a>")
    assert caught.value.report.findings[0].row == 3


def test_value_that_comments_cut_up_is_one_text_unless_read_verbatim():
    data = b"<a>1<!--c-->2<?p?>3</a>"
    assert parse_xml(data).xpath("node()") == ["123"]
    assert etree.tostring(parse_xml(data, verbatim=True)) == data


def test_size_limit():
    assert parse_xml(b"<a/>", max_bytes=4).tag == "a"
    assert code_of(parse_xml, b"<a />", max_bytes=4) == "xml.too-large"


def test_text_of_a_full_sealed_order_fits():
    assert len(parse_xml(b"<a>%b</a>" % (b"A" * 17_000_000)).text) == 17_000_000


def test_only_opening_tags_and_attributes_count_as_nodes(monkeypatch):
    monkeypatch.setattr(_parser, "MAX_NODES", 21)
    content = "<a b = 'c'>x==y</a>" * 10
    assert len(parse_xml(f"<r>{content}</r>".encode())) == 10
    assert code_of(parse_xml, f"<r d=''>{content}</r>".encode()) == "xml.too-many-nodes"
    assert code_of(parse_xml, b"<r>%b</r>" % (b"<a/>" * 21)) == "xml.too-many-nodes"


def test_attributes_count_in_utf_16_too(monkeypatch):
    monkeypatch.setattr(_parser, "MAX_NODES", 21)
    data = with_attributes(30).decode().replace("=", " = ").encode("utf-16")
    assert code_of(parse_xml, data) == "xml.too-many-nodes"


@pytest.mark.parametrize(
    "subset", [b"", b"[<!ELEMENT a ANY><!ATTLIST a b CDATA #IMPLIED><!--%-->]"]
)
def test_permitted_doctype_is_not_read(tmp_path, subset):
    dtd = tmp_path / "a.dtd"
    dtd.write_text("this would be a syntax error")
    data = b'<!DOCTYPE a SYSTEM "%b" %b><a>x</a>' % (dtd.as_uri().encode(), subset)
    assert parse_xml(data, doctype=True).text == "x"


@pytest.mark.parametrize(
    ("rest", "code"),
    [
        (b'[<!ENTITY e "x">]><a>&e;</a>', "xml.entity"),
        (b'[<!ENTITY % e SYSTEM "e.dtd">]><a/>', "xml.entity"),
        (b'[%unknown; <!ENTITY e "x">]><a b="&e;"/>', "xml.entity"),
        (b'[<!ATTLIST a xmlns:p CDATA "urn:p">]><a/>', "xml.attribute-default"),
        (b"><a>M&uuml;ller</a>", "xml.malformed"),
        (b'><a b="M&uuml;ller"/>', "xml.malformed"),
    ],
)
def test_permitted_doctype_brings_no_entities(rest, code):
    assert code_of(parse_xml, b'<!DOCTYPE a SYSTEM "a.dtd" ' + rest, doctype=True) == code


def test_stream_gives_elements_only_and_whole_values():
    events = list(iter_xml(io.BytesIO(b'<r xmlns="u:u"><a>1<!--c-->2<?p?>3</a></r>')))
    named = [(event, etree.QName(element).localname) for event, element in events]
    assert named == [("start", "r"), ("start", "a"), ("end", "a"), ("end", "r")]
    assert events[1][1].text == "123"


def test_stream_may_come_a_byte_at_a_time():
    class Trickle(io.BytesIO):
        def read(self, _):
            return super().read(1)

    assert len(list(iter_xml(Trickle(b'<?xml version="1.0"?><r><a/></r>')))) == 4
    assert code_of(lambda d, file: list(iter_xml(Trickle(d), file=file)), b"<!DOCTYPE r><r/>") == (
        "xml.doctype"
    )


@pytest.mark.parametrize("opening", [b"", b"<!--", b"<![CDATA[", b"<?p ", b'<a b="'])
def test_stream_refuses_an_endless_token(opening):
    assert code_of(streamed, b"<r>" + opening + b"x" * 5 * 2**20) == "xml.token-too-long"


@pytest.mark.parametrize(
    ("limit", "value", "code"),
    [("MAX_NODES", 1000, "xml.too-many-nodes"), ("MAX_BYTES", 2**20, "xml.too-large")],
)
def test_stream_limits_what_is_kept_and_not_what_has_passed(monkeypatch, limit, value, code):
    monkeypatch.setattr(_parser, limit, value)
    data = b"<r>%b</r>" % (b"<a>%b</a>" % (b"x" * 1000) * 5000)
    passed = 0
    for event, element in iter_xml(io.BytesIO(data)):
        if event == "end" and element.getprevious() is not None:
            del element.getparent()[0]
            passed += 1
    assert passed == 4999
    assert code_of(streamed, data) == code


def test_schemas_are_found():
    assert list(schema_folder().rglob("*.xsd"))


def test_a_short_element_comes_whole_and_within_the_limits():
    def events(content, file=None):
        found = iter_xml(io.BytesIO(f"<r>{content}</r>".encode()), file=file, whole="w")
        return [(action, element.tag) for action, element in found][1:-1]

    assert events("<w><w/></w><a/>") == [("whole", "w"), ("start", "a"), ("end", "a")]
    long = events("<w>" + "<w/>" * 20_000 + "</w><w/>")
    assert (len(long), long[-2:]) == (40_003, [("end", "w"), ("whole", "w")])
    deep = "<w>" + "<a>" * 63 + "</a>" * 63 + "</w>"
    assert code_of(events, deep) == "xml.too-deep"
