from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.office.helpers import codes, people, refusal, replacement, serial, with_yes
from xpass._report import text
from xpass._store import engines, schema
from xpass.audit import Carrier
from xpass.records import Fault, RejectedDocument

A, B, C = serial(1), serial(2), serial(3)
WHO = "Quirina Zwölfer 12.03.1985"


def quirina(first=1, **changes):
    usual = {"family_name": "Zwölfer", "given_names": "Quirina", "birth_date": "1985-03-12"}
    return people(1, first=first, **usual | {"birth_name": ()} | changes)


def database(bench):
    return engines.Database(bench.database or bench.folder / "ledger.sqlite")


def everything(bench):
    """Return every value of every table and, for SQLite, the file's own bytes."""
    opened = database(bench)
    with opened.engine.connect() as connection:
        rows = [
            connection.execute(sa.select(table)).all() for table in schema.metadata.sorted_tables
        ]
    opened.close()
    values = (value for table in rows for row in table for value in row)
    dump = b" ".join(v if isinstance(v, bytes) else str(v).encode() for v in values)
    return (
        dump + (b"" if bench.database else (bench.folder / "ledger.sqlite").read_bytes())
    ).lower()


def count(bench, table):
    opened = database(bench)
    with opened.engine.connect() as connection:
        found = connection.scalar(sa.select(sa.func.count()).select_from(table))
    opened.close()
    return found


@pytest.mark.sql
def test_erasing_leaves_no_trace_of_the_person_and_all_of_a_namesake(bench):
    office = bench.office
    first = bench.delivered(quirina())
    namesake = bench.order(people(1, first=2, family_name="Zwölfer", given_names="Otto"))
    office.cancel(B, reason="Verwechselt mit Frau Zwoelfer, Quirina!")
    office.undo(B)
    office.cancel(B, reason="Umzug")
    office.goods_in(A)
    corrected = replacement(quirina()[0], C, given_names="Quirina Eva", reason="Daten")
    (second,) = office.complain([corrected]).orders
    bench.receive(bench.decision(second, [(A, 0)]))
    office.cancel(C, reason="verstorben in Kleinkleckersdorf")
    for case in office.attention().cases:
        office.close_case(case.id, "Sohn war da, Telefon 555-0100" if C in case.serials else "gut")

    for who in (WHO, "1985-03-12 zwoelfer", A, C):
        assert [document.serial for document in office.person(who).documents] == [A, C], who
    person = office.person(WHO)
    assert (person.name, person.birth_date) == ("Zwölfer, Quirina Eva", "1985-03-12")
    assert list(person.slips) == [first.id, second.id]
    assert {event.id for event in person.events} == {
        event.id for name in (A, C) for event in office.history(name)
    }
    assert person.notes[:2] == (
        "Verwechselt mit Frau Zwoelfer, Quirina!",
        "verstorben in Kleinkleckersdorf",
    )
    traces = (b"quirina", b"1985-03-12", b"12.03.1985", b"kleinkleckersdorf", b"555-0100")
    assert traces[0] in everything(bench)

    assert office.erase_person(WHO).documents == person.documents
    assert [trace for trace in traces if trace in everything(bench)] == []
    assert [(d.name, d.state, d.reason) for d in office.status()][1:] == [
        ("Zwölfer, Otto", "cancelled", "Umzug"),
        (None, "cancelled", None),
    ]
    assert office.signing(namesake.id).slip
    assert office.signing(first.id).slip_digest
    assert refusal(office.person, WHO) == ["personal.unknown"]
    office.erase_person(A)
    assert [event.event for event in office.history(A)].count("erased") == 1


def test_nothing_is_erased_while_a_document_is_unfinished_or_in_a_case(sqlite_bench):
    office = sqlite_bench.office
    order = sqlite_bench.order(quirina())
    assert refusal(office.erase_person, WHO) == ["personal.not-finished"]
    faults = (Fault(number=6, text="Lichtbild von Quirina Zwölfer fehlt"),)
    rejected = [RejectedDocument(serial=A, faults=faults)]
    reply = sqlite_bench.reply(order, rejected=[A]).model_copy(update={"rejected": rejected})
    sqlite_bench.receive(reply)
    assert refusal(office.erase_person, WHO) == ["personal.open-case"]
    assert office.status(A)[0].name
    office.dismiss_rejection(A)
    assert codes(office.erase_person(WHO).report) == ["personal.in-reply"]
    assert [(d.name, d.state, d.reason) for d in office.status()] == [(None, "rejected", None)]


def test_a_request_must_name_exactly_one_person(sqlite_bench):
    office = sqlite_bench.office
    twin, older = quirina(2, given_names="Rosa"), quirina(3, birth_date="1950-01-01")
    sqlite_bench.order(quirina() + twin + older)
    assert [document.serial for document in office.person(WHO).documents] == [A]
    (excerpt,) = office.person(WHO).slips.values()
    assert (excerpt.count("Zwölfer"), "12.03.1985" in excerpt, "Rosa" in excerpt) == (
        1,
        True,
        False,
    )
    assert excerpt in sqlite_bench.run("person", "show", A).stdout
    assert refusal(office.person, "Zwölfer 12.03.1985") == ["personal.several"]
    assert refusal(office.person, "Quir Zwölfer 12.03.1985") == ["personal.unknown"]
    for vague in ("Quirina Zwölfer", "Quirina Zwölfer 1985", "12.03.1985", "", serial(7)):
        assert refusal(office.erase_person, vague) == ["personal.who"]


def test_the_tray_and_the_drafts_are_shown_and_erased_too(bench):
    office = bench.office
    half_filled = {"familienname": "Zwölfer", "vorname": "Quirina", "referenz": "half"}
    hers, other = office.tray.add(quirina() + people(1, first=2)).new
    (undated,) = office.tray.add([half_filled]).new
    (of_tray,) = office.prepare().drafts
    (of_file,) = office.prepare(quirina(3, reference="3") + people(1, first=4), store=True).drafts

    person = office.person(WHO)
    assert [one.id for one in person.applications] == [hers, of_file.tray_ids[C]]
    assert set(person.drafts) == {of_tray.key, of_file.key}
    assert undated in person.report.findings[0].message()
    assert "Zwölfer" in bench.run("person", "show", *WHO.split()).stdout

    office.erase_person(WHO)
    assert [application.id for application in office.tray.list().applications][:2] == [
        other,
        undated,
    ]
    assert office.tray.get(of_file.tray_ids[serial(4)]).standing == "held"
    assert (office.drafts(), count(bench, schema.draft_items)) == ([], 0)
    assert refusal(office.person, WHO) == ["personal.undated"]
    office.erase_person("half")
    assert office.prepare().drafts[0].serials == (B,)


def test_an_application_that_is_kept_after_ordering_is_shown_and_erased(sqlite_bench):
    office = sqlite_bench.office
    office.tray.add(quirina())
    (order,) = office.send(office.prepare().drafts).orders
    assert "Quirina" in sqlite_bench.json("person", "show", A)["stored"][A]["vorname"]
    sqlite_bench.answer(order, rejected=[A])
    office.dismiss_rejection(A)
    sqlite_bench.json("person", "erase", A, typed="n\n", exits=1)
    assert office.status(A)[0].name
    erased = sqlite_bench.json("person", "erase", A, typed="y\n")
    assert (erased["serials"], erased["slips"]) == ([A], [order.id])
    assert "Quirina" not in str(erased)
    for table in (schema.application_tags, schema.stored_files, schema.person_keys, schema.slips):
        assert count(sqlite_bench, table) == 0, table.name
    with office._station.ledger.read() as tx:
        assert [row.data for row in tx.rows(schema.applications)] == [None]


def test_a_purge_spares_every_document_of_whoever_has_an_open_case(bench):
    office = bench.office
    bench.delivered(quirina() + people(1, first=2, birth_date="1971-07-17"))
    office.goods_in(A, B)
    office.hand_over(A, B)
    bench.answer(bench.order(quirina(3), accept=[C]), rejected=[C])
    assert office.purge(timedelta()) == 1
    assert [d.birth_date for d in office.status()] == ["1985-03-12", None, "1985-03-12"]
    assert b"1971-07-17" not in everything(bench)
    office.dismiss_rejection(C)
    assert office.purge(timedelta()) == 2
    assert b"quirina" not in everything(bench)
    assert count(bench, schema.person_keys) == count(bench, schema.name_parts) == 0


@pytest.mark.parametrize(
    "change", [{"reason": "other words"}, {"question": "{}"}, {"reason": None, "clerk": "x"}]
)
@pytest.mark.sql
def test_the_history_allows_no_change_but_erasing_a_reason(bench, change):
    bench.order(quirina())
    bench.office.cancel(A, reason="Umzug")
    opened = database(bench)
    with opened.engine.connect() as connection, pytest.raises(sa.exc.DBAPIError, match="append"):
        connection.execute(schema.history.update().values(change))
    opened.close()
    assert bench.office.history(A)[-1].reason == "Umzug"


def test_the_audit_export_spells_every_kind_of_history_line_and_holds_no_name(
    sqlite_bench, tmp_path
):
    office = sqlite_bench.office
    sqlite_bench.order(quirina())
    office.send(office.prepare(quirina(2)).drafts, accept=[B])
    (third,) = with_yes(
        "person.unlikely-height", office.order, people(1, first=3, height=240)
    ).orders
    sqlite_bench.pick_up()
    office.resend(third.number)
    sqlite_bench.wait(days=2)
    first, second, _ = office.attention().cases
    office.close_case(first.id, "Frau Zwölfer angerufen")
    office.close_case(second.id, "Frau Zwölfer angerufen", remind_after=timedelta(days=1))
    office.cancel(C)
    office.undo(C)
    office.cancel(C)
    office.erase_person(C)
    kinds = {event.event for event in office.events().events}
    assert kinds >= {
        "accepted",
        "double_accepted",
        "case_closed",
        "case_postponed",
        "erased",
        "resent",
        "undone",
    }

    office.export_audit(tmp_path / "carrier")
    with Carrier(tmp_path / "carrier") as carrier:
        cells = {cell for table in carrier.tables for row in table.rows() for cell in row}
    assert {text(f"state.{kind}", "de") for kind in kinds} <= cells
    assert [cell for cell in map(str, cells) if "Zwölfer" in cell or cell == "1985-03-12"] == []
