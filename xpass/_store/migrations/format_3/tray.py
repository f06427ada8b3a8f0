"""Carrying over the tray, the drafts and the cases, as far as that needs no storage key."""

# The statements are put together from constants only.
# ruff: noqa: S608

import hashlib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from xpass._store.migrations.format_3.tables import NOBODY, Tables

_ZONE = ZoneInfo("Europe/Berlin")  # Format 2 had no setting for another.
_GRACE = timedelta(days=30)
_NEED_A_DECISION = ("missing_from_parcel", "not_arrived", "not_shipped", "not_collected")
_WAITING = "application_waiting"
_UNSIGNED = {
    "de": "Der Entwurf {key} vom {at:%d.%m.%Y} ist nicht signiert, und seine Anträge liegen nicht "
    "im Bestellkorb. Bestellen Sie sie aus ihrer Quelle erneut, wenn sie noch gewollt sind, und "
    "schließen Sie dann diesen Klärfall.",
    "en": "Draft {key} of {at:%Y-%m-%d} is not signed, and its applications are not in the tray. "
    "Order them again from where they came if they are still wanted, and then close this case.",
}

# Each former row that was ordered, with the application that its document now has.
_ORDERED = (
    "former_applications f JOIN documents d ON d.authority = f.authority AND d.serial = f.serial "
    "AND f.standing <> 'purged'"
)


def carry_over(connection: sa.Connection) -> None:
    """Keep what waits, and give the applications what the former rows knew of them."""
    for statement in (*_rows(), *_tags_and_files(), _lines()):
        connection.exec_driver_sql(statement)


def _rows() -> list[str]:
    """The row that says up to when applications are purged stays as one without documents."""
    same = "authority, id, product, revision, added_at, added_by, changed_at, changed_by, standing"
    return [
        f'INSERT INTO applications ({same}, "position", data, checked_on) '
        f"SELECT {same}, \"position\", data, '' FROM former_applications WHERE serial IS NULL",
        f"INSERT INTO applications ({same}, ended_at) "
        f"SELECT {same}, changed_at FROM former_applications WHERE standing = 'purged'",
        "UPDATE storage_keys SET converted = false WHERE authority IN ("
        "SELECT authority FROM former_applications WHERE serial IS NULL "
        "UNION SELECT authority FROM drafts WHERE void IS NULL)",
    ]


def _tags_and_files() -> list[str]:
    """Of several rows that were ordered for one application, the latest takes the others' tags."""
    merged = f"FROM {_ORDERED} AND d.application <> f.id"
    gone = f"(SELECT f.authority, f.id {merged})"
    return [
        "INSERT INTO application_tags (authority, tag, application, lasting) "
        f"SELECT DISTINCT t.authority, t.tag, d.application, true {merged} JOIN application_tags t "
        "ON t.authority = f.authority AND t.application = f.id WHERE true ON CONFLICT DO NOTHING",
        "DELETE FROM application_tags WHERE NOT lasting",
        f"DELETE FROM application_tags WHERE (authority, application) IN {gone}",
        f"DELETE FROM stored_files WHERE (authority, owner) IN {gone}",
    ]


def _lines() -> str:
    """Nobody noted who held an application, and ordering one overwrote who had edited it."""
    waiting = "FROM former_applications f WHERE serial IS NULL"
    event = "CASE WHEN d.predecessor IS NULL THEN 'entered' ELSE 'reopened' END"
    lines = (
        "id AS application, added_at AS at, added_by AS clerk, 'entered' AS event, 1 AS turn "
        + waiting,
        f"id, changed_at, changed_by, 'edited', 2 {waiting} AND revision > 1",
        f"id, changed_at, '{NOBODY}', 'held', 3 {waiting} AND standing = 'held'",
        f"d.application, f.added_at, f.added_by, {event}, 1 FROM {_ORDERED}",
        f"d.application, d.entered_at, '{NOBODY}', 'edited', 2 FROM {_ORDERED} AND f.revision > 1",
    )
    every = " UNION ALL ".join(f"SELECT f.authority AS authority, {line}" for line in lines)
    return (
        "INSERT INTO history (authority, serial, application, at, clerk, event) "
        f"SELECT authority, '', application, at, clerk, event FROM ({every}) AS lines "
        "ORDER BY at, application, turn"
    )


def keep_unsigned_in_sight(tables: Tables) -> None:
    """Store the case of each draft of a file, under the id that it had or would have got.

    That of a live draft goes when its applications are put into the tray, which needs the key.
    """
    item, draft = tables["draft_items"].c, tables["drafts"].c
    serials: dict[str, list[str]] = {}
    for row in tables.all(tables.select("draft_items").where(item.application.is_(None))):
        serials.setdefault(row.draft_key, []).append(row.serial)
    cases = []
    for row in tables.among(tables.select("drafts", "key prepared_at"), draft.key, [*serials]):
        name = hashlib.sha256(f"{tables.authority}\n{_WAITING}\n{row.key}".encode()).hexdigest()
        at = row.prepared_at.replace(tzinfo=UTC).astimezone(_ZONE)
        cases.append(
            {"case_id": name[:12], "kind": _WAITING, "subject": row.key, "since": row.prepared_at}
            | {"serials": " ".join(sorted(serials[row.key]))}
            | {language: text.format(key=row.key, at=at) for language, text in _UNSIGNED.items()}
        )
    tables.insert("stored_cases", cases)
    void = tables.select("drafts", "key").where(draft.void.is_not(None))
    left = (item.authority == tables.authority, item.draft_key.in_(void))
    tables.connection.execute(tables["draft_items"].delete().where(*left))


def let_closings_lapse(tables: Tables, now: datetime) -> None:
    """Have the cases return that a note has closed for good, and could not close now."""
    own = tables["closed_cases"].c
    kinds = own.kind.in_(_NEED_A_DECISION) | ((own.kind == _WAITING) & (own.serial == ""))
    closed = (own.authority == tables.authority, own.until.is_(None), kinds)
    end = now.astimezone(UTC).replace(tzinfo=None) + _GRACE
    tables.connection.execute(tables["closed_cases"].update().where(*closed).values(lapses_at=end))
