"""The offices of one process, which it keeps in step with their folders."""

import asyncio
import hmac
import logging
import re
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path

from xpass._files import read_secret
from xpass._office.exchange.dispatch import error_name
from xpass._office.office import Office
from xpass._office.served import Served
from xpass._office.workstation.channel import ANSWER_SECONDS
from xpass._report import OfficeError, finding
from xpass._service.capacity import Capacity
from xpass._service.folders import Folder, Folders
from xpass._service.limits import RequestError
from xpass._service.metrics import Metrics
from xpass._service.tenant import Tenant

_log = logging.getLogger("xpass.service")

FOLLOW_SECONDS = 2.0
_SHORTEST_TOKEN = 20


def read_token(file: Path) -> bytes:
    """Return the operator's token."""
    with suppress(ValueError):
        if re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", token := read_secret(file).strip()):
            return token.encode()
    raise OfficeError(finding("service.bad-token", file=str(file), limit=_SHORTEST_TOKEN))


class Service:
    """Serves ``offices`` that are open, and those of some ``folders``.

    ``interval`` is the timer's, in seconds, and 0 turns it off. The file ``metrics_token`` holds
    what an operator shows to get the metrics of all.
    """

    def __init__(
        self,
        offices: Sequence[Office] = (),
        folders: Folders | None = None,
        *,
        interval: float = 0,
        metrics_token: Path | None = None,
    ) -> None:
        self.capacity = Capacity()
        self.metrics = Metrics()
        self._metrics_token = metrics_token
        self._given, self._folders, self._interval = offices, folders, interval
        self._known: dict[Path, Folder] = {}
        self._tenants: dict[Path, tuple[Tenant, asyncio.Task[None]]] = {}
        self._stopping = False

    @property
    def tenants(self) -> list[Tenant]:
        """All offices, also those that cannot be served."""
        return [tenant for tenant, _ in self._tenants.values()]

    def tenant(self, name: str) -> Tenant | None:
        """Return an authority's office. Of two folders with one name, it is the one that works."""
        named = (one for one in self.tenants if one.name == name)
        return max(named, key=lambda one: one.is_wanted, default=None)

    async def open(self, authority: str) -> tuple[Tenant, Served]:
        """Return an authority's office. Another process may be serving it already, hence 503."""
        if (tenant := self.tenant(authority)) is None:
            raise RequestError(503, finding("service.not-served", authority=authority))
        return tenant, await tenant.open()

    def is_operator(self, secret: str) -> bool:
        """Say whether this is the operator's token, which may be changed at any time."""
        with suppress(OSError, OfficeError):
            token = read_token(self._metrics_token) if self._metrics_token else None
            return token is not None and hmac.compare_digest(token, secret.encode())
        return False

    def stop(self) -> None:
        """End the timers and the requests that wait for an event, and shorten every other wait."""
        self._stopping = True
        self.capacity.stop()
        for tenant, work in self._tenants.values():
            tenant.news.end()
            work.cancel()

    @asynccontextmanager
    async def running(self, _app: object) -> AsyncIterator[None]:
        """Work for the offices. At the end, a call of a transport gets its usual time."""
        for office in self._given:
            self._add(office.folder, office.settings.authority, partial(lambda one: one, office))
        following = asyncio.create_task(self._follow(self._folders)) if self._folders else None
        if self._folders:
            self._bring_in_step(self._folders.look())
        yield
        if following:
            following.cancel()
        self.stop()
        if jobs := self.capacity.jobs:
            await asyncio.wait(jobs, timeout=ANSWER_SECONDS + 1)
        for path in [*self._known]:
            self._remove(path)
        self.capacity.threads.shutdown(wait=False)

    async def _follow(self, folders: Folders) -> None:
        """While the directory cannot be listed, the offices that are known go on."""
        loop, trouble = asyncio.get_running_loop(), ""
        while True:
            await asyncio.sleep(FOLLOW_SECONDS)
            before, trouble = trouble, ""
            try:
                self._bring_in_step(await loop.run_in_executor(self.capacity.threads, folders.look))
            except Exception as error:  # the next look must come whatever went wrong
                trouble = error_name(error)
            if trouble != before:
                _log.warning("The office folders: %s", trouble or "they can be read again")

    def _bring_in_step(self, found: dict[Path, Folder]) -> None:
        if self._stopping:
            return
        for path in [path for path, folder in self._known.items() if found.get(path) != folder]:
            _log.info(
                "%s %s", self._known[path].name, "has changed" if path in found else "is gone"
            )
            self._remove(path)
        for path, folder in found.items():
            if path not in self._known:
                self._known[path] = folder
                for fault in folder.faults:  # they are about settings, and so name no citizen
                    _log.warning("%s %s", folder.name, fault.message())
                opener = partial(Office, path) if folder.settings else None
                self._add(path, folder.name, opener, folder.codes)

    def _add(
        self,
        path: Path,
        name: str,
        opener: Callable[[], Office] | None,
        troubles: frozenset[str] = frozenset(),
    ) -> None:
        tenant = Tenant(name, self.capacity, opener, troubles)
        head_start = len(self._tenants) * 0.618 % 1  # spreads any number of timers evenly
        self._tenants[path] = tenant, asyncio.create_task(tenant.work(self._interval, head_start))

    def _remove(self, path: Path) -> None:
        """The requests that are under way finish with the office as it was."""
        del self._known[path]
        tenant, work = self._tenants.pop(path)
        tenant.news.end()
        work.cancel()
        if tenant.served:
            tenant.served.office.close()
