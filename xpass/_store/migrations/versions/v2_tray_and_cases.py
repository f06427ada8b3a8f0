"""Ledger format 2. Each area has one function, and ``upgrade`` calls them in turn."""

# The statements are put together from constants only.
# ruff: noqa: S608

import hashlib
import re
import unicodedata
from typing import Any
from uuid import uuid4

import sqlalchemy as sa
from alembic import op
from anyascii import anyascii

revision = "2"
down_revision = "1"

_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    earlier = _tables()
    _identity()
    _adoption()
    _people()
    _signings()
    _tray()
    _drafts()
    _key_certificates()
    _history()
    _cases()
    _cases_of_old_documents()
    _service()
    # This stays last, because it also covers the tables made above.
    _ids_by_authority({"history", "replies"} | (_tables() - earlier))


def _tables() -> set[str]:
    return set(sa.inspect(op.get_bind()).get_table_names())


def _key(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _identity() -> None:
    """Give each authority's ledger an identity, a generation and a list of its bookings."""
    op.create_table(
        "bookings",
        _key("authority"),
        _key("number", sa.BigInteger),
        *_required(sa.Text, "token"),
        *_required(sa.DateTime, "at"),
    )
    op.add_column(
        "authorities", sa.Column("went_back", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("authorities", sa.Column("moved_to", sa.Text))
    held_back = sa.Column("held_back", sa.Boolean, nullable=False, server_default=sa.false())
    op.add_column("serial_blocks", held_back)
    op.add_column("authorities", sa.Column("identity", sa.Text, nullable=False, server_default=""))
    op.add_column(
        "authorities", sa.Column("generation", sa.BigInteger, nullable=False, server_default="0")
    )
    authorities = sa.table("authorities", sa.column("authority"), sa.column("identity"))
    for authority in op.get_bind().scalars(sa.select(authorities.c.authority)).all():
        own = authorities.update().where(authorities.c.authority == authority)
        op.execute(own.values(identity=uuid4().hex))


def _key_certificates() -> None:
    """Add the certificates of keys that are locked."""
    columns = (_key("authority"), _key("key"), *_required(sa.Text, "certificates"))
    op.create_table("key_certificates", *columns)


def _adoption() -> None:
    """Tell the orders that another program has sent from our own."""
    adopted = sa.Column("adopted", sa.Boolean, nullable=False, server_default=sa.false())
    op.add_column("orders", adopted)


def _tray() -> None:
    """Add the tray, with its tags and files, and the id of the key that they are stored under."""
    op.create_table("storage_keys", _key("authority"), *_required(sa.Text, "key_id"))
    op.create_table(
        "applications",
        _key("authority"),
        _key("id"),
        *_required(sa.Integer, "position", "revision"),
        *_required(sa.Text, "standing", "added_by", "changed_by"),
        *_required(sa.DateTime, "added_at", "changed_at"),
        *_optional(sa.Text, "checked_on", "product", "serial"),
        *_optional(sa.LargeBinary, "data"),
    )
    op.create_index("applications_in_turn", "applications", ["authority", "serial", "position"])
    op.create_index(
        "applications_by_standing", "applications", ["authority", "standing", "product"]
    )
    op.create_index("applications_by_check", "applications", ["authority", "checked_on"])
    op.create_table(
        "application_tags",
        *map(_key, ("authority", "tag", "application")),
        *_required(sa.Boolean, "lasting"),
    )
    op.create_index("tags_by_application", "application_tags", ["authority", "application"])
    op.create_table(
        "stored_files",
        *map(_key, ("authority", "owner", "name")),
        *_required(sa.LargeBinary, "data"),
    )


def _drafts() -> None:
    """Add stored drafts and their serials."""
    op.create_table(
        "drafts",
        _key("authority"),
        _key("key"),
        *_required(sa.DateTime, "prepared_at"),
        *_required(sa.Text, "prepared_by"),
        *_optional(sa.Text, "void", "certificates"),
        *_optional(sa.LargeBinary, "data"),
    )
    op.create_table(
        "draft_items",
        _key("authority"),
        _key("serial"),
        *_required(sa.Text, "draft_key", "person"),
        *_optional(sa.Text, "application", "reference"),
    )
    op.create_index("draft_items_by_draft", "draft_items", ["authority", "draft_key"])
    op.create_index("draft_items_by_application", "draft_items", ["authority", "application"])


def _people() -> None:
    """Make room for birth dates, and fold the stored names the way that search terms are folded."""
    op.add_column("documents", sa.Column("birth_date", sa.Text))
    stored = sa.table("documents", *map(sa.column, ("authority", "serial", "name", "search_name")))
    own = stored.c
    named = op.get_bind().execute(sa.select(stored).where(own.name.is_not(None)))
    keys = [{"a": row.authority, "s": row.serial, "key": _for_search(row.name)} for row in named]
    this = (own.authority == sa.bindparam("a"), own.serial == sa.bindparam("s"))
    if keys:
        update = stored.update().where(*this).values(search_name=sa.bindparam("key"))
        op.get_bind().execute(update, keys)


def _signings() -> None:
    """Add the record of what was signed, and the Bestellschein."""
    order = (["authority", "order_key"], ["orders.authority", "orders.key"])
    op.create_table(
        "signings",
        _key("authority"),
        _key("order_key"),
        *_required(sa.Text, "prepared_by", "signed_by", "slip_digest", "message_digest"),
        *_required(sa.Text, "certificate_subject", "certificate_issuer", "certificate_serial"),
        *_required(sa.DateTime, "prepared_at", "signed_at"),
        *_optional(sa.Text, "via", "complaint_digest"),
        sa.ForeignKeyConstraint(*order),
    )
    op.create_table(
        "slips",
        _key("authority"),
        _key("order_key"),
        *_required(sa.LargeBinary, "content"),
        sa.ForeignKeyConstraint(*order),
    )


def _history() -> None:
    """Index the history for the event feed, and allow one change to it: erasing a reason."""
    op.add_column("history", sa.Column("via", sa.Text))
    op.create_index("history_in_turn", "history", ["authority", "id"])
    columns = sa.inspect(op.get_bind()).get_columns("history")
    fixed = ", ".join(f'"{column["name"]}"' for column in columns if column["name"] != "reason")
    if op.get_bind().dialect.name == "sqlite":
        refuse = "BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END"
        op.execute("DROP TRIGGER history_no_update")
        op.execute(f"CREATE TRIGGER history_no_update BEFORE UPDATE OF {fixed} ON history {refuse}")
    else:
        refuse = "EXECUTE FUNCTION history_is_kept()"
        op.execute("DROP TRIGGER history_is_kept ON history")
        op.execute(
            f"CREATE TRIGGER history_is_kept BEFORE UPDATE OF {fixed} OR DELETE OR TRUNCATE "
            f"ON history {refuse}"
        )
    op.execute(
        "CREATE TRIGGER history_no_rewording BEFORE UPDATE OF reason ON history "
        f"FOR EACH ROW WHEN (NEW.reason IS NOT NULL) {refuse}"
    )


def _cases() -> None:
    """Make the tables for cases, and for recognising a person."""
    op.add_column("documents", sa.Column("predecessor", sa.Text))
    op.create_table(
        "person_marks",
        *map(_key, ("authority", "digest", "serial")),
        *_required(sa.Text, "trait", "day"),
    )
    op.create_table("accepted_doubles", *map(_key, ("authority", "serial", "other")))
    op.create_table(
        "concerns",
        *map(_key, ("authority", "serial", "kind", "other")),
        *_required(sa.Text, "subject", "fact"),
        *_required(sa.DateTime, "since"),
        *_optional(_ID, "reply"),
    )
    op.create_table(
        "stored_cases",
        *map(_key, ("authority", "case_id")),
        *_required(sa.Text, "kind", "subject"),
        *_required(sa.DateTime, "since"),
        *_required(sa.Text, "serials", "de", "en"),
        *_optional(sa.Text, "digest"),
        *_optional(sa.LargeBinary, "kept"),
    )
    op.create_table(
        "closed_cases",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.Text, "authority", "case_id", "kind", "serial", "fact"),
        *_required(sa.DateTime, "at"),
        *_required(sa.Text, "clerk", "note"),
        *_optional(sa.DateTime, "until"),
    )
    for name, table, *columns in (
        ("documents_unsettled", "documents", "state", "dismissed", "successor"),
        ("complaints_by_serial", "complaints", "serial"),
        ("replies_by_parcel", "replies", "delivery_note"),
        ("marks_by_serial", "person_marks", "serial"),
        ("concerns_by_other", "concerns", "other"),
        ("stored_cases_by_digest", "stored_cases", "digest"),
        ("closed_cases_by_case", "closed_cases", "case_id"),
        ("closed_cases_by_time", "closed_cases", "at"),
    ):
        op.create_index(name, table, ["authority", *columns])
    op.drop_index("documents_by_state", "documents")


def _cases_of_old_documents() -> None:
    """Link documents to their predecessors, mark their names, and raise their concerns.

    Format 1 has no birth date and no photo. Two of its documents are therefore a possible double
    only if they hold the very same application, or one was ordered in the other's place.
    """
    bind = op.get_bind()
    ended = "('rejected', 'cancelled')"
    live = "('queued', 'sent', 'confirmed', 'deferred', 'shipped', 'received', 'handed_over')"
    links = bind.execute(
        sa.text(
            "SELECT authority, serial, successor FROM documents WHERE successor IS NOT NULL "
            f"ORDER BY CASE WHEN state IN {ended} THEN 1 ELSE 0 END, entered_at"
        )
    )
    if linked := [dict(row) for row in links.mappings()]:
        link = "SET predecessor = :serial WHERE authority = :authority AND serial = :successor"
        bind.execute(sa.text(f"UPDATE documents {link}"), linked)
    named = "SELECT authority, serial, name FROM documents WHERE name IS NOT NULL AND NOT specimen"
    mark = sa.text("INSERT INTO person_marks VALUES (:authority, :digest, :serial, :trait, :day)")
    for rows in bind.execute(sa.text(named)).partitions(5000):
        values = [
            {"authority": row.authority, "serial": row.serial, "digest": _name_digest(row.name)}
            | {"trait": "bare", "day": "XX-XX"}
            for row in rows
        ]
        bind.execute(mark, values)
    for kind, reply, condition in (
        ("contradiction", "shipment", f"state IN {ended} AND shipment IS NOT NULL"),
        ("complaint_refused", "NULL", "state = 'complaint_refused'"),
    ):
        op.execute(
            f"INSERT INTO concerns SELECT authority, serial, '{kind}', '', serial, '', changed_at, "
            f"{reply} FROM documents WHERE {condition}"
        )
    op.execute(
        "INSERT INTO concerns SELECT authority, serial, 'possible_double', other, serial, other, "
        "entered_at, NULL FROM ("
        "SELECT authority, serial, entered_at, first_value(serial) OVER "
        "(PARTITION BY authority, digest ORDER BY entered_at, serial) AS other FROM documents "
        f"WHERE state IN {live} AND digest IS NOT NULL AND NOT specimen "
        "UNION SELECT b.authority, b.serial, b.entered_at, a.serial FROM documents a "
        "JOIN documents b ON b.authority = a.authority AND b.serial = a.successor "
        f"WHERE a.state IN {live} AND b.state IN {live}"
        ") AS pairs WHERE other <> serial"
    )


def _service() -> None:
    """Add the API keys, and the answers to requests that may come again."""
    op.create_table(
        "api_keys",
        *map(_key, ("authority", "digest")),
        *_required(sa.Text, "name", "rights", "added_by"),
        *_required(sa.DateTime, "added_at"),
        *_required(sa.BigInteger, "generation"),
        *_optional(sa.DateTime, "revoked_at"),
    )
    op.create_table(
        "answers",
        *map(_key, ("authority", "request")),
        *_required(sa.Text, "content"),
        *_required(sa.DateTime, "at"),
        *_required(sa.LargeBinary, "data"),
    )
    op.create_index("answers_by_time", "answers", ["authority", "at"])


def _ids_by_authority(tables: set[str]) -> None:
    """Let two authorities use the same id on PostgreSQL, so that a moved ledger keeps its ids."""
    if op.get_bind().dialect.name != "postgresql":
        return
    for table in sorted(tables):
        key = sa.inspect(op.get_bind()).get_pk_constraint(table)
        if key["constrained_columns"] == ["id"]:
            op.drop_constraint(str(key["name"]), table)
            op.create_primary_key(key["name"], table, ["authority", "id"])


# The two recipes below are those of format 2. They stay as they are when the library's change.


def _for_search(name: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub("['’‘`´ʼʻʾʿ]", "", name)).casefold()
    plain = "".join(sign for sign in letters if not unicodedata.combining(sign))
    plain = plain.translate(str.maketrans("ıłøđðħŧŋĸəʒ", "iloddhtnkez"))
    plain = plain.replace("æ", "ae").replace("œ", "oe").replace("þ", "th")
    plain = re.sub("(?<=a)[ae]+|(?<=[ou])e+|(?<=d)j", "", plain)
    return " ".join(re.findall(r'[^\s,.;:!?/<()"„“”‐-―-]+', plain))


def _name_digest(name: str) -> str:
    plain = anyascii(unicodedata.normalize("NFC", name)).lower()
    words = re.findall("[a-z0-9]+", plain.replace("'", "").replace("`", ""))
    text = "\n".join([word for word in words if word not in ("dr", "prof", "geb")] or words)
    text = re.sub("(?<=[aou])e+", "", text)
    text = re.sub("t?sch|t?ch|cz|kh|ck|k|q", lambda found: "s" if found[0] == "sch" else "c", text)
    folds = {"x": "cs", "ph|w|v": "f", "dj": "d", "(?<=.)h": "", "[jy]": "i", "ai": "ei"}
    for pattern, sound in (*folds.items(), (r"(.)(?=\1)", "")):
        text = re.sub(pattern, sound, text)
    return hashlib.sha256(" ".join(["bare", *sorted(text.split())]).encode()).hexdigest()[:20]
