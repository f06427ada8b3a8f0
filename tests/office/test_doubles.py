"""One person, one live document."""

import hashlib
from itertools import permutations

import pytest

import xpass
from tests.office.helpers import (
    asked,
    codes,
    people,
    refusal,
    replacement,
    serial,
    signer,
    with_yes,
)
from tests.office.test_cases import listed, only_case
from tests.office.test_personal_data import everything
from xpass import Report
from xpass._store import schema
from xpass.records import ReplyType
from xpass.records._people import Person, keys_of
from xpass.sandbox import write_applications

A, B, C, D = map(serial, range(1, 5))


def person(number, family="Müller", given="Anna Maria", born="1985-03-12", **changes):
    """Each number has its own serial and photo."""
    names = {"family_name": family, "given_names": given, "birth_name": (), "title": None}
    return people(1, first=number, **names | {"birth_date": born} | changes)[0]


def warned(bench, application):
    return "double.possible" in codes(bench.office.check([application]).report)


SAME = [
    ({}, {"family": "MUELLER"}),
    ({}, {"family": "Muller", "given": "Maria Anna"}),
    ({}, {"given": "Anna-Maria"}),
    ({}, {"given": "Annamaria"}),
    ({}, {"given": "Maria"}),
    ({}, {"given": "Anna Maria Luise"}),
    ({}, {"family": "Anna Maria", "given": "Müller"}),
    ({}, {"family": "Anna Maria Müller", "given": "---"}),
    ({}, {"family": "Schmidt", "birth_name": "Müller"}),
    ({}, {"family": "Müller-Lüdenscheidt"}),
    ({}, {"family": "Müller", "title": "Dr."}),
    ({}, {"born": "1985-03-XX"}),
    ({"born": "1985-03-XX"}, {"born": "1985-XX-XX"}),
    ({"family": "Weiß"}, {"family": "Weiss"}),
    ({"family": "Dvořák", "given": "Işıl"}, {"family": "Dvorak", "given": "Isil"}),
    ({"family": "Đorđević"}, {"family": "Djordjevic"}),
    ({"family": "Sæther", "given": "Guðrún"}, {"family": "Saether", "given": "Gudrun"}),
    ({"family": "Lebœuf"}, {"family": "Leboeuf"}),
    ({"family": "García López"}, {"family": "Garcia-Lopez"}),
    ({"family": "O'Brien"}, {"family": "OBrien"}),
    ({"family": "van der Berg"}, {"family": "Vanderberg"}),
    ({"family": "Meyer"}, {"family": "Maier"}),
    ({"family": "Schewtschenko"}, {"family": "Shevchenko"}),
    # Typing errors
    ({}, {"family": "Mülelr"}),
    ({}, {"family": "Müllre", "given": "Anna Marai"}),
    ({}, {"family": "Mül ler"}),
    ({"family": "Oberhofer"}, {"family": "Obrehofr"}),
    ({}, {"family": "Anna Mraia", "given": "Müller"}),
    ({}, {"born": "1985-03-17"}),
    ({}, {"born": "1985-03-21"}),
    ({}, {"born": "1985-12-03"}),
    ({}, {"born": "1986-03-12"}),
    ({}, {"given": "Anna", "born": "1985-08-12", "birthplace": "Kiel"}),
    ({"family": "Schmidt"}, {"family": "Schmitt", "born": "1985-03-13"}),
    # Transcriptions
    *(
        ({"family": one}, {"family": other})
        for one, other in (
            *(("Kusnezow", "Kuznetsov"), ("Tschaikowski", "Tchaikovsky"), ("Schukow", "Zhukov")),
            *(("Chruschtschow", "Khrushchev"), ("Cherif", "Sharif"), ("Al-Husseini", "El Husayni")),
        )
    ),
    *(
        ({"given": one}, {"given": other})
        for one, other in (
            *(("Mohammed", "Muhammad"), ("Jussuf", "Youssef"), ("Chalid", "Khaled")),
            *(("Dschamal", "Djamel"), ("Abdul Rahman", "Abdurrahman"), ("Aischa", "Ayesha")),
            *(("Jewgeni", "Yevgeniy"), ("Alexej", "Aleksey"), ("Jurij", "Yuri")),
        )
    ),
    ({"given": "Mohammed", "born": "1985-XX-XX"}, {"given": "Muhammad"}),
    ({"given": "Mohammed"}, {"given": "Muhammad", "born": "1985-12-03"}),
    ({"given": "Achmed"}, {"given": "Ahmad"}),
    ({"family": "Schulz"}, {"family": "Schultze"}),
    # No given names, or only an initial
    ({"given": "---"}, {"given": "---", "born": "1985-XX-XX"}),
    ({"given": "---"}, {"given": "---", "born": "1985-12-03"}),
    ({"given": "A."}, {"given": "Anna"}),
    # Other family names
    ({"family": "Le"}, {"family": "Le-Birkenau", "born": "1985-12-03"}),
    ({"family": "Le"}, {"family": "Le-Birkenau"}),
    ({"family": "Do"}, {"family": "Birkenau", "birth_name": "Do"}),
    ({"family": "Nguyen Thi", "given": "Lan"}, {"family": "Nguyen", "given": "Thi Lan"}),
    ({}, {"family": "Birkenau", "birthplace": "Kiel"}),
]
DIFFERENT = [
    ({}, {"born": "1985-04-13"}),
    ({}, {"born": "1985-04-XX"}),
    ({}, {"family": "Mülelr", "born": "1985-03-13"}),
    ({}, {"given": "Anna", "born": "1985-03-13"}),
    ({}, {"given": "Lena Maria"}),
    ({}, {"given": "Anna Luise"}),
    *(
        ({"given": one, "birthplace": "Kiel"}, {"given": other, "birthplace": "Kiel"})
        for one, other in (
            *(("Emma", "Ella"), ("Lena", "Lisa"), ("Hassan", "Hussein"), ("Mohammed", "Mahmud")),
            *(("Annika", "Monika"), ("Thi Lan", "Thi Mai"), ("Lukas", "Jonas")),
            *(("Xiao Di", "Xiao Ming"), ("Walid", "Farid"), ("Torsten", "Carsten")),
        )
    ),
    ({"family": "Siti Aminah", "given": "---"}, {"family": "Siti Rahayu", "given": "---"}),
    ({}, {"family": "Birkenau"}),
    ({"birthplace": "Hamburg"}, {"family": "Birkenau", "birthplace": "Homburg"}),
    ({}, {"family": "Birkenau", "given": "Anna", "birthplace": "Kiel"}),
    ({"family": "von Stein"}, {"family": "von Berg"}),
    ({"family": "Al-Hassan"}, {"family": "Al-Masri"}),
    ({}, {"specimen": True}),
]


@pytest.mark.parametrize(("first", "second"), [*SAME, *DIFFERENT], ids=str)
def test_a_person_is_known_however_typed_and_a_namesake_or_twin_is_not(sqlite_bench, first, second):
    office, expected = sqlite_bench.office, (first, second) in SAME
    one = person(1, **{"birthplace": "Kiel"} | first)
    other = person(2, **{"birthplace": "Bonn"} | second)
    for rows in ([one, other], [other, one]):
        assert ("repeat.person" in codes(xpass.check(rows).report)) == expected
    waiting = office.tray.add([one, other]).applications
    assert ["tray.same-person" in codes(each.findings) for each in waiting] == [False, expected]
    assert [bool(each.related) for each in waiting] == [expected] * 2
    office.tray.remove(*(each.id for each in waiting))
    sqlite_bench.order([one])
    assert warned(sqlite_bench, other) == expected


@pytest.mark.sql
def test_a_double_is_a_question_that_names_the_live_document(bench):
    bench.order([person(1, reference="00123")])
    again = person(1, serial=B, reference="123")
    (question,) = bench.office.check([again]).report
    assert (question.code, question.severity) == ("double.possible", "question")
    assert A in question.message()
    assert asked(bench.office.order, [again]) == (question,)
    assert (bench.states(), len(bench.outbox())) == (["sent"], 1)
    bench.office.order([again], accept=[question.id])
    assert listed(bench) == []
    assert bench.office.order([again]).orders == ()


def revived(bench):
    """Give one person two live documents without a yes: a cancellation is taken back."""
    bench.answer(bench.order([person(1)]))
    bench.office.cancel(A)
    second = bench.order([person(2)])
    assert codes(bench.office.undo(A)) == ["double.case-open"]
    return second


def test_a_document_that_is_live_again_is_a_case_until_both_are_accepted(bench):
    revived(bench)
    assert listed(bench) == [("possible_double", A, B)]
    with_yes("case.both-wanted", bench.office.close_case, only_case(bench).id, "Zweitpass")
    bench.office.cancel(A)
    bench.office.undo(A)
    assert listed(bench) == []


def test_the_photo_of_a_rejected_document_is_free_and_links_nobody(bench):
    order = bench.order([person(1)])
    other = person(1, "Schmidt", "Karl", "1950-01-01", serial=B)
    assert set(refusal(bench.office.order, [other])) == {"double.foreign-image"}
    bench.answer(order, rejected=[A])
    bench.order([other])
    assert listed(bench) == [("rejected", A)]


@pytest.mark.parametrize("shape", ["serial", "other serial", "doubles", "id"])
def test_the_clerks_yes_is_kept_and_covers_only_what_was_shown(bench, shape):
    bench.order([person(1)])
    (draft,) = bench.office.prepare([person(2)]).drafts
    assert draft.doubles == {B: (A,)}
    shapes = {"serial": [B], "other serial": A, "doubles": draft.doubles}
    accept = shapes.get(shape, [draft.questions[0].id])
    bench.answer(bench.order([person(3)], accept=[C]))
    (meanwhile,) = asked(bench.office.send, draft, accept=accept)
    assert (meanwhile.serial, C in meanwhile.message()) == (B, True)
    bench.office.cancel(C)
    bench.office.as_clerk("berta").send(draft, accept=accept)
    (yes,) = (event for event in bench.office.history(B) if event.event == "double_accepted")
    assert (yes.clerk, yes.reason, listed(bench)) == ("berta", A, [])


@pytest.mark.parametrize("store", [False, True])
def test_a_double_that_is_booked_between_preparing_and_sending_is_refused(bench, store):
    (first,), (second,) = (bench.office.prepare([person(n)], store=store).drafts for n in (1, 2))
    question = "tray.same-person" if store else "double.possible"
    assert codes(second.questions) == [question] * store
    bench.office.send(first)
    assert refusal(bench.office.send, second) == [question]
    assert (bench.states(), len(bench.outbox())) == (["sent"], 1)
    assert with_yes(question, bench.office.send, second).orders


def test_a_double_that_is_booked_while_a_stored_draft_is_being_signed_is_refused(bench):
    class Slow:
        certificates = signer().certificates

        def sign(self, data, algorithm):
            bench.open().order([person(1)], accept=[A])
            return signer().sign(data, algorithm)

    (draft,) = bench.office.prepare([person(2)], store=True).drafts
    assert refusal(bench.office.send, draft.key, signer=Slow(), accept=[B]) == ["double.possible"]
    assert [document.serial for document in bench.office.status()] == [A]


@pytest.mark.parametrize("turn", [1, -1])
def test_two_rows_of_one_file_are_one_question_across_products(bench, turn):
    bench.office.add_serials("100", "999")
    rows = [person(1, serial=None, reference="a"), person(2, "Mueller", product="408")]
    plan = bench.office.prepare(rows)
    assert [draft.doubles for draft in plan.drafts] == [{}, {B: (serial(100),)}]
    (question,) = asked(bench.office.send, plan.drafts)
    assert bench.outbox() == []
    bench.office.send(plan.drafts[::turn], accept=[question.id])
    assert (len(bench.outbox()), listed(bench)) == (2, [])


def test_the_question_about_two_applications_is_the_same_wherever_the_other_is(sqlite_bench):
    office, first, second = sqlite_bench.office, person(1), person(2, "Mueller")
    (in_file,) = xpass.check([first, second]).report.questions
    office.tray.add([first])
    (beside_the_tray,) = office.check([second]).report.questions
    (in_tray,) = office.tray.add([second]).report.questions
    waiting = office.tray.list().applications
    office.send(office.prepare(ids=[waiting[0].id]).drafts)
    (in_ledger,) = Report(office.tray.get(waiting[1].id).findings).questions
    assert {in_file.id} == {beside_the_tray.id, in_tray.id, in_ledger.id}


def test_an_office_can_refuse_any_question_or_warning(sqlite_bench):
    bench = sqlite_bench
    (draft,) = bench.office.prepare([person(2)]).drafts
    bench.order([person(1)])
    (question,) = bench.office.check([person(2)]).report
    refused = '["double.possible", "quality.missing", "double.needs-yes"]'
    bench.configure('# refuse = ["double.possible"]', f"refuse = {refused}")
    office = bench.open()
    assert refusal(office.order, [person(2)], accept=[question.id]) == ["double.possible"]
    with pytest.raises(xpass.LedgerError, match=r"double\.possible"):
        office.send(draft, accept=[B, question.id])
    assert refusal(office.order, [person(3, "Schmidt", quality=())]) == ["quality.missing"]
    assert not office.tray.add([person(2)]).applications[0].ready
    for wrong in ("repeat.foto", "../x.y", "state.sent"):
        bench.configure('refuse = ["', f'refuse = ["{wrong}", "')
        assert set(refusal(bench.open)) == {"settings.value"}
        bench.configure(f'"{wrong}", ', "")


def test_a_reorder_under_its_reference_is_linked_both_ways_and_is_no_double(bench):
    first = person(1, reference="1")
    bench.answer(bench.order([first]), rejected=[A])
    report = bench.office.order([person(2, "Mueller", reference="1")]).report
    assert not [found for found in report if found.severity != "note"]
    old, new = bench.office.status()
    assert (old.successor, new.predecessor, new.application) == (B, A, old.application)
    assert listed(bench) == []
    assert codes(bench.office.order([first]).report) == ["order.already-ordered"]


@pytest.mark.parametrize("references", [(None, None), ("1", "2")])
def test_the_person_of_a_rejected_document_makes_no_reorder(bench, references):
    bench.answer(bench.order([person(1, reference=references[0])]), rejected=[A])
    report = bench.office.order([person(2, "Mueller", reference=references[1])]).report
    assert codes(report) == ["double.rejected-before"]
    old, new = bench.office.status()
    assert (old.successor, new.predecessor) == (None, None)
    assert old.application != new.application
    assert listed(bench) == [("rejected", A)]


def test_a_replacement_is_no_double_even_beside_a_lawful_second_passport(bench):
    bench.delivered([person(1)])
    bench.office.send(bench.office.prepare([person(2)]).drafts, accept=[B])
    assert codes(bench.office.complain([replacement(person(1), C)]).report) == []
    assert (bench.office.status(C)[0].predecessor, listed(bench)) == (A, [])


def test_a_replacement_beside_an_unaccepted_double_is_asked_about(sqlite_bench):
    sqlite_bench.answer(revived(sqlite_bench), ReplyType.DELIVERY)
    assert refusal(sqlite_bench.office.complain, [replacement(person(2), C)]) == ["double.possible"]


@pytest.mark.sql
def test_a_crowd_with_one_name_keeps_its_cases_when_the_named_documents_go(bench, tmp_path):
    serials = [serial(number) for number in range(1, 21)]
    rows = (f"{one};314;Müller;Anna;12.03.1985" for one in serials)
    table = "\n".join(("seriennummer;produktart;familienname;vorname;geburtsdatum", *rows))
    (tmp_path / "crowd.csv").write_text(table, encoding="utf-8")
    bench.office.adopt(tmp_path / "crowd.csv")
    cases = bench.office.attention().cases
    assert {one for case in cases for one in case.serials} == set(serials)
    assert max(len(case.serials) for case in cases) == 6
    assert len(bench.office.check([person(30)]).report.questions) == 5
    bench.office.cancel(*serials[:18])
    assert [set(case[1:]) for case in listed(bench)] == [set(serials[18:])]


def test_a_crowd_can_be_answered_beforehand_although_it_fills_several_orders(sqlite_bench):
    crowd = [person(number, product="314" if number < 8 else "408") for number in range(1, 15)]
    sent = with_yes("repeat.person", sqlite_bench.office.order, crowd)
    assert [len(order.serials) for order in sent.orders] == [7, 7]


def test_a_person_is_known_until_the_name_is_purged(bench):
    bench.delivered([person(1)])
    bench.hand_over(A)
    bench.wait(days=91)
    assert warned(bench, person(2))
    bench.office.purge()
    assert not warned(bench, person(1, serial=B))


def test_the_question_shows_both_people_what_is_alike_and_where_the_other_is(sqlite_bench):
    bench = sqlite_bench
    bench.configure('# municipality = "07111000"', 'municipality = "07111000"')
    first = person(1, "Kusnezow", "Oleg", birthplace="Omsk", branch="02")
    bench.open().order([first])
    second = person(2, "Berg", "Oleg", "1985-12-03", birth_name="Kusnezov", birthplace="Tomsk")
    (question,) = bench.office.check([second]).report
    assert question.problem() == (
        f"This person seems to have a live document already: {A} of {bench.now:%Y-%m-%d} (sent, "
        "branch 02). This application is for Berg, Oleg, birth name Kusnezov, born 1985-12-03, "
        "birthplace Tomsk. The other is for Kusnezow, Oleg, born 1985-03-12, birthplace Omsk. "
        "Alike are: family or birth name (similar), given names, birth date (but for one slip)."
    )
    assert "Kusnezow, Oleg, geboren am 12.03.1985" in question.message("de")
    (in_a_file,) = xpass.check([first, second]).report
    assert in_a_file.problem().endswith(question.problem().partition("02).")[2])


@pytest.mark.sql
def test_a_yes_beside_a_waiting_application_leaves_nothing_of_it_in_clear(bench):
    bench.office.tray.add([person(1, "Zwiebelhof", "Quirina", "1971-07-17", birthplace="Xanten")])
    other = person(2, "Zweibelhof", "Quirine", "1971-07-17", birthplace="Bonn")
    assert b"1971-07-17" not in everything(bench)
    (question,) = asked(bench.office.order, [other])
    assert "Zwiebelhof, Quirina" in question.message()
    bench.office.order([other], accept=[question.id])
    (yes,) = (event.question for event in bench.office.history(B) if event.question)
    assert (yes.code, yes.id) == ("tray.same-person", question.id)
    dump = everything(bench)
    assert b"zweibelhof" in dump
    assert [word for word in (b"zwiebel", b"quirina", b"xanten") if word in dump] == []


def test_each_of_two_documents_that_are_alike_in_everything_is_asked_about(sqlite_bench):
    office, alike = sqlite_bench.office, person(1, serial=None, reference=None)
    office.add_serials("100", "999")
    for form in ("first", "second"):
        office.tray.enter(alike, form=form)
        (draft,) = office.prepare().drafts
        office.send(draft, accept=[one.id for one in draft.questions])
    questions = office.check([person(2)]).report.questions
    assert [one.values["other"] for one in questions] == [serial(100), serial(101)]
    assert len(asked(office.order, [person(2)], accept=[questions[0].id])) == 1


def test_orders_that_are_signed_together_ask_beforehand_about_each_of_them(sqlite_bench):
    office, alike = sqlite_bench.office, person(1, serial=None, reference=None)
    office.add_serials("100", "999")
    office.tray.enter(alike, form="first")
    office.send(office.prepare().drafts)
    office.tray.enter(alike, form="second")
    office.tray.enter(person(2, product="408"), form="third")
    drafts = office.prepare().drafts
    questions = asked(office.send, drafts)
    assert len(office.send(drafts, accept=[one.id for one in questions]).orders) == 2


def test_a_quiet_command_shows_neither_person(sqlite_bench):
    sqlite_bench.order([person(1, "Zwiebelhof", birthplace="Xanten")])
    file = sqlite_bench.folder / "again.csv"
    write_applications(file, [person(2, "Zweibelhof", birthplace="Xanten")])
    shown = sqlite_bench.run("order", file, "--yes", "--quiet", exits=1).output
    assert "double.possible" in shown
    assert [word for word in ("belhof", "Anna", "Xanten", "1985") if word in shown] == []


@pytest.mark.parametrize(("given", "refused"), [("Sara", False), ("Sira", True), ("Zara", True)])
def test_given_names_that_differ_at_all_may_be_twins_and_share_no_image(
    sqlite_bench, given, refused
):
    first = person(1, given="Sara")
    second = person(1, "Mülelr", given, serial=B)
    assert ("repeat.photo" in codes(xpass.check([first, second]).report)) == refused
    sqlite_bench.order([first])
    report = sqlite_bench.office.check([second]).report
    assert codes(report.errors) == ["double.foreign-image"] * refused
    assert "an image file" in report.questions[0].message()


def test_a_double_is_found_among_many_who_share_its_birthday(sqlite_bench):
    syllables = ("ba", "ko", "lu", "mir", "sten", "tap", "wold")
    names = ["Mu" + "".join(parts) for parts in permutations(syllables, 3)]
    rows = [f"{serial(n)};314;{name};{name[::-1]};01.01.1990" for n, name in enumerate(names, 10)]
    last = f"{serial(900)};314;Musterfeld;Muhammad;01.01.1990"
    file = sqlite_bench.folder / "crowd.csv"
    file.write_text("\n".join(("serial;product;name;vorname;geburtsdatum", *rows, last)))
    sqlite_bench.office.adopt(file)
    (question,) = sqlite_bench.office.check(
        [person(1, "Musterfeld", "Mohammed", "1990-01-01")]
    ).report
    assert serial(900) in question.message()


def test_the_stored_keys_are_those_of_this_ledger_format():
    """If they change, raise the ledger's format, so that each office builds its index anew."""
    keys = keys_of(Person("Müller-Weiß, Anna Maria", "Shevchenko", "1985-03-12")).held
    assert (schema.VERSION, hashlib.sha256(repr(sorted(keys)).encode()).hexdigest()[:16]) == (
        "3",
        "2e959a61ab2662c1",
    )
