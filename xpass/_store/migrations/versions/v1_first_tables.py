"""Ledger format 1."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _key(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _of_order() -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"])


def upgrade() -> None:
    op.create_table(
        "authorities",
        _key("authority"),
        *_required(sa.Integer, "last_order"),
        *_optional(sa.DateTime, "backup_of"),
    )
    op.create_table(
        "orders",
        _key("authority"),
        _key("key"),
        *_required(sa.Text, "number", "product", "clerk"),
        *_required(sa.Integer, "running", "size"),
        *_required(sa.Boolean, "replacement"),
        *_required(sa.DateTime, "ordered_at"),
        *_optional(sa.Text, "branch"),
    )
    op.create_table(
        "documents",
        _key("authority"),
        _key("serial"),
        *_required(sa.Text, "product", "state"),
        *_required(sa.Boolean, "specimen", "dismissed"),
        *_required(sa.DateTime, "entered_at", "changed_at"),
        *_optional(sa.Text, "order_key", "reference", "name", "search_name", "digest"),
        *_optional(sa.Text, "successor", "reason"),
        *_optional(sa.Integer, "position"),
        *_optional(_ID, "shipment"),
        _of_order(),
    )
    op.create_table(
        "complaints",
        _key("authority"),
        _key("replacement"),
        *_required(sa.Text, "serial", "order_key", "reason", "whereabouts"),
        _of_order(),
    )
    op.create_table(
        "messages",
        _key("authority"),
        _key("order_key"),
        _key("complaint", sa.Boolean),
        *_required(sa.Text, "id", "route"),
        *_required(sa.Integer, "copies"),
        *_required(sa.Boolean, "queued"),
        *_required(sa.DateTime, "queued_at"),
        *_required(sa.LargeBinary, "label"),
        _of_order(),
    )
    op.create_table(
        "sealed_messages",
        _key("authority"),
        _key("order_key"),
        _key("complaint", sa.Boolean),
        _key("part", sa.Integer),
        *_required(sa.LargeBinary, "xml"),
    )
    op.create_table(
        "replies",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.Text, "authority", "digest", "standing"),
        *_required(sa.DateTime, "received_at", "created_at"),
        *_optional(sa.Text, "order_key", "type", "processing_number", "delivery_note"),
        *_required(sa.Text, "record"),
        *_required(sa.LargeBinary, "signed"),
        sa.UniqueConstraint("authority", "digest", name="replies_once"),
    )
    op.create_table(
        "history",
        sa.Column("id", _ID, primary_key=True),
        *_required(sa.Text, "authority", "serial", "clerk", "event"),
        *_required(sa.DateTime, "at"),
        *_optional(sa.Text, "message", "reason"),
        *_optional(_ID, "reply", "undoes"),
    )
    op.create_table(
        "serial_blocks",
        _key("authority"),
        _key("first", sa.Integer),
        *_required(sa.Integer, "last", "next"),
    )
    op.create_table(
        "drawn_serials",
        _key("authority"),
        _key("claim"),
        *_required(sa.Text, "serial"),
        sa.UniqueConstraint("authority", "serial", name="serials_drawn_once"),
    )
    for name, table, column in (
        ("orders_by_number", "orders", "number"),
        ("documents_by_order", "documents", "order_key"),
        ("documents_by_reference", "documents", "reference"),
        ("documents_by_state", "documents", "state"),
        ("complaints_by_order", "complaints", "order_key"),
        ("messages_queued", "messages", "queued"),
        ("replies_by_standing", "replies", "standing"),
        ("history_by_serial", "history", "serial"),
    ):
        op.create_index(name, table, ["authority", column])
    _keep_history()


def _keep_history() -> None:
    if op.get_bind().dialect.name == "sqlite":
        for change in ("UPDATE", "DELETE"):
            op.execute(
                f"CREATE TRIGGER history_no_{change.lower()} BEFORE {change} ON history "
                "BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END"
            )
        return
    op.execute(
        "CREATE FUNCTION history_is_kept() RETURNS trigger LANGUAGE plpgsql "
        "AS $$ BEGIN RAISE 'the history is append-only'; END $$"
    )
    op.execute(
        "CREATE TRIGGER history_is_kept BEFORE UPDATE OR DELETE OR TRUNCATE ON history "
        "EXECUTE FUNCTION history_is_kept()"
    )
