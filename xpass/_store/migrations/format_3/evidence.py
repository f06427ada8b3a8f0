"""The tables that show who did what: signatures, the authority's rules and the access log."""

import sqlalchemy as sa
from alembic import op


def make_tables() -> None:
    """Make them all. A signing of format 2 stays without a signature."""
    _signatures()
    _rules()
    _accesses()
    _unchangeable()


def _signatures() -> None:
    for name in ("sent_by", "certificates", "signatures"):
        op.add_column("signings", sa.Column(name, sa.Text))
    op.add_column("orders", sa.Column("signing_digest", sa.Text))
    op.execute(
        "UPDATE orders SET signing_digest = '' "
        "WHERE (authority, key) IN (SELECT authority, order_key FROM signings)"
    )


def _rules() -> None:
    op.create_table(
        "declarations",
        *_keys("id"),
        *_texts("host", "path", "stamp", "digest", "refuse", "clerk"),
        sa.Column("four_eyes", sa.Boolean, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("forgotten_at", sa.DateTime),
        sa.Column("forgotten_by", sa.Text),
    )
    op.create_table(
        "listed_signers",
        *_keys("declaration", "file", "fingerprint"),
        *_texts("subject", "certificates"),
    )
    op.create_table(
        "withdrawn_signers",
        *_keys("fingerprint"),
        *_texts("subject", "declaration", "clerk"),
        sa.Column("at", sa.DateTime, nullable=False),
    )


def _accesses() -> None:
    # On PostgreSQL two authorities may use the same id, so that a moved ledger keeps its ids.
    shared = op.get_bind().dialect.name == "postgresql"
    op.create_table(
        "accesses",
        sa.Column("authority", sa.Text, nullable=False, primary_key=shared),
        sa.Column(
            "id", sa.BigInteger if shared else sa.Integer, primary_key=True, autoincrement=True
        ),
        sa.Column("at", sa.DateTime, nullable=False),
        *_texts("clerk", "application"),
        *(sa.Column(name, sa.Text) for name in ("via", "serial")),
    )
    op.create_index("accesses_by_time", "accesses", ["authority", "at"])
    op.create_index("accesses_by_application", "accesses", ["authority", "application", "at"])


def _unchangeable() -> None:
    """The purge deletes old accesses, so only changing them is refused."""
    refuse = "BEGIN SELECT RAISE(ABORT, 'evidence cannot be changed'); END"
    delete = "DELETE"
    if op.get_bind().dialect.name == "postgresql":
        refuse, delete = "EXECUTE FUNCTION evidence_is_kept()", "DELETE OR TRUNCATE"
        op.execute(
            "CREATE FUNCTION evidence_is_kept() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN RAISE 'evidence cannot be changed'; END $$"
        )
    op.execute(f"CREATE TRIGGER signings_no_update BEFORE UPDATE ON signings {refuse}")
    op.execute(f"CREATE TRIGGER signings_no_delete BEFORE {delete} ON signings {refuse}")
    op.execute(f"CREATE TRIGGER accesses_no_update BEFORE UPDATE ON accesses {refuse}")


def _keys(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, primary_key=True) for name in ("authority", *names)]


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]
