"""One connection to PostgreSQL: in UTF-8, with TLS if it leaves this machine, and never stuck."""

import os
import platform
import re
import time
from collections.abc import Callable, Mapping
from functools import partial
from itertools import zip_longest
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import make_conninfo
from psycopg.pq import TransactionStatus

from xpass import _waiting
from xpass._hosts import is_loopback
from xpass._report import LedgerError, finding
from xpass._store.silence import SILENT

# With these, a server that has vanished from the network is noticed within a minute.
_NETWORK_LIMITS = {
    "connect_timeout": "15",
    "keepalives_idle": "20",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "50000",
}
_PLACE = ("host", "hostaddr", "port")
_ALLOW_CLEAR_TEXT = ("disable", "allow", "prefer")
# After FATAL, a server refuses the login. It then names the encryption, which is not at fault.
_ABOUT_TLS = re.compile(r"(?!.*FATAL).*(SSL|certificate)")

_T = TypeVar("_T")

BEGIN_SECONDS = 30.0
"""How long a server may take to begin a transaction. A frozen one keeps its connections open."""
STATEMENT_SECONDS = 600.0
"""How long it may be silent within one, which is longer than any wait for a lock."""


class _Connection(psycopg.Connection[Any]):
    def wait(self, gen: PQGen[_T], *given: Any, **named: Any) -> _T:
        return super().wait(self._in_time(gen), *given, **named)

    def _in_time(self, steps: PQGen[_T]) -> PQGen[_T]:
        """Pass on the steps of an exchange. Psycopg resumes it ten times a second at least."""
        idle = self.pgconn.transaction_status == TransactionStatus.IDLE
        limit, heard_at = BEGIN_SECONDS if idle else STATEMENT_SECONDS, time.monotonic()
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif _waiting.is_over(silent := time.monotonic() - heard_at) or silent >= limit:
                    _waiting.give_up()
                    self.pgconn.finish()
                    raise psycopg.OperationalError(SILENT)
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]


def connect(given: Mapping[str, Any]) -> psycopg.Connection[Any]:
    """Connect with a URL's options, and with the ``context`` that SQLAlchemy adds to them."""
    name = {"fallback_application_name": f"xpass {os.getpid()}@{platform.node()}"}
    options: dict[str, Any] = {**_NETWORK_LIMITS, **name, **given, "client_encoding": "UTF8"}
    context = options.pop("context", None)
    in_force = _in_force(options)
    # Psycopg does not read service files, and could go to PGHOST instead of the host judged here.
    options |= {key: in_force.get(key, "") for key in _PLACE}
    needs_tls = "sslmode" not in given and _leaves_this_machine(in_force)
    if needs_tls and in_force.get("sslmode", "prefer") in _ALLOW_CLEAR_TEXT:
        options["sslmode"] = "require"
    try:
        # Behind a pooler, the next transaction may run where a statement was never prepared.
        opening = partial(
            _Connection.connect, make_conninfo(**options), context=context, prepare_threshold=None
        )
        connection = _within_patience(opening) if _waiting.is_served() else opening()
    except psycopg.OperationalError as error:
        reason = str(error).partition("\n")[0]
        if needs_tls and _ABOUT_TLS.match(reason):
            raise LedgerError(finding("ledger.no-tls", reason=reason)) from None
        raise
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        connection.close()
        raise LedgerError(finding("ledger.not-utf8", encoding=encoding))
    return connection


def _within_patience(opening: Callable[[], _Connection]) -> _Connection:
    call, start = _waiting.BackgroundCall(opening), time.monotonic()
    while not call.ends_within(_waiting.MOMENT):
        if _waiting.is_over(time.monotonic() - start):
            _waiting.give_up()
            raise psycopg.OperationalError(SILENT)
    return call.wait()


def _in_force(options: Mapping[str, Any]) -> dict[str, str]:
    """Return the options as libpq completes them from a service file and the environment.

    It tells them only for a connection. An invalid option ends this one before it looks for a host.
    """
    stopped = make_conninfo(**{**options, "target_session_attrs": "invalid"})
    attempt = psycopg.pq.PGconn.connect_start(stopped.encode())
    try:
        return {one.keyword.decode(): os.fsdecode(one.val) for one in attempt.info if one.val}
    finally:
        attempt.finish()


def _leaves_this_machine(options: Mapping[str, str]) -> bool:
    """Say whether any of the hosts is another. An address counts in the place of its name."""
    hosts, addresses = (options.get(key, "").split(",") for key in ("host", "hostaddr"))
    return not all(_is_here(address or host) for host, address in zip_longest(hosts, addresses))


def _is_here(host: str | None) -> bool:
    return not host or host.startswith(("/", "@")) or is_loopback(host)
