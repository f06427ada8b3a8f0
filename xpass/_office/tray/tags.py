"""What two applications must not, or should not, have in common, as keyed digests."""

from enum import Enum

from xpass._intake import CheckedRow, StoredRow
from xpass._office.comparing.precedents import Candidate
from xpass._office.tray.storage_key import StorageKey
from xpass.records._checked import CheckedApplication
from xpass.records._people import own_images, person_terms, sought_terms


class Tag(Enum):
    """The kinds of tag. Stored tags depend on these names, and ``PHOTO`` stands for any image."""

    SERIAL = "serial"
    REFERENCE = "reference"
    PREDECESSOR = "predecessor"
    PERSON = "person"
    PHOTO = "photo"

    def of(self, key: StorageKey, value: str) -> str:
        """Return the tag of a value."""
        return key.tag(self.name, value)


NUMBER_COLUMNS = {
    Tag.SERIAL: "seriennummer",
    Tag.REFERENCE: "referenz",
    Tag.PREDECESSOR: "seriennummer",
}
"""The tags that only one application may have, each with the column that a finding names."""


def tags_of(
    key: StorageKey,
    numbers: Candidate,
    holder: CheckedApplication | None,
    follows: str | None,
    *,
    sought: bool = False,
) -> dict[str, Tag]:
    """Return an application's tags, or with ``sought`` those that its like would have."""
    values = (
        (Tag.SERIAL, numbers.serial),
        (Tag.REFERENCE, numbers.reference),
        (Tag.PREDECESSOR, numbers.replaces),
        (Tag.PREDECESSOR, follows),
    )
    tags = {tag.of(key, value): tag for tag, value in values if value}
    of_person = sought_tags if sought else person_tags
    return tags | (of_person(key, holder) if holder else {})


def photo_tags(key: StorageKey, row: CheckedRow, stored: StoredRow) -> dict[str, Tag]:
    """Return the tag of a row's photo, by which a nameless row is known when it comes mended."""
    if row.as_read and row.as_read.specimen:
        return {}
    return {Tag.PHOTO.of(key, one.digest): Tag.PHOTO for one in stored.files.get("lichtbild", ())}


def person_tags(key: StorageKey, application: CheckedApplication) -> dict[str, Tag]:
    """Return the tags that say whose application it is. A specimen is nobody's."""
    return _of_person(key, application, person_terms(application))


def sought_tags(key: StorageKey, application: CheckedApplication) -> dict[str, Tag]:
    """Return the tags of which another application of the same person has at least one."""
    return _of_person(key, application, sought_terms(application))


def _of_person(key: StorageKey, application: CheckedApplication, names: set[str]) -> dict[str, Tag]:
    tags = {Tag.PERSON.of(key, one): Tag.PERSON for one in sorted(names)}
    return tags | {Tag.PHOTO.of(key, one): Tag.PHOTO for one in own_images(application).values()}
