"""What must hold after every step: the four promises, the feed, and the erasing of images."""

from datetime import timedelta
from itertools import combinations, takewhile

from tests.simulation.books import is_live
from tests.simulation.people import TEXT, images_of, text_of
from tests.simulation.pki import CHANGE_OVER

_BOOKLET = {"on the desk": "here", "held": "handed_over", "destroyed": "voided"}
_ANSWERED_AT_THE_COUNTER = {"counter.holds-earlier", "counter.replacement-waits"}


def check(world):
    books = world.books
    _feed_agrees(books)
    in_cases = {serial for case in books.cases for serial in case.serials}
    for citizen in world.citizens:
        mistaken = world.clerk.has_wronged(citizen)
        for entry in citizen.entries:
            _not_forgotten(world, entry, in_cases)
            _no_image_outlives(books, entry)
            for passport in () if mistaken else entry.passports:
                _accounted_for(world, passport, in_cases)
        assert mistaken or citizen.lacking <= 0, f"{citizen} is forgotten"
        _no_double_unnoticed(books, citizen)
    _cases_are_sound(world)


# 1. What is printed is what the office meant


def check_order(books, passport):
    """Compare what the producer has decrypted with the truth."""
    entry, application, serial = passport.entry, passport.application, passport.serial
    printed = text_of(application)
    assert printed == entry.typed, f"{serial} is misprinted: {_differences(printed, entry.typed)}"
    assert images_of(application) == entry.images, f"{serial} has not the images of {entry}"
    branch = passport.job.message.header.branch
    assert branch == entry.citizen.branch, f"{serial} of {entry} goes to the branch {branch}"
    assert books.documents[serial].branch == branch, f"{serial} is booked for another branch"
    _no_double_ordered_unasked(books, passport)


def check_waiting(entry, waiting):
    """A correction is never lost: whatever text a waiting application has is what was meant."""
    text = {column: value for column, value in waiting.cells.items() if column in TEXT}
    meant = {column: entry.typed.get(column) for column in text}
    assert text == meant, f"{entry} waits with another text: {_differences(text, meant)}"
    assert waiting.branch == entry.citizen.branch, f"{entry} waits for the branch {waiting.branch}"


def _differences(found, meant):
    pairs = {column: (found.get(column), meant.get(column)) for column in TEXT}
    return [f"{one} for {other}" for one, other in pairs.values() if one != other]


# 2. Nobody is forgotten


def _not_forgotten(world, entry, in_cases):
    """Only a clerk's statement ends an application or revives it, and a note is none."""
    books = world.books
    alive = books.is_alive(entry)
    assert alive or entry.ended, f"{entry} is forgotten"
    assert not (alive and entry.ended), f"{entry} goes on, although none is wanted"
    if entry.id in books.waiting and not any(entry.id in c.applications for c in books.cases):
        comings = (e for e in books.history[entry.id] if e.event in _INTO_THE_TRAY)
        due = max(event.at for event in comings) + timedelta(days=world.deadlines.tray_days)
        assert world.looked_at <= due, f"{entry} waits too long, and is in no case"
    for document in books.documents_of(entry):
        if document.serial not in in_cases and (due := _deadline(world, document)):
            said = f"{document.serial} is {document.state} past its deadline, and in no case"
            assert world.looked_at <= due, said
            assert not (books.all_fresh and document.overdue), (
                f"{document.serial} is overdue, and in no case"
            )


_INTO_THE_TRAY = ("entered", "reopened", "undone")


def _deadline(world, document):
    """Return when a document must have moved on, if it is still to move."""
    serial, state, books, allowed = document.serial, document.state, world.books, world.deadlines
    closed = world.clerk.closed
    if state == "complained" and ("complaint", serial) not in closed:
        sent = books.in_force(serial, "complained", "resent")[-1].at
        return sent + timedelta(days=allowed.complaint_days)
    if state == "complaint_refused":
        assert ("complaint_refused", serial) in closed, f"nobody is told of {serial}'s refusal"
    if not is_live(document) or state == "handed_over":
        return None
    if state == "shipped":
        return books.in_force(serial, "shipped")[-1].at + timedelta(days=allowed.arrival_days)
    if state == "received":
        return books.state_since(serial) + timedelta(days=allowed.collection_days)
    shipping = timedelta(days=allowed.shipping_days)
    if state in ("confirmed", "deferred") or books.in_force(serial, "adopted"):
        return document.ordered_at + shipping
    sent = books.in_force(serial, "queued", "resent")[-1].at
    due = sent + timedelta(hours=allowed.confirmation_hours)
    return max(due, closed["order", serial] + shipping) if ("order", serial) in closed else due


# 3. Nobody gets two passports unless a named clerk has said yes


def _has_a_yes(books, one, other):
    """Say whether the history has a clerk's yes to documents of both applications."""
    return one is not other and any(
        event.clerk and event.reason in {passport.serial for passport in beside.passports}
        for entry, beside in ((one, other), (other, one))
        for passport in entry.passports
        for event in books.in_force(passport.serial, "double_accepted")
    )


def _no_double_ordered_unasked(books, passport):
    """No order gives a citizen a second live document without a yes. A case is not enough."""
    for entry in passport.citizen.entries:
        for other in books.live(entry):
            if other.serial != passport.serial:
                yes = _has_a_yes(books, passport.entry, entry)
                assert yes, f"{passport.serial} was ordered beside {other.serial} without a yes"


def _no_double_unnoticed(books, citizen):
    """Any two live documents have a yes, or are in a case that stops their hand-over."""
    live = [(entry, document) for entry in citizen.entries for document in books.live(entry)]
    for (entry, one), (beside, other) in combinations(live, 2):
        if not _has_a_yes(books, entry, beside):
            pair = f"{one.serial} and {other.serial} are one person's"
            assert any(books.cases_of(d.serial, "possible_double") for d in (one, other)), pair
            assert not any(d.collectable for d in (one, other)), f"{pair}, and one is collectable"


# 4. Every booklet is accounted for


def _accounted_for(world, passport, in_cases):
    """A booklet that the office was told of is where the books say. One that is here is seen to."""
    books, serial = world.books, passport.serial
    document = books.documents[serial]
    if passport.scanned:
        said = f"{serial} is {passport.stage}, but is booked as {document.booklet}"
        assert document.booklet == _BOOKLET[passport.stage], said
    else:
        assert document.booklet in (None, "lost"), f"{serial} is not {document.booklet}"
    assert not document.collectable or is_live(document), f"{serial} is offered for collection"
    if serial in in_cases:
        return
    if document.booklet == "here" and not document.collectable:
        asked = {found.code for found in world.office.check_hand_over(serial)}
        assert asked, f"nothing says why {serial} cannot be collected"
        assert asked <= _ANSWERED_AT_THE_COUNTER, f"{serial} is here, not ready, and in no case"
    if document.booklet is None and not is_live(document) and books.in_force(serial, "shipped"):
        said = f"{serial} is {document.state} and shipped, and in no case"
        assert ("contradiction", serial) in world.clerk.closed, said


# The feed, the images and the cases


def _feed_agrees(books):
    states = {serial: document.state for serial, document in books.documents.items()}
    assert books.of_documents.states == states, "the feed disagrees with status"
    whole = books.of_applications
    assert whole.states == states | dict.fromkeys(whole.states.keys() & {None})
    ids = [event.id for event in whole.events if event.serial]
    assert ids == [event.id for event in books.of_documents.events], "the two feeds differ"
    for serial, document in books.documents.items():
        kin = [books.documents[s] for s in (document.successor, document.predecessor) if s]
        names = {each.application for each in (document, *kin, *books.lines[serial])}
        assert len(names) == 1, f"the application of {serial} has several ids"


def _no_image_outlives(books, entry):
    if entry.id in books.with_files and entry.id not in books.waiting:
        last = books.documents_of(entry)[-1:]
        over = any(document.state in ("handed_over", "voided") for document in last)
        held = any(document.state == "handed_over" for document in last)
        needed = any(document.state != "handed_over" for document in books.live(entry))
        needed |= any(d.surplus and not d.booklet for d in books.documents_of(entry)) and not held
        # What a later booking has withdrawn is kept for an undo, until a sweep erases it.
        later = takewhile(_is_no_end, reversed(books.history[entry.id]))
        needed |= any(line.event in ("removed", "cancelled", "lost", "dismissed") for line in later)
        assert needed or not over, f"the images of {entry} outlive its end"


def _is_no_end(line):
    return line.event not in ("handed_over", "voided")


def _cases_are_sound(world):
    books, closed = world.books, world.clerk.closed
    kinds = {case.kind for case in books.cases} | {kind for kind, _ in closed}
    assert books.with_files <= world.entries.keys(), "a stored file belongs to no application"
    assert len({case.id for case in books.cases}) == len(books.cases)
    for case in books.cases:
        assert case.since <= world.now
        if case.id not in world.cases_seen:
            assert case.message("de") != case.message("en")
            assert all(one.label("de") != one.label("en") for one in case.decisions)
        if case.kind == "possible_double":
            first, *others = (world.producer.passports[s].citizen for s in case.serials)
            assert {*others} <= {first, *first.look_alikes}, f"{case.serials} are not alike"
    held = {case.reply for case in books.cases if case.kind == "reply_held"}
    assert held == world.held_replies.keys(), "a held reply is in no case"
    assert world.junk <= {case.id for case in books.cases}, "a refused reply is in no case"
    few = books.serials_left < world.deadlines.spare_serials
    assert "serials_low" in kinds or not few, "the serials run low unannounced"
    if world.looked_at > CHANGE_OVER - timedelta(days=20) and not world.lists_successor:
        assert "certificate" in kinds, "the producer's certificate runs out unannounced"


def check_the_end(world):
    books, office = world.books, world.office
    assert not books.cases, f"cases are left: {[(c.kind, c.serials) for c in books.cases]}"
    for citizen in world.citizens:
        held = [passport.serial for passport in citizen.held]
        assert len(held) == citizen.wanted, f"{citizen} ends with {held}"
    for serial, passport in world.producer.passports.items():
        assert passport.stage != "on the desk", f"{serial} is left on the desk"
    for name, entry in world.entries.items():
        record = office.application(name)
        assert record.ended_at, f"{entry} has not ended"
        assert [e.id for e in record.history] == [e.id for e in books.history[name]]
        assert {d.serial for d in record.documents} == {p.serial for p in entry.passports}
