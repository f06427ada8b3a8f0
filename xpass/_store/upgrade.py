"""Running the migrations. Alembic is loaded only when a ledger is new or old."""

from datetime import UTC, datetime
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from xpass._locks import ThreadLock
from xpass._store import people

_ONE_AT_A_TIME = ThreadLock()  # Alembic keeps the running migration in module state


def upgrade(connection: Connection, now: datetime | None = None) -> None:
    """Bring the tables to the newest format, inside the caller's transaction."""
    now = now or datetime.now(UTC)
    config = Config(attributes={"connection": connection, "now": now})
    folder = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    with _ONE_AT_A_TIME:
        command.upgrade(config, "head")
    people.index_anew(connection, now)
