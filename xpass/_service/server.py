"""Listening, with TLS or on loopback, until the process is told to stop."""

import ctypes
import ipaddress
import logging
import os
import platform
import signal
import socket
import ssl
from pathlib import Path
from types import FrameType

import uvicorn

from xpass._report import OfficeError, finding
from xpass._service.app import make_app
from xpass._service.service import Service

_STOP_SECONDS = 30
# Longer than the minute for which proxies and most clients keep an idle connection.
_KEEP_ALIVE_SECONDS = 75
_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_memory_among_threads() -> None:
    """Let each thread reuse what the others have freed. Call this before any thread is started.

    By default glibc gives threads heaps of their own, and each keeps the room of a full order.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


class Server(uvicorn.Server):
    """A service on its socket. It listens from the moment it is made, at ``address``."""

    def __init__(
        self,
        service: Service,
        host: str,
        port: int,
        *,
        tls_cert: Path | None = None,
        tls_key: Path | None = None,
        behind_proxy: bool = False,
    ) -> None:
        service.behind_proxy = behind_proxy
        tls = _tls(tls_cert, tls_key) if tls_cert else None
        config = uvicorn.Config(
            make_app(service),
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
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)
        self._service = service
        self._socket = _listen(host, port, protected=bool(tls) or behind_proxy)
        name = f"[{host}]" if ":" in host else host
        self.address = f"{'https' if tls else 'http'}://{name}:{self._socket.getsockname()[1]}"

    def catch_signals(self) -> None:
        """Stop cleanly on SIGTERM and Ctrl+C from now on, even before the first request."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self.handle_exit)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.force_exit = self.should_exit and sig == signal.SIGINT
        self.stop()

    def stop(self) -> None:
        """Take no more requests, and end those that wait for an event."""
        self._service.stopping = self.should_exit = True

    def serve_until_stopped(self) -> None:
        """Answer requests, and at the end finish those that have begun."""
        with self._socket:
            self.run([self._socket])


def _tls(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        reason = error.strerror or type(error).__name__
        raise OfficeError(
            finding("service.bad-tls", file=str(certificate), reason=reason)
        ) from None
    return context


def _listen(host: str, port: int, *, protected: bool) -> socket.socket:
    listener = None
    try:
        family, kind, protocol, _, place = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP
        )[0]
        if not (protected or ipaddress.ip_address(place[0]).is_loopback):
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
