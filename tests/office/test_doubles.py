"""One person, one live document."""

import hashlib

import pytest

from tests.office.helpers import codes, people, refusal, replacement, serial
from tests.office.test_cases import close_all, listed
from xpass.records._people import marks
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
    ({}, {"family": "Dr. Müller"}),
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
]
DIFFERENT = [
    ({}, {"born": "1985-03-13"}),
    ({}, {"born": "1985-12-03"}),
    ({}, {"born": "1986-03-12"}),
    ({}, {"born": "1985-04-XX"}),
    ({}, {"given": "Lena Maria"}),
    ({}, {"given": "Anna Luise"}),
    ({}, {"family": "Möller"}),
    ({"given": "Daniel"}, {"given": "Daniela"}),
    ({"family": "von Stein"}, {"family": "von Berg"}),
    ({}, {"specimen": True}),
]


def test_a_person_is_known_however_spelt_and_a_namesake_or_twin_is_not(sqlite_bench):
    office, pairs = sqlite_bench.office, [*SAME, *DIFFERENT]

    def side(which, start):
        """Each pair is born in a year of its own."""
        for place, pair in enumerate(pairs):
            born = pair[which].get("born", "1985-03-12")
            born = f"{int(born[:4]) - 2 * place}{born[4:]}"
            yield person(start + place, **pair[which] | {"born": born})

    expected = [True] * len(SAME) + [False] * len(DIFFERENT)
    for first, second in ((0, 1), (1, 0)):
        result = office.check([*side(first, 100), *side(second, 200)])
        found = ["repeat.person" in codes(entry.findings) for entry in result.entries]
        assert found[: len(pairs)] == [False] * len(pairs)
        assert found[len(pairs) : -1] == expected[:-1]
    waiting = office.tray.add([*side(0, 100), *side(1, 200)]).applications
    assert ["tray.same-person" in codes(one.findings) for one in waiting] == expected * 2
    office.tray.remove(*(one.id for one in waiting))
    office.order(list(side(0, 100)))
    entries = office.check(list(side(1, 200))).entries
    assert ["double.possible" in codes(entry.findings) for entry in entries] == expected


def test_a_double_is_a_warning_that_names_the_live_document_and_then_a_case(bench):
    bench.order([person(1, reference="00123")])
    again = person(1, serial=B, reference="123")
    (warning,) = bench.office.check([again]).report
    assert (warning.code, warning.severity) == ("double.possible", "warning")
    assert A in warning.message()
    assert codes(bench.office.order([again]).report) == ["double.possible", "double.case-open"]
    assert listed(bench) == [("possible_double", B, A)]
    bench.office.cancel(A)
    assert listed(bench) == []
    assert codes(bench.office.undo(A)) == ["double.case-open"]
    close_all(bench)
    bench.office.cancel(A)
    bench.office.undo(A)
    assert listed(bench) == []


def test_the_photo_alone_is_a_match_but_links_nobody(bench):
    order = bench.order([person(1)])
    other = person(1, "Schmidt", "Karl", "1950-01-01", serial=B)
    assert [found.field for found in bench.office.check([other]).report] == ["lichtbild"]
    bench.answer(order, rejected=[A])
    bench.order([other])
    assert listed(bench) == [("rejected", A)]


def test_the_clerks_yes_is_kept_and_covers_only_what_was_shown(bench):
    bench.order([person(1)])
    (draft,) = bench.office.prepare([person(2)]).drafts
    assert draft.doubles == {B: (A,)}
    assert refusal(bench.office.send, draft, accept=()) == ["double.needs-yes"]
    bench.order([person(3)])
    assert refusal(bench.office.send, draft, accept=[B]) == ["double.needs-yes"]
    bench.office.cancel(C)
    bench.office.as_clerk("berta").send(draft, accept=draft.doubles)
    (yes,) = (event for event in bench.office.history(B) if event.event == "double_accepted")
    assert (yes.clerk, yes.reason, listed(bench)) == ("berta", A, [])


def test_a_double_that_is_booked_between_preparing_and_sending_is_a_case(bench):
    (first,), (second,) = (bench.office.prepare([person(n)]).drafts for n in (1, 2))
    bench.office.send(first)
    assert codes(bench.office.send(second).report) == ["double.case-open"]
    assert listed(bench) == [("possible_double", B, A)]


def test_two_rows_of_one_file_are_a_double_across_products(bench):
    plan = bench.office.prepare([person(1), person(2, "Mueller", product="408")])
    assert [draft.doubles for draft in plan.drafts] == [{}, {B: (A,)}]
    assert refusal(bench.office.send, plan.drafts, accept=()) == ["double.needs-yes"]
    assert bench.outbox() == []
    bench.office.send(plan.drafts[::-1], accept={B: (A,)})
    assert listed(bench) == []


def test_the_command_line_asks_about_each_double(sqlite_bench, tmp_path):
    bench = sqlite_bench
    bench.order([person(1)])
    second = write_applications(tmp_path / "second.csv", [person(2)])
    for typed in ("n\ny\n", "y\n"):
        assert A in bench.run("order", second, typed=typed, exits=1).output
    assert bench.states() == ["sent"]
    bench.run("order", second, typed="y\ny\n")
    third = write_applications(tmp_path / "third.csv", [person(3)])
    bench.json("order", third, "--yes", "--accept", A, exits=1)
    bench.json("order", third, "--yes", "--accept", A, "--accept", B)
    assert listed(bench) == []
    bench.json("order", write_applications(tmp_path / "fourth.csv", [person(4)]), "--yes")
    assert listed(bench) == [("possible_double", D, A, B, C)]


def test_an_office_can_refuse_any_warning(sqlite_bench):
    bench = sqlite_bench
    (draft,) = bench.office.prepare([person(2)]).drafts
    bench.order([person(1)])
    bench.configure(
        '# refuse = ["double.possible"]', 'refuse = ["double.possible", "repeat.photo"]'
    )
    office = bench.open()
    assert refusal(office.order, [person(2)]) == ["double.possible"]
    assert refusal(office.send, draft, accept=[B]) == ["double.needs-yes"]
    same_photo = [person(3, "Schmidt"), person(3, "Schulze", serial=D)]
    assert refusal(office.order, same_photo) == ["repeat.photo"]
    assert not office.tray.add([person(2)]).applications[0].ready
    for wrong in ("repeat.foto", "../x.y", "state.sent"):
        bench.configure('refuse = ["', f'refuse = ["{wrong}", "')
        assert set(refusal(bench.open)) == {"settings.value"}
        bench.configure(f'"{wrong}", ', "")


@pytest.mark.parametrize("references", [(None, None), ("1", "1"), ("1", "2")])
def test_a_reorder_is_linked_both_ways_and_is_no_double(bench, references):
    first = person(1, reference=references[0])
    bench.answer(bench.order([first]), rejected=[A])
    report = bench.office.order([person(2, "Mueller", reference=references[1])]).report
    assert not [found for found in report if found.severity != "note"]
    assert [(d.predecessor, d.successor) for d in bench.office.status()] == [(None, B), (A, None)]
    assert listed(bench) == []
    assert codes(bench.office.order([first]).report) == ["order.already-ordered"]


def test_a_replacement_is_no_double_even_beside_a_lawful_second_passport(bench):
    bench.delivered([person(1)])
    bench.office.send(bench.office.prepare([person(2)]).drafts, accept=[B])
    assert codes(bench.office.complain([replacement(person(1), C)]).report) == []
    assert (bench.office.status(C)[0].predecessor, listed(bench)) == (A, [])


def test_a_replacement_does_not_end_the_case_of_an_unaccepted_double(sqlite_bench):
    sqlite_bench.delivered([person(1)])
    sqlite_bench.order([person(2)])
    sqlite_bench.office.complain([replacement(person(1), C)])
    assert listed(sqlite_bench) == [("possible_double", C, B)]


def test_a_crowd_with_one_name_keeps_its_cases_when_the_named_documents_go(bench):
    serials = bench.order([person(number) for number in range(1, 21)]).serials
    cases = bench.office.attention().cases
    assert [case.serials[0] for case in cases] == list(serials[1:])
    assert max(len(case.serials) for case in cases) == 6
    bench.office.cancel(*serials[:18])
    assert [set(case[1:]) for case in listed(bench)] == [set(serials[18:])]


def test_a_person_is_known_until_the_name_is_purged(bench):
    bench.delivered([person(1)])
    bench.office.hand_over(A)
    bench.wait(days=91)
    assert warned(bench, person(2))
    bench.office.purge()
    assert not warned(bench, person(1, serial=B))


def test_the_recipe_of_the_stored_marks_is_fixed():
    """Ledgers hold these digests. If the recipe changed, they would no longer find anybody."""
    found = sorted(marks("Müller-Weiß", "Shevchenko", "Anna Maria", "1985-03-12", "ab"))
    plain = repr([(mark.digest, mark.trait.value, mark.day) for mark in found])
    assert hashlib.sha256(plain.encode()).hexdigest()[:16] == "383caac7edf084b8"


def test_one_new_order_settles_no_rejection_while_a_cancelled_document_may_be_meant(sqlite_bench):
    bench = sqlite_bench
    first, second, third = (people(1, serial=serial(n), reference=None) for n in (1, 2, 3))
    bench.answer(bench.order(first))
    bench.wait(hours=1)
    bench.answer(bench.order(second), rejected=[serial(2)])
    bench.pick_up()
    bench.office.cancel(serial(1))
    bench.order(third)
    assert bench.office.status(serial(3))[0].predecessor == serial(1)
    assert [(c.kind, c.serials) for c in bench.office.attention().cases] == [
        ("rejected", (serial(2),))
    ]
