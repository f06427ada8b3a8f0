"""Serves one person's desk on loopback."""

from a2wsgi import WSGIMiddleware

from xpass import Office
from xpass._desk.app import create_app
from xpass._desk.guard import HOST, Guard
from xpass._desk.limits import Limits
from xpass._desk.session import Session
from xpass._listening import Listener, listen
from xpass._report import OfficeError, finding

_USUAL_LIMITS = Limits()


class Server(Listener):
    """One start of the desk. Port 0 takes any free one.

    It listens at once, so that a browser that is opened before it serves waits for it.
    """

    def __init__(self, office: Office, port: int = 0, limits: Limits = _USUAL_LIMITS) -> None:
        try:
            listening = listen(HOST, port)
        except OfficeError as error:
            reason = error.report.findings[0].values["reason"]
            raise OfficeError(finding("desk.port", port=port, reason=reason)) from None
        self._session = Session(office, limits)
        self.guard = Guard(listening.getsockname()[1], self._session)
        self.app = create_app(self.guard, limits)
        self.app.wsgi_app = self.guard.under_path(self.app.wsgi_app)  # type: ignore[assignment]
        super().__init__(WSGIMiddleware(self.app), listening)  # type: ignore[arg-type]

    async def on_tick(self, counter: int) -> bool:
        self._session.forget_old_searches()
        return await super().on_tick(counter)
