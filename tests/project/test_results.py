import json

import pytest
from pydantic import BaseModel, ValidationError

from tests.office.helpers import people, refusal, serial
from xpass import results
from xpass.records import ReplyType

A, B = serial(1), serial(2)
ENVELOPE = {"ok", "sandbox", "findings"}


def test_the_json_of_a_command_is_its_result_in_an_envelope(sqlite_bench):
    bench, office = sqlite_bench, sqlite_bench.office
    order = bench.order(people(2))
    bench.answer(order, rejected=[B])
    office.tray.add(people(1, first=3))
    today = bench.now.date()
    for result, command in (
        (office.attention(), ["attention"]),
        (office.events(), ["events"]),
        (office.signing(order.id), ["signing", order.id]),
        (office.report(today, today), ["report", "--from", today, "--to", today]),
        (office.tray.list(), ["tray", "list"]),
        (office.rules(), ["rules"]),
        (office.person(A), ["person", "show", A]),
    ):
        written = {k: v for k, v in bench.json(*command).items() if k not in ENVELOPE}
        dumped = result.model_dump_json().replace('Z"', '+00:00"')
        grown = {"accesses": None}  # Each look adds to them.
        assert written | grown == json.loads(dumped) | grown, command


def test_results_are_frozen_models_whose_reprs_name_nobody(sqlite_bench):
    office, (first, second) = sqlite_bench.office, people(2)
    checked, plan = office.check([first]), office.prepare([first])
    found = [checked, plan, office.send(plan.drafts), office.tray.add([second])]
    found += [office.status()[0], office.events(), office.person(A), office.goods_in(A)]
    names = [one.name.partition(",")[0] for one in (*office.status(), *found[3].applications)]
    for result in found:
        assert isinstance(result, BaseModel)
        assert type(result).__name__ in results.__all__
        assert not any(name in f"{result} {result!r}" for name in names), type(result)
        with pytest.raises(ValidationError, match="frozen"):
            setattr(result, next(iter(type(result).model_fields)), None)


def test_results_compare_by_their_fields_and_can_be_hashed(sqlite_bench):
    office = sqlite_bench.office
    first, again, other = (office.check(people(1, first=number)) for number in (1, 1, 2))
    assert (first == again, first == other, len({*first.entries, *again.entries})) == (
        True,
        False,
        1,
    )


def test_findings_and_cases_have_a_problem_and_a_remedy_in_the_readers_language(sqlite_bench):
    sqlite_bench.answer(sqlite_bench.order(people(1)), rejected=[A])
    (case,) = sqlite_bench.office.attention().cases
    (error, *_) = sqlite_bench.office.check([{"produktart": "999"}]).report.errors
    for told in (case, error):
        written = told.model_dump(context={"language": "de"})
        assert (written["problem"], written["remedy"]) == (told.problem("de"), told.remedy("de"))
        assert written["message"] == f"{written['problem']} {written['remedy']}"
        assert written["message"] != told.model_dump()["message"] == told.message("en")


def test_undoable_names_the_very_line_that_undo_takes_back(sqlite_bench):
    office = sqlite_bench.office
    sqlite_bench.answer(sqlite_bench.order(people(1)), ReplyType.DELIVERY)
    office.goods_in(A)
    office.hand_over(A)
    for event in ("handed_over", "received"):
        line = office.undoable(A)
        office.undo(A)
        assert (line.event, office.history(A)[-1].undoes) == (event, line.id)
    assert office.undoable(A) is None
    assert refusal(office.undoable, B) == ["ledger.unknown-serial"]
