"""Ledger format 3. Each area has one function, and ``upgrade`` calls them in turn."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    _questions()
    _stricter_rules()
    _plain_names()
    _remedies()


def _questions() -> None:
    """Keep in the history what a clerk said yes to. Like a reason, it can only be erased."""
    op.add_column("documents", sa.Column("subject", sa.Text))
    op.add_column("history", sa.Column("question", sa.Text))
    if op.get_bind().dialect.name == "sqlite":
        refuse = "BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END"
    else:
        refuse = "EXECUTE FUNCTION history_is_kept()"
    op.execute(
        "CREATE TRIGGER history_no_other_question BEFORE UPDATE OF question ON history "
        f"FOR EACH ROW WHEN (NEW.question IS NOT NULL) {refuse}"
    )


def _stricter_rules() -> None:
    """Have each waiting application checked again before it is counted or its draft is signed."""
    op.execute("UPDATE applications SET checked_on = '' WHERE checked_on IS NOT NULL")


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
