"""What two applications must not, or should not, have in common, as keyed digests."""

from enum import Enum

from xpass._intake import CheckedRow, StoredRow
from xpass._ledger.attention.people import person_keys, sought_keys
from xpass._office.storage_key import StorageKey
from xpass._report import Finding, Severity, finding
from xpass.records._checked import CheckedApplication


class Tag(Enum):
    """The kinds of tag, each with its finding and its column."""

    SERIAL = ("tray.same-serial", "seriennummer")
    REFERENCE = ("tray.same-reference", "referenz")
    PREDECESSOR = ("tray.same-predecessor", "seriennummer")
    PERSON = ("tray.same-person", "familienname")
    PHOTO = ("tray.same-photo", "lichtbild")

    def __init__(self, code: str, column: str) -> None:
        self.code = code
        self.column = column

    def of(self, key: StorageKey, value: str) -> str:
        """Return the tag of a value."""
        return key.tag(self.name, value)

    def shared_with(self, other: str, *, held: bool) -> Finding:
        """Say that another application has this tag too. One that is held stops nobody."""
        severity = Severity.WARNING if held else None
        return finding(self.code, field=self.column, severity=severity, id=other)


def tags_of(
    key: StorageKey, row: CheckedRow, follows: str | None = None, *, sought: bool = False
) -> dict[str, Tag]:
    """Return an application's tags, or with ``sought`` those that its like would have.

    A faulty one has none of its person yet.
    """
    numbers = (
        (Tag.SERIAL, row.serial),
        (Tag.REFERENCE, row.reference),
        (Tag.PREDECESSOR, row.replaces),
        (Tag.PREDECESSOR, follows),
    )
    tags = {tag.of(key, value): tag for tag, value in numbers if value}
    of_person = sought_tags if sought else person_tags
    return tags | (of_person(key, row.checked) if row.checked else {})


def photo_tags(key: StorageKey, row: CheckedRow, stored: StoredRow) -> dict[str, Tag]:
    """Return the tag of a row's photo, by which a faulty row is known when it comes mended."""
    if row.as_read and row.as_read.specimen:
        return {}
    return {Tag.PHOTO.of(key, one.digest): Tag.PHOTO for one in stored.files.get("lichtbild", ())}


def person_tags(key: StorageKey, application: CheckedApplication) -> dict[str, Tag]:
    """Return the tags that say whose application it is. A specimen is nobody's."""
    return _of_person(key, application, person_keys(application))


def sought_tags(key: StorageKey, application: CheckedApplication) -> dict[str, Tag]:
    """Return the tags of which another application of the same person has at least one."""
    return _of_person(key, application, sought_keys(application))


def _of_person(key: StorageKey, application: CheckedApplication, names: set[str]) -> dict[str, Tag]:
    if application.without_images.specimen:
        return {}
    tags = {Tag.PERSON.of(key, one): Tag.PERSON for one in sorted(names)}
    return tags | {Tag.PHOTO.of(key, application.photo_digest): Tag.PHOTO}
