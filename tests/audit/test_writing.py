import csv
from dataclasses import replace
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from tests.audit.helpers import DTD, DTD_NAME, confirmed_rows, refusal, rows
from xpass._report import InputError
from xpass.audit import Carrier, Column, ForeignKey, Limits, Supplier, Table, write_carrier

TEXTS = Table("t", [Column("a")])
MIXED = Table(
    "t",
    [
        Column("text"),
        Column("amount", "number", decimals=3),
        Column("day", "date"),
        Column("clock", "time"),
    ],
)
texts = st.text("aÄß€ ;,!'\"\r\n\t=\0\ufeff", max_size=8) | st.text(max_size=8)
texts = texts.filter(lambda text: text.strip().casefold() != "a")  # The heading is a question.
mixed_rows = st.lists(
    st.tuples(
        texts,
        st.none() | st.integers(-(10**40), 10**40).map(lambda n: Decimal(f"{n}E-3")),
        st.none() | st.dates(),
        st.none() | st.times().map(lambda value: value.replace(microsecond=0, fold=0)),
    ),
    max_size=5,
)


def remarks(result):
    assert all(found.message("en") != found.message("de") for found in result.report)
    return [(f.code, f.row) for f in result.report if f.code != "audit.dtd-equivalent"]


@given(mixed_rows)
def test_tables_survive_verbatim(tmp_path_factory, written):
    folder = tmp_path_factory.mktemp("c")
    write_carrier(folder, [(MIXED, iter(written))], text="verbatim")
    assert confirmed_rows(folder) == written
    with (folder / "t.csv").open(encoding="utf-8", newline="") as stream:
        independent = [fields[0] for fields in csv.reader(stream, delimiter=";")]
    assert independent == ["text", *(row[0] for row in written)]


@given(st.lists(texts, max_size=5), st.sampled_from(["replace", "idea"]))
def test_exactly_the_changed_cells_are_reported(tmp_path_factory, written, mode):
    folder = tmp_path_factory.mktemp("c")
    result = write_carrier(folder, [(TEXTS, [[text] for text in written])], text=mode)
    read = [text for (text,) in rows(folder)]
    unsafe = set('"\r\n;!' if mode == "idea" else '"\r\n')
    differing = [n for n, (a, b) in enumerate(zip(written, read, strict=True), 2) if a != b]
    assert differing == [n for n, text in enumerate(written, 2) if unsafe & set(text)]
    assert differing == [row for code, row in remarks(result) if code == "audit_write.changed"]
    assert unsafe.isdisjoint("".join(read))


def test_the_file_is_spelled_as_importers_expect(tmp_path):
    written = [
        ('Öl "fein"\r\nneu', Decimal("-1234.5"), date(987, 3, 1), time(7, 8, 9)),
        (None, None, None, None),
        {"amount": 10**3},
    ]
    write_carrier(tmp_path, [(MIXED, written)])
    assert (tmp_path / "t.csv").read_bytes().decode().split("\r\n") == [
        '"text";"amount";"day";"clock"',
        '"Öl \'fein\' neu";-1234,500;01.03.0987;"07:08:09"',
        '"";;;""',
        '"";1000,000;;""',
        "",
    ]


def test_the_description_is_valid_for_libxml2_and_reads_back(tmp_path):
    columns = (Column('A&B <"x">', key=True, description="Größe\r\nneu"), *MIXED.columns)
    table = Table("Grüße", columns, description="d", period=(date(2026, 1, 1), None))
    supplier = Supplier("Amt & Co", "Ort")
    result = write_carrier(tmp_path, [(table, [])], supplier=supplier, label="2026")
    assert [(t.file, t.rows) for t in result.tables] == [("gruesse.csv", 0)]
    assert [found.code for found in result.report] == ["audit.dtd-equivalent"]
    etree.parse(tmp_path / "index.xml", etree.XMLParser(dtd_validation=True))
    assert b"A&amp;B &lt;&quot;x&quot;&gt;" in (tmp_path / "index.xml").read_bytes()
    with Carrier(tmp_path) as carrier:
        assert (carrier.tables[0].table, carrier.supplier) == (table, supplier)
        assert carrier.label == "2026"


def test_keys_come_first_targets_come_first_and_links_follow_the_key(tmp_path):
    target = Table("u", [Column("note"), Column("x", key=True), Column("y", "number", key=True)])
    own = Table(
        "t", [Column("y", "number"), Column("p")], foreign_keys=[ForeignKey(["y", "p"], "u")]
    )
    result = write_carrier(tmp_path, [(own, [(2, "k")]), (target, [("n", "k", 2)])])
    assert ([t.name for t in result.tables], remarks(result)) == (["u", "t"], [])
    assert rows(tmp_path, "u") == [("k", 2, "n")]
    with Carrier(tmp_path) as carrier:
        (link,) = carrier.find("t").table.foreign_keys
    assert link == ForeignKey(("p", "y"), "u", aliases={"p": "x"})


def test_a_circle_of_links_is_written_with_a_warning(tmp_path):
    columns = [Column("a", key=True), Column("up")]
    table = Table("t", columns, foreign_keys=[ForeignKey(["up"], "t")])
    result = write_carrier(tmp_path, [(table, [("1", None), ("2", "1")])])
    assert remarks(result) == [("audit_write.cycle", None)]


def test_a_timestamp_becomes_a_date_and_a_time(tmp_path):
    moment = datetime(2026, 3, 1, 7, 8, 9, 500, tzinfo=UTC)
    table = Table("t", [Column("at", "timestamp")])
    result = write_carrier(tmp_path, [(table, [[moment], [moment], [None]])])
    assert rows(tmp_path) == [(date(2026, 3, 1), time(7, 8, 9))] * 2 + [(None, None)]
    assert remarks(result) == [("audit_write.time-cut", 2)]


def test_a_row_of_one_empty_number_is_not_lost(tmp_path):
    write_carrier(tmp_path, [(Table("t", [Column("n", "number")]), [[None], [1]])])
    assert rows(tmp_path) == [(None,), (1,)]


def test_text_that_idea_misreads_is_pointed_out(tmp_path):
    written = [["a;b"], ["a!"], ["Łódź"], ["x" * 513], ["ä" * 512]]
    result = write_carrier(tmp_path, [(TEXTS, written)])
    assert remarks(result) == [("audit_write.hard-for-idea", row) for row in (2, 3, 4, 5)]


def test_every_changed_cell_is_listed_up_to_the_limit_and_then_counted(tmp_path):
    result = write_carrier(tmp_path, [(TEXTS, [['"']] * 60)], limits=Limits(findings=50))
    assert [code for code, _ in remarks(result)] == ["audit_write.changed"] * 50 + ["audit.more"]


def test_file_names_are_safe_and_distinct(tmp_path):
    names = ["../Öl", "oel", "CON", "表", "index.xml"]
    result = write_carrier(tmp_path, [(replace(TEXTS, name=name), []) for name in names])
    files = ["oel.csv", "oel_2.csv", "con_2.csv", "table.csv", "index_xml.csv"]
    assert [table.file for table in result.tables] == files


@pytest.mark.parametrize(
    ("row", "code", "column"),
    [
        ({"text": 1}, "type", "text"),
        ({"text": "\ud800"}, "surrogate", "text"),
        ({"amount": 1.5}, "type", "amount"),
        ({"amount": True}, "type", "amount"),
        ({"amount": Decimal("0.0001")}, "decimals", "amount"),
        ({"amount": Decimal("NaN")}, "no-amount", "amount"),
        ({"amount": Decimal("1E+999999")}, "no-amount", "amount"),
        ({"day": datetime(2026, 1, 1, tzinfo=UTC)}, "type", "day"),
        ({"clock": "07:00"}, "type", "clock"),
        ({"other": 1}, "unknown-cells", None),
        (["too few"], "cell-count", None),
        ("four", "cell-count", None),
    ],
)
def test_a_faulty_row_is_named_and_nothing_is_left(tmp_path, row, code, column):
    with pytest.raises(InputError) as caught:
        write_carrier(tmp_path / "c", [(MIXED, [{}, row])])
    assert refusal(caught) == [f"audit_write.{code}"]
    assert [(f.file, f.row, f.field) for f in caught.value.report] == [("t.csv", 3, column)]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("tables", "options", "code"),
    [
        ([], {}, "audit_write.no-tables"),
        ([Table("t", [])], {}, "audit_write.no-columns"),
        ([TEXTS, TEXTS], {}, "audit_write.name"),
        ([Table("t", [Column(" a")])], {}, "audit_write.name"),
        ([Table("t", [Column("a", "timestamp"), Column("a_time")])], {}, "audit_write.name"),
        ([Table("t", [Column("a", "float")])], {}, "audit_write.kind"),
        ([replace(TEXTS, description="\0")], {}, "audit_write.control"),
        ([replace(TEXTS, foreign_keys=[ForeignKey(["a"], "u")])], {}, "audit.unknown-target"),
        ([TEXTS], {"text": "plain"}, "audit_write.text-mode"),
        ([TEXTS], {"expected_rows": {"t": 1}}, "audit_write.row-count"),
    ],
)
def test_a_faulty_definition_is_refused(tmp_path, tables, options, code):
    with pytest.raises(InputError) as caught:
        write_carrier(tmp_path, [(table, []) for table in tables], **options)
    assert refusal(caught) == [code]
    assert list(tmp_path.iterdir()) == []


def test_output_that_fails_its_own_check_is_not_handed_over(tmp_path):
    with pytest.raises(InputError) as caught:  # the two keys become one by the replacement
        write_carrier(tmp_path / "c", [(Table("t", [Column("a", key=True)]), [['"'], ["'"]])])
    assert refusal(caught) == ["audit.repeated-key"]
    assert list(tmp_path.iterdir()) == []


def test_an_interrupted_source_leaves_nothing(tmp_path):
    def source():
        yield ["a"]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_carrier(tmp_path / "c", [(TEXTS, source())])
    assert list(tmp_path.iterdir()) == []


def test_a_failure_while_handing_over_leaves_nothing(tmp_path, monkeypatch):
    rename = Path.rename

    def failing(file, target):
        if file.name == "index.xml":
            raise OSError
        return rename(file, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError):  # noqa: PT011
        write_carrier(tmp_path, [(TEXTS, [])])
    assert list(tmp_path.iterdir()) == []


def test_nothing_is_overwritten_even_if_it_appears_meanwhile(tmp_path):
    target = tmp_path / "new" / "c"

    def source():
        write_carrier(target, [(TEXTS, [["first"]])])
        yield ["second"]

    for folder, more in ((target, source()), (target, []), (target / "t.csv", [])):
        with pytest.raises(InputError) as caught:
            write_carrier(folder, [(TEXTS, more)])
        assert refusal(caught) == ["audit_write.exists"]
    assert rows(target) == [("first",)]
    assert list(target.parent.iterdir()) == [target]


def test_a_supplied_dtd_is_copied_byte_for_byte_if_it_is_the_right_one(tmp_path):
    dtd = tmp_path / "supplied.dtd"
    dtd.write_bytes(DTD.replace("\n", "\r\n").encode())
    write_carrier(tmp_path / "c", [(TEXTS, [])], dtd=dtd)
    assert (tmp_path / "c" / DTD_NAME).read_bytes() == dtd.read_bytes()
    dtd.write_text(DTD.replace("Alias*", "Alias?"))
    with pytest.raises(InputError) as caught:
        write_carrier(tmp_path / "d", [(TEXTS, [])], dtd=dtd)
    assert refusal(caught) == ["audit.dtd-altered"]
