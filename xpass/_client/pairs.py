"""What two applications have in common: a person, which is a question, or an image file.

The question about two applications has one id, whether the other is a row of the same file, waits
in the tray or has been ordered. A yes therefore holds while they go their ways.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from xpass._client.sides import side_by_side
from xpass._intake import CheckedRow
from xpass._report import Finding, Phrase, finding
from xpass._report.findings import question_id
from xpass._report.questions import answered, answers_of
from xpass.records import _people as people
from xpass.records._checked import CheckedApplication

SAME_PERSON = frozenset({"double.possible", "repeat.person", "tray.same-person"})
"""The questions whose yes accepts two live documents for one person."""
DOUBLES = SAME_PERSON | {"double.may-come", "double.unanswered", "order.reference-known"}
"""The questions about another document, which its serial can accept too."""


def double(
    code: str, subject: str, other_subject: str, other: str | None, /, **values: Any
) -> Finding:
    """Ask about two applications. ``other`` is the second one's serial, if it has one."""
    values = {"field": "familienname"} | values
    asked = finding(code, other=other, other_subject=other_subject, facts=(), **values)
    kind = "same person" if code in SAME_PERSON else code
    return asked.replace(id=question_id(kind, sorted((subject, other_subject))))


def told_apart(subject: str, findings: Sequence[Finding]) -> Iterator[Finding]:
    """Give each document its own question, although applications alike in everything share one."""
    asked = [found for found in findings if found.code == "double.possible"]
    sharing = Counter(found.values["other_subject"] for found in asked)
    for found in findings:
        shares = found in asked and sharing[found.values["other_subject"]] > 1
        yield found.replace(id=question_id(subject, other_of(found))) if shares else found


def compared(one: CheckedApplication, other: CheckedApplication) -> Phrase | None:
    """Show two applications side by side, if they seem to be one person's."""
    ours, theirs = people.person_of(one), people.person_of(other)
    if one.without_images.specimen or other.without_images.specimen:
        return None
    alike = people.compare(ours, theirs)
    return alike and side_by_side(ours, theirs, alike, same_file=bool(same_images(one, other)))


def other_of(found: Finding) -> str | None:
    """Return the other document of a possible double, if it has a serial."""
    other = found.values.get("other") if found.code in DOUBLES else None
    return other if isinstance(other, str) else None


def numbered(
    findings: Iterable[Finding], own: str, serials: Mapping[str, Sequence[str]]
) -> Iterator[Finding]:
    """Enter the other application's serial in each question, now that ``serials`` gives it.

    Two applications that are alike in everything have one subject.
    """
    for found in findings:
        theirs = serials.get(str(found.values.get("other_subject")), ())
        other = None if other_of(found) else next((s for s in theirs if s != own), None)
        yield found.replace(values={**found.values, "other": other}) if other else found


class Yes:
    """What a clerk's ``accept`` says yes to.

    It names a question by its id. It also names a double by either serial or, as ``Draft.doubles``
    does, by both.
    """

    def __init__(self, accept: Collection[str], clerk: str | None) -> None:
        self.answers = answers_of(accept, clerk)
        self._pairs = accept if isinstance(accept, Mapping) else None
        self._clerk = clerk

    def to(self, findings: Iterable[Finding], serial: str | None = None) -> tuple[Finding, ...]:
        """Return the findings of the application with this serial, answered as far as named."""
        findings = tuple(findings)
        named = (found.id for found in findings if found.id and self._names(found, serial or ""))
        return answered(findings, dict.fromkeys(named, self._clerk))

    def _names(self, found: Finding, own: str) -> bool:
        if found.id in self.answers or found.code not in DOUBLES:
            return found.id in self.answers
        other = other_of(found) or ""
        if self._pairs is not None:
            return other in self._pairs.get(own, ()) or own in self._pairs.get(other, ())
        return any(one.lower() in self.answers for one in (own, other) if one)


def same_images(one: CheckedApplication, other: CheckedApplication) -> list[str]:
    """Return the columns whose file the other application has too."""
    theirs = other.own_images.values()
    return [column for column, digest in one.own_images.items() if digest in theirs]


def foreign_images(one: CheckedApplication, other: CheckedApplication) -> list[str]:
    """Return those columns, unless the other application is the same person's."""
    shared = same_images(one, other)
    return [] if not shared or _is_one_person(one, other) else shared


def _is_one_person(one: CheckedApplication, other: CheckedApplication) -> bool:
    """Say whether the two are so alike that they may have one image, which twins may not."""
    alike = people.compare(people.person_of(one), people.person_of(other))
    return bool(alike and alike.rules_out_twins)


def compare_rows(
    rows: Sequence[CheckedRow], left_out: Collection[int] = (), drawing: Collection[int] = ()
) -> list[CheckedRow]:
    """Add to each row what it shares with the others, apart from the places that are ``left_out``.

    The rows at the places ``drawing`` do not go out under the serial that they may name.
    """
    holders = {p: row.holder for p, row in enumerate(rows) if row.holder and p not in left_out}
    more: dict[int, list[Finding]] = {}
    for place, column, other in shared_images(holders):
        first, second = sorted((rows[place].row, rows[other].row))
        fault = finding("repeat.photo", field=column, first=first, second=second)
        more.setdefault(place, []).append(fault)
    due = [place for place in holders if rows[place].ok]
    earlier = people.earlier_places([holders[place] for place in due])
    for place, before in zip(due, earlier, strict=True):
        for other in (due[index] for index in before):
            serial = None if other in drawing else rows[other].serial
            subjects = (holders[place].subject, holders[other].subject)
            values = {"first": rows[other].row, "second": rows[place].row}
            both = compared(holders[place], holders[other])
            asked = double("repeat.person", *subjects, serial, compared=both, **values)
            more.setdefault(place, []).append(asked)
    return [row.with_findings(more.get(place, ())) for place, row in enumerate(rows)]


def shared_images(holders: Mapping[int, CheckedApplication]) -> Iterator[tuple[int, str, int]]:
    """Yield the place and column of each file that two people have, with another such place.

    All of them are named, since nothing tells whose it is.
    """
    first: dict[str, int] = {}
    sharing: dict[str, list[int]] = {}
    for place, holder in holders.items():
        for digest in set(holder.own_images.values()):
            if first.setdefault(digest, place) != place:
                sharing.setdefault(digest, [first[digest]]).append(place)
    for digest, (earliest, *later) in sharing.items():
        strangers = {p for p in later if not _is_one_person(holders[p], holders[earliest])}
        first_stranger = min(strangers, default=earliest)
        for place in (earliest, *later) if strangers else ():
            column = next(c for c, d in holders[place].own_images.items() if d == digest)
            yield place, column, earliest if place in strangers else first_stranger
