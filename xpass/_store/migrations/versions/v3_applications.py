"""Ledger format 3. Each area has one function, and ``upgrade`` calls them in turn."""

import sqlalchemy as sa
from alembic import context, op

from xpass._store.migrations.format_3 import chains, evidence, people, texts, tray
from xpass._store.migrations.format_3.tables import Tables

revision = "3"
down_revision = "2"


def upgrade() -> None:
    _questions()
    _plain_names()
    _remedies()
    _application_tables()
    _people_tables()
    _application_records()
    _search_indexes()
    _append_only()
    _upkeep()
    _sessions()
    evidence.make_tables()


def _questions() -> None:
    """Keep in the history what a clerk said yes to."""
    op.add_column("documents", sa.Column("subject", sa.Text))
    op.add_column("history", sa.Column("question", sa.Text))


def _plain_names() -> None:
    """Give each word one meaning."""
    op.rename_table("bookings", "commits")
    op.rename_table("concerns", "stored_concerns")
    op.alter_column("messages", "route", new_column_name="queue")
    op.drop_index("replies_by_standing")
    op.alter_column("replies", "standing", new_column_name="handling")
    op.create_index("replies_by_handling", "replies", ["authority", "handling"])


def _remedies() -> None:
    """Keep what to do about a stored case apart from what has happened."""
    for language in ("de", "en"):
        op.add_column("stored_cases", sa.Column(f"{language}_remedy", sa.Text))


def _application_tables() -> None:
    """Make the tables and columns for one record of each application."""
    op.rename_table("applications", "former_applications")
    for name in ("in_turn", "by_standing", "by_check"):
        op.drop_index(f"applications_{name}")
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER INDEX applications_pkey RENAME TO former_applications_pkey")
    names = ("reference", "branch", "product", "standing", "checked_on", "serial", "replaces")
    op.create_table(
        "applications",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("authority", "id")),
        *(sa.Column(name, sa.Text) for name in (*names, "digest", "file_draft")),
        *(sa.Column(f"{name}_at", sa.DateTime, nullable=False) for name in ("added", "changed")),
        *(sa.Column(f"{name}_by", sa.Text, nullable=False) for name in ("added", "changed")),
        *(sa.Column(name, sa.DateTime) for name in ("ended_at", "kept_since")),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer),
        sa.Column("files_erased", sa.Boolean),
        sa.Column("data", sa.LargeBinary),
    )
    waits = '"position" IS NOT NULL'
    _index_of_few("applications_in_turn", waits, "position")
    _index_of_few("applications_by_reference", waits, "reference")
    _index_of_few("applications_by_serial", waits, "serial")
    _index_of_few("applications_by_faulty", waits, "replaces")
    _index_of_few("applications_by_check", waits, "checked_on")
    _index_of_few("applications_by_standing", "standing IS NOT NULL", "standing", "product")
    _index_of_few("applications_kept", "kept_since IS NOT NULL", "kept_since", "ended_at")
    op.create_table(
        "printed_texts",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("authority", "serial")),
        sa.Column("text", sa.Text, nullable=False),
    )
    for name in ("application", "branch", "booklet"):
        op.add_column("documents", sa.Column(name, sa.Text))
    op.add_column(
        "documents", sa.Column("surplus", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.create_index("documents_by_application", "documents", ["authority", "application"])
    _index_of_few("documents_in_surplus", "surplus", "serial")
    op.add_column("history", sa.Column("application", sa.Text))
    op.add_column("history", sa.Column("cause", sa.BigInteger().with_variant(sa.Integer, "sqlite")))
    op.add_column("history", sa.Column("collected_by", sa.Text))
    _index_of_few("history_by_application", "application IS NOT NULL", "application")
    op.add_column(
        "storage_keys", sa.Column("converted", sa.Boolean, nullable=False, server_default=sa.true())
    )
    op.add_column("closed_cases", sa.Column("lapses_at", sa.DateTime))
    op.drop_column("draft_items", "reference")
    op.drop_column("draft_items", "person")


def _people_tables() -> None:
    """Compare people in clear. Of the former digests, only those of photos are carried over."""
    for name in ("birth_name", "birthplace"):
        op.add_column("documents", sa.Column(name, sa.Text))
    in_bytes = sa.Text().with_variant(sa.TEXT(collation="C"), "postgresql")
    for table, name, kind in (("person_keys", "key", sa.Text()), ("name_parts", "part", in_bytes)):
        op.create_table(
            table,
            sa.Column("authority", sa.Text, primary_key=True),
            sa.Column(name, kind, primary_key=True),
            sa.Column("serial", sa.Text, primary_key=True),
            sqlite_with_rowid=False,
        )
    op.create_index("person_keys_by_serial", "person_keys", ["authority", "serial"])
    op.execute(
        "INSERT INTO person_keys "
        "SELECT authority, digest, serial FROM person_marks WHERE trait = 'photo'"
    )


def _application_records() -> None:
    """Give every document and all that waits an application, with what the ledger knows of it."""
    connection, metadata = op.get_bind(), sa.MetaData()
    listed = connection.scalars(sa.text("SELECT authority FROM authorities")).all()
    if listed:
        op.create_index("former_by_serial", "former_applications", ["authority", "serial"])
        metadata.reflect(connection)
    for authority in listed:
        tables = Tables(connection, metadata, authority)
        chains.give_applications(tables)
        texts.recover(tables)
        people.describe(tables)
        tray.keep_unsigned_in_sight(tables)
        tray.let_closings_lapse(tables, context.config.attributes["now"])
    tray.carry_over(connection)
    op.drop_table("former_applications")
    op.drop_table("person_marks")


def _search_indexes() -> None:
    """These come after the tables are reflected, which warns of an index on an expression."""
    _index_of_few("documents_by_birth_date", "birth_date IS NOT NULL", "birth_date")
    lower = sa.text("lower(reference)")
    _index_of_few("documents_by_lower_reference", "reference IS NOT NULL", lower)


def _append_only() -> None:
    """Keep the history's new columns as they are. Like a reason, a question can only be erased."""
    if op.get_bind().dialect.name == "sqlite":
        refuse = "BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END"
    else:
        refuse = "EXECUTE FUNCTION history_is_kept()"
    op.execute(
        "CREATE TRIGGER history_no_other_question BEFORE UPDATE OF question ON history "
        f"FOR EACH ROW WHEN (NEW.question IS NOT NULL) {refuse}"
    )
    op.execute(
        "CREATE TRIGGER history_no_other_application "
        f"BEFORE UPDATE OF application, cause, collected_by ON history {refuse}"
    )


def _upkeep() -> None:
    """Note where a ledger is at home, when it was purged, and whether its key has been saved."""
    op.add_column("authorities", sa.Column("stamp", sa.Text, nullable=False, server_default=""))
    for name in ("home", "replaced_by"):
        op.add_column("authorities", sa.Column(name, sa.Text))
    op.add_column("authorities", sa.Column("purged_at", sa.DateTime))
    op.add_column("storage_keys", sa.Column("saved_as", sa.Text))


def _index_of_few(name: str, condition: str, *columns: str | sa.TextClause) -> None:
    only, table = sa.text(condition), name.partition("_")[0]
    op.create_index(name, table, ["authority", *columns], sqlite_where=only, postgresql_where=only)


def _sessions() -> None:
    """Let API keys expire, and keep who is signed in."""
    op.add_column("api_keys", sa.Column("expires_at", sa.DateTime))
    op.create_table(
        "desk_sessions",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("authority", "digest")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("clerk", "subject", "rights")),
        sa.Column("branch", sa.Text),
        sa.Column("generation", sa.BigInteger, nullable=False),
        *(sa.Column(f"{name}_at", sa.DateTime, nullable=False) for name in ("started", "ends")),
        sa.Column("data", sa.LargeBinary),
    )
