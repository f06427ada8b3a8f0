"""An application as the tray stores it: encrypted, and with its files."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field

from xpass._client.drafts import Item, ReadImage
from xpass._intake import Captured, Rows, Source, StoredRow, open_source, store_application
from xpass._models import Stored
from xpass._office.documents import applications
from xpass._office.tray import tray_rows
from xpass._office.tray.storage_key import StorageKey
from xpass._office.workstation.arguments import each_text
from xpass._report import InputError, LedgerError, Report, finding
from xpass._report.questions import Answers, answers_in
from xpass._report.storing import KeptFinding
from xpass._store.transaction import Row, Transaction
from xpass.records._columns import FILE_COLUMNS

_OF_READING = ("table.", "intake.")


def _unwrapped(row: object) -> object:
    return json.loads(row) if isinstance(row, str) else row


class LastCheck(Stored):
    """What the rules made of a row. It holds for as long as its ``basis`` is the same."""

    format: Literal[1] = 1
    basis: str
    application: str
    printed: dict[str, tuple[tuple[str, ...], int | None, int, str]]
    findings: tuple[KeptFinding, ...]


class StoredApplication(Stored):
    """What was typed or read, and where it came from.

    ``follows`` is the rejected or cancelled document that it is ordered again for. ``questions``
    are those about its file as a whole, and ``answers`` gives by id who has said yes to a question.
    ``origins`` are the tags of the rows that it has taken since it came into the tray.
    ``corrected`` has what the source gave for each column that a clerk has changed, and is None if
    that is not known. A text ``from_the_ledger`` began as that of an earlier document, and is not
    ``whole`` while it has only the part that the ledger knew. ``ordered_images`` tell that
    document's images from others.

    Format 1 has no ``format``, and has the row as a text of JSON.
    """

    format: Literal[2] = 2
    id: str = Field(default="", exclude=True)
    row: Annotated[StoredRow, BeforeValidator(_unwrapped)]
    follows: str | None = None
    file: str | None = None
    line: int | None = None
    questions: tuple[KeptFinding, ...] = ()
    answers: Answers = Field(default={})
    origins: tuple[str, ...] = ()
    corrected: dict[str, Any] | None = Field(default={})
    from_the_ledger: bool = False
    whole: bool = True
    ordered_images: dict[str, str] | None = None
    last_check: LastCheck | None = None

    def encrypted(self, key: StorageKey) -> bytes:
        return key.encrypt(self.to_json().encode(), f"application {self.id}")

    @classmethod
    def decrypted(cls, key: StorageKey, record: Row) -> Self:
        """Read an application. One that is damaged is empty and faulty, so it hides no other."""
        try:
            text = key.decrypt(record.data, f"application {record.id}")
        except LedgerError as error:
            return cls(id=record.id, row=StoredRow(findings=error.report.findings))
        stored = cls.from_json(text)
        row = stored.row.taking(StoredRow(), FILE_COLUMNS) if record.files_erased else stored.row
        return stored.replace(id=record.id, row=row)

    @property
    def name(self) -> str:
        """The family name and the given names, as they were typed."""
        names = (self.row.cells.get(column, "") for column in ("familienname", "vorname"))
        return ", ".join(" ".join(n.replace("-\n", "-").split()) for n in names if n)


@dataclass(frozen=True, slots=True, repr=False)
class Arrival:
    """An application that is to be stored, with the bytes of its new files by digest.

    A row ``came_before`` if it ``made_it``, or has a text that the application was ordered with.
    """

    application: StoredApplication
    files: Mapping[str, bytes]
    made_it: bool = False
    came_before: bool = False


def of_item(item: Item, read_image: ReadImage) -> Arrival:
    """Return an item as it waits. The questions of reading its row go along, with their answers."""
    checked = item.application.with_numbers(serial=None) if item.drawn else item.application
    row, files = store_application(checked.application(read_image))
    application = StoredApplication(
        id=str(item.tray_id),
        row=row,
        follows=item.follows,
        questions=tuple(f for f in item.findings if f.id and f.code.startswith(_OF_READING)),
        answers=answers_in(item.findings),
    )
    return Arrival(application, files)


def put_files(tx: Transaction, key: StorageKey, arrivals: Sequence[Arrival]) -> None:
    """Store the files that applications need, and delete those that they no longer do.

    Even a file's digest would identify a fingerprint, so its name is a tag.
    """
    needed = {
        one.application.id: {key.tag("file", d): d for d in one.application.row.file_digests}
        for one in arrivals
    }
    have = tray_rows.keep_only_files(tx, needed)
    new = {
        (one.application.id, name): key.encrypt(one.files[digest], f"file {name}")
        for one in arrivals
        for name, digest in needed[one.application.id].items()
        if digest in one.files and (one.application.id, name) not in have
    }
    tray_rows.put_files(tx, new)


def file_reader(
    tx: Transaction, key: StorageKey, owners: Iterable[str], more: Mapping[str, bytes] | None = None
) -> Callable[[str], bytes]:
    """Load the files of applications, and return what gives each by its digest."""
    stored = tray_rows.files_of(tx, owners)

    def read(digest: str) -> bytes:
        if more and digest in more:
            return more[digest]
        name = key.tag("file", digest)
        try:
            return key.decrypt(stored[name], f"file {name}")
        except (KeyError, LedgerError):
            raise InputError(finding("tray.file-damaged")) from None

    return read


def waiting_records(tx: Transaction, ids: Iterable[str]) -> list[Row]:
    """Return the rows of waiting applications, or refuse them all if one does not wait."""
    wanted = [*dict.fromkeys(one.strip().lower() for one in each_text(ids))]
    records = applications.by_id(tx, wanted)
    gone = [one for one in wanted if one not in records or records[one].position is None]
    ordered = applications.documents_of(tx, gone)
    if gone:
        raise LedgerError(
            *(
                finding("tray.ordered", id=one, serial=ordered[one][-1].serial)
                if one in ordered
                else finding("tray.unknown", id=one[:40])
                for one in gone
            )
        )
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
