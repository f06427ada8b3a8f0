"""An application as the tray stores it: encrypted, with its files, and tagged for look-up."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from xpass._intake import Captured, Rows, Source, StoredRow, open_source
from xpass._office.tray import tray_rows
from xpass._office.tray.storage_key import StorageKey
from xpass._office.workstation.arguments import each_text
from xpass._report import Finding, InputError, LedgerError, Report, finding
from xpass._report.questions import Answers
from xpass._report.storing import finding_from_data, finding_to_data
from xpass._store.transaction import Book, Row


@dataclass(frozen=True, slots=True, repr=False)
class StoredApplication:
    """What was typed or read, and where it came from.

    ``follows`` is the rejected or cancelled document that it is ordered again for. ``questions``
    are those about its file as a whole, and ``answers`` gives by id who has said yes to a question.
    """

    id: str
    row: StoredRow
    follows: str | None = None
    file: str | None = None
    line: int | None = None
    questions: tuple[Finding, ...] = ()
    answers: Answers = field(default_factory=dict)

    def encrypted(self, key: StorageKey) -> bytes:
        values = {"follows": self.follows, "file": self.file, "line": self.line}
        asked = {"questions": [*map(finding_to_data, self.questions)], "answers": {**self.answers}}
        text = json.dumps(values | asked | {"row": self.row.to_json()})
        return key.encrypt(text.encode(), f"application {self.id}")

    @classmethod
    def decrypted(cls, key: StorageKey, record: Row) -> Self:
        """Read an application. One that is damaged is empty and faulty, so it hides no other."""
        try:
            values = json.loads(key.decrypt(record.data, f"application {record.id}"))
        except LedgerError as error:
            return cls(record.id, StoredRow(findings=error.report.findings))
        values["row"] = StoredRow.from_json(values["row"])
        values["questions"] = tuple(map(finding_from_data, values.get("questions", ())))
        return cls(record.id, **values)

    @property
    def name(self) -> str:
        """The family name and the given names, as they were typed."""
        names = (self.row.cells.get(column, "") for column in ("familienname", "vorname"))
        return ", ".join(" ".join(n.replace("-\n", "-").split()) for n in names if n)


def put_files(book: Book, key: StorageKey, owner: str, files: Mapping[str, bytes]) -> None:
    """Store files, given by digest, for an application or a draft."""
    tray_rows.put_files(book, owner, encrypted_files(key, files))


def encrypted_files(key: StorageKey, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return files as they are stored. Even a file's digest would identify a fingerprint."""
    named = ((key.tag("file", digest), data) for digest, data in files.items())
    return {name: key.encrypt(data, f"file {name}") for name, data in named}


def file_reader(
    book: Book, key: StorageKey, owners: Iterable[str], more: Mapping[str, bytes] | None = None
) -> Callable[[str], bytes]:
    """Load the files of applications or drafts, and return what gives each by its digest."""
    stored = {name: row.data for name, row in tray_rows.files_of(book, owners).items()}

    def read(digest: str) -> bytes:
        if more and digest in more:
            return more[digest]
        name = key.tag("file", digest)
        try:
            return key.decrypt(stored[name], f"file {name}")
        except (KeyError, LedgerError):
            raise InputError(finding("tray.file-damaged")) from None

    return read


def waiting_records(book: Book, ids: Iterable[str]) -> list[Row]:
    """Return the rows of waiting applications, or refuse them all if one does not wait."""
    wanted = [*dict.fromkeys(one.strip().lower() for one in each_text(ids))]
    records = tray_rows.by_id(book, wanted)
    faults = [finding("tray.unknown", id=one[:40]) for one in wanted if one not in records]
    faults += [
        finding("tray.ordered", id=r.id, serial=r.serial) for r in records.values() if r.serial
    ]
    if faults:
        raise LedgerError(*faults)
    return [records[one] for one in wanted]


def captured(source: Source | Rows) -> Captured:
    """Open a source for storing. One that would lose values or rows is refused as a whole."""
    if not isinstance(source, Rows):
        source = open_source(source)
    # A misspelt key of a mapping is only known after the last row. No file is read for this.
    source = replace(source, rows=list(source.rows))
    if not Report(Captured(source).findings).ok:
        raise InputError(*Captured(source).findings)
    if not source.rows:
        raise InputError(*source.findings, finding("intake.no-applications", file=source.file))
    return Captured(source)
