"""Serves the desk on loopback, with no request or response ever written to a temporary file."""

import logging
import os
import socket
import sys
import threading
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from xpass import Office
from xpass._desk.app import create_app
from xpass._desk.guard import HOST, Guard
from xpass._desk.limits import Limits
from xpass._desk.session import Session
from xpass._report import OfficeError, finding

_USUAL_LIMITS = Limits()
_CONNECTIONS = 32
_TICK_SECONDS = 0.25


class Server:
    """One start of the desk. Port 0 takes any free one."""

    def __init__(self, office: Office, port: int = 0, limits: Limits = _USUAL_LIMITS) -> None:
        self._socket = _bind(port)
        self._stopped = threading.Event()
        self._session = Session(office, limits)
        self.guard = Guard(self._socket.getsockname()[1], self._session)
        self.app = create_app(self.guard, limits)
        self.app.wsgi_app = self.guard.under_path(self.app.wsgi_app)  # type: ignore[assignment]

    def run(self) -> None:
        """Answer requests until :meth:`stop` is called or the process is interrupted."""
        # A page of many photos fills the queue for a moment, which is no cause for a warning.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        channels: dict[int, Any] = {}
        server = create_server(
            self.app,
            map=channels,
            sockets=[self._socket],
            ident="xpass",
            connection_limit=_CONNECTIONS,
            inbuf_overflow=sys.maxsize,
            outbuf_overflow=sys.maxsize,
            # Up to here the app refuses with a page; beyond, waitress does so without reading.
            max_request_body_size=2 * self._session.limits.upload_bytes,
        )
        try:
            while not self._stopped.is_set():
                wasyncore.loop(timeout=_TICK_SECONDS, map=channels, count=1)
                self._session.forget_old_searches()
        finally:
            server.task_dispatcher.shutdown()
            wasyncore.close_all(channels)

    def stop(self) -> None:
        """End :meth:`run`, from another thread."""
        self._stopped.set()


def _bind(port: int) -> socket.socket:
    """Listen at once, so that a browser opened before :meth:`Server.run` waits and is served."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise OfficeError(finding("desk.port", port=port, reason=reason)) from None
