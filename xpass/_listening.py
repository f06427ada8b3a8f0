"""The HTTP server of ``serve`` and ``desk``: its socket, its TLS and its connections.

Uvicorn speaks HTTP. It has no limit on the number of connections, or on the time for a request's
head, and it reads a certificate only once. So the connections are accepted here.
"""

import asyncio
import logging
import os
import signal
import socket
import ssl
import sys
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from xpass._files import version_of
from xpass._hosts import is_loopback
from xpass._report import OfficeError, finding

_log = logging.getLogger("xpass.service")

CONNECTIONS = 4096
HEAD_SECONDS = 10.0
"""For the TLS handshake, and again for the head of the first request."""
STOP_SECONDS = 30
# Longer than the minute for which proxies and most clients keep an idle connection.
_KEEP_ALIVE_SECONDS = 75
_LAST_BYTES_SECONDS = 1.0


class Tls:
    """A certificate with its key, which is read again when either file changes."""

    def __init__(self, certificate: Path, key: Path | None) -> None:
        self._files = certificate, key
        self._version = self._versions()
        self._context = self._read()

    def context(self) -> ssl.SSLContext:
        """Return the newest pair that could be used. A renewal writes two files, one by one."""
        if (version := self._versions()) != self._version:
            self._version = version
            try:
                self._context = self._read()
                _log.info("The TLS certificate was read again.")
            except OfficeError:
                _log.warning("The changed TLS files cannot be used, so the former ones stay.")
        return self._context

    def _versions(self) -> Hashable:
        return tuple(file and version_of(file) for file in self._files)

    def _read(self) -> ssl.SSLContext:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(*self._files, password="")
        except OSError as error:
            reason = error.strerror or type(error).__name__
            fault = finding("service.bad-tls", file=str(self._files[0]), reason=reason)
            raise OfficeError(fault) from None
        return context


def listen(host: str, port: int, *, protected: bool = False) -> socket.socket:
    """Open a port. Unless TLS or a proxy makes it ``protected``, it must be on loopback."""
    listener = None
    try:
        family, kind, protocol, _, place = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP
        )[0]
        if not (protected or is_loopback(str(place[0]))):
            raise OfficeError(finding("service.needs-tls", host=host))
        listener = socket.socket(family, kind, protocol)
        if os.name == "posix":  # on Windows this option would let two services share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(place)
        listener.listen(1024)
    except (OSError, UnicodeError) as error:
        if listener:
            listener.close()
        reason = getattr(error, "strerror", None) or type(error).__name__
        refusal = finding("service.cannot-listen", host=host, number=port, reason=reason)
        raise OfficeError(refusal) from None
    return listener


class _Connection(H11Protocol):
    """A connection that is cut off when the other side lets it wait."""

    def __init__(self, server: "Listener") -> None:
        super().__init__(server.config, server.server_state, server.lifespan.state)
        self._server = server
        self._timer: asyncio.TimerHandle | None = None
        self.opening: asyncio.Task[None] | None = None

    @property
    def is_idle(self) -> bool:
        return not self.cycle or self.cycle.response_complete or self.flow.write_paused

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._end_after(HEAD_SECONDS)

    def on_response_complete(self) -> None:
        self._wait_for_the_other_side()
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._wait_for_the_other_side()

    def shutdown(self) -> None:
        super().shutdown()
        self._end_after(_LAST_BYTES_SECONDS)  # TLS would wait for the client to close too

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._server.open.pop(self, None)
        if self._timer:
            self._timer.cancel()

    def end(self) -> None:
        self._server.open.pop(self, None)
        if self.transport:
            self.transport.abort()
        elif self.opening:
            self.opening.cancel()

    def _wait_for_the_other_side(self) -> None:
        if self._server.open.pop(self, False) is None:
            self._server.open[self] = None  # the longest idle comes first
            stopping = self._server.should_exit
            self._end_after(_LAST_BYTES_SECONDS if stopping else _KEEP_ALIVE_SECONDS + HEAD_SECONDS)

    def _end_after(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(seconds, self._end_if_idle)

    def _end_if_idle(self) -> None:
        if self.is_idle:
            self.end()


class Listener(uvicorn.Server):
    """Serves an ASGI application on a socket that listens already."""

    def __init__(self, app: Any, listening: socket.socket, tls: Tls | None = None) -> None:
        config = uvicorn.Config(
            app,
            interface="asgi3",
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="on",
            log_config=None,
            # Its warnings are about the clients' habits, and its access log would hold addresses.
            log_level=logging.ERROR,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=STOP_SECONDS,
        )
        config.load()
        super().__init__(config)
        self._socket, self._tls = listening, tls
        self.open: dict[_Connection, None] = {}

    def catch_signals(self) -> None:
        """Stop cleanly on SIGTERM and Ctrl+C from now on, even before the first request."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.handle_exit)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.force_exit = self.should_exit and sig == signal.SIGINT
        self.stop()

    def stop(self) -> None:
        """Take no more requests. Any thread may call this."""
        self.should_exit = True

    def serve_until_stopped(self) -> None:
        """Answer requests, and at the end finish those that have begun."""
        with self._socket:
            self.run([])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._accepting = asyncio.create_task(self._accept(_most_connections()))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._accepting.cancel()
        await asyncio.wait([self._accepting])
        for connection in [one for one in self.open if not one.transport]:
            connection.end()
        await super().shutdown([self._socket])

    async def _accept(self, most: int) -> None:
        loop = asyncio.get_running_loop()
        self._socket.setblocking(False)
        while True:
            try:
                accepted, _ = await loop.sock_accept(self._socket)
            except OSError:  # the client has left, or no descriptor is free
                await asyncio.sleep(0.05)
                continue
            if len(self.open) >= most:
                if not (idle := next((one for one in self.open if one.is_idle), None)):
                    accepted.close()
                    continue
                idle.end()
            connection = _Connection(self)
            self.open[connection] = None
            connection.opening = asyncio.create_task(self._open(connection, accepted))
            await asyncio.sleep(0)  # a flood of clients must leave time for the others

    async def _open(self, connection: _Connection, accepted: socket.socket) -> None:
        tls, seconds = (self._tls.context(), HEAD_SECONDS) if self._tls else (None, None)
        try:
            with suppress(OSError):
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: connection,
                    accepted,
                    ssl=tls,
                    ssl_handshake_timeout=seconds,
                )
        finally:
            if not connection.transport:
                self.open.pop(connection, None)


def _most_connections() -> int:
    """Ask for enough descriptors, and leave half of them to ledgers and files."""
    if sys.platform == "win32":
        return CONNECTIONS
    import resource

    allowed, highest = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * CONNECTIONS if highest < 0 else min(2 * CONNECTIONS, highest)
    if 0 <= allowed < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, highest))
    return wanted // 2
