"""The text of each document as it was ordered, which is kept as long as the name.

It is in clear, like the Bestellschein, so that a workstation without the storage key can write
it and compare with it.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from xpass._models import Stored
from xpass._store.schema import printed_texts
from xpass._store.transaction import Transaction
from xpass.records import Application
from xpass.records._checked import CheckedApplication, image_digest
from xpass.records._columns import COLUMNS, FILE_COLUMNS

_ELSEWHERE = {"serial", "reference", "branch", *(COLUMNS[column] for column in FILE_COLUMNS)}
_FIELDS = frozenset(Application.model_fields)


class PrintedText(Stored):
    """``values`` are the filled fields of an ``Application``, as JSON and by their English names.

    It is ``whole`` unless the ledger knows only some fields, as of an adopted document. ``images``
    has by column what tells each image from others, where that is known.
    """

    format: Literal[1] = 1
    values: dict[str, Any]
    images: dict[str, str] | None = None
    whole: bool = False

    @classmethod
    def of(cls, checked: CheckedApplication) -> Self:
        """Return what is kept of an application that is ordered."""
        application = checked.without_images
        return cls(
            values=application.model_dump(mode="json", exclude=_ELSEWHERE, exclude_defaults=True),
            images={column: image_digest(one) for column, one in checked.image_digests.items()},
            whole=True,
        )

    @property
    def cells(self) -> dict[str, str]:
        """The text of each filled column."""
        filled = ((column, self.values.get(name)) for column, name in COLUMNS.items())
        return {column: _spelt(value) for column, value in filled if value is not None}


def keep(tx: Transaction, texts: Mapping[str, PrintedText]) -> None:
    """Store the texts of new documents, by serial."""
    rows = ({"serial": serial, "text": one.model_dump_json()} for serial, one in texts.items())
    tx.insert(printed_texts, rows)


def texts_of(tx: Transaction, serials: Iterable[str]) -> dict[str, PrintedText]:
    """Return by serial the texts of these documents, as far as they are kept and can be read."""
    return {serial: text for serial, text in kept(tx, serials).items() if text}


def kept(tx: Transaction, serials: Iterable[str]) -> dict[str, PrintedText | None]:
    """Return by serial the texts that are kept of these documents. One that is damaged is None."""
    return {row.serial: read(row.text) for row in tx.rows_in(printed_texts.c.serial, serials)}


def read(stored: str) -> PrintedText | None:
    """Return a stored text, or nothing if it is damaged."""
    try:
        text = PrintedText.from_json(stored)
    except ValueError:
        return None
    return text if text.values.keys() <= _FIELDS else None


def forget(tx: Transaction, serials: Iterable[str]) -> None:
    """Erase the texts of documents whose names are purged or erased."""
    tx.delete_in(printed_texts.c.serial, serials)


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(map(str, value))
    return "ja" if value is True else str(value)
