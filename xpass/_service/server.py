"""A service on its port, with TLS or on loopback."""

import ctypes
import platform
import signal
import socket
from pathlib import Path

from xpass._hosts import is_loopback
from xpass._listening import Listener, Tls, listen
from xpass._report import OfficeError, finding
from xpass._service.app import make_app
from xpass._service.service import Service

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_memory_among_threads() -> None:
    """Let each thread reuse what the others have freed. Call this before any thread is started.

    By default glibc gives threads heaps of their own, and each keeps the room of a full order.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


class Server(Listener):
    """It listens from the moment it is made, at ``address``."""

    def __init__(
        self,
        service: Service,
        host: str,
        port: int,
        *,
        tls_cert: Path | None = None,
        tls_key: Path | None = None,
        behind_proxy: bool = False,
        stand_in: bool = False,
    ) -> None:
        tls = Tls(tls_cert, tls_key) if tls_cert else None
        app = make_app(service, behind_proxy=behind_proxy, stand_in=stand_in)
        listening = listen(host, port, protected=bool(tls) or behind_proxy)
        place, port, *_ = listening.getsockname()
        if stand_in and (behind_proxy or not is_loopback(place)):
            listening.close()
            raise OfficeError(finding("service.stand-in-exposed"))
        super().__init__(app, listening, tls)
        self._service = service
        name = f"[{host}]" if ":" in host else host
        self.address = f"{'https' if tls else 'http'}://{name}:{port}"

    def catch_signals(self) -> None:
        """SIGHUP asks for nothing that the service does not do by itself."""
        super().catch_signals()
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: None)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.stop()
        await super().shutdown(sockets)
