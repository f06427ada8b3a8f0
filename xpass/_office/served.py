"""An office with the jobs that only the server has. They are no part of the public surface."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace

from xpass._client.checking import check_in
from xpass._client.pairs import compare_rows
from xpass._intake import CheckResult, Source
from xpass._office.office import Office
from xpass._office.serving import api_keys, repeats, sessions, vitals
from xpass._office.serving.rounds import Rounds
from xpass._office.workstation.rules import context, refusing
from xpass._office.workstation.station import Workstation
from xpass._report import Report, finding
from xpass._results.upkeep import ApiKey


def through(office: Office, name: str) -> Office:
    """Return the same office, noting beside the clerk the API key or sign-in of this name."""
    return _at(office, replace(office._station, ledger=office._station.ledger.through(name)))


def _at(office: Office, station: Workstation) -> Office:
    other = copy.copy(office)
    other._station = station
    return other


class Served:
    """One office, as the server uses it."""

    def __init__(self, office: Office) -> None:
        self.office = office
        self._keys: dict[str, ApiKey] = {}

    def valid_key(self, secret: str) -> ApiKey | None:
        """Return the API key that has this secret, if it is valid."""
        return api_keys.with_secret(self.office._station, self.read_keys(), secret)

    def read_keys(self) -> dict[str, ApiKey]:
        """Read the valid API keys, and remember them."""
        self._keys = valid = api_keys.valid_keys(self.office._station)
        return valid

    def remembered_key(self, secret: str) -> ApiKey | None:
        """Return the API key that had this secret when the ledger last answered."""
        return api_keys.with_secret(self.office._station, self._keys, secret)

    def check_alone(self, source: Source) -> CheckResult:
        """Check applications by the rules and this folder's settings, and say so."""
        station = self.office._station
        checked = check_in(context(station, complaint=None), source, None)
        ruled = refusing(station.settings.checks.refuse)
        rows = (row.having(ruled(row.findings)) for row in compare_rows(checked.rows))
        result = replace(checked.with_rows(rows), own=ruled(checked.own)).public()
        return result.replace(report=Report((finding("service.not-compared"), *result.report)))

    def probe(self) -> set[str]:
        """Return the codes of what keeps the ledger from booking. Raise if it lets nobody in."""
        self.read_keys()
        refusal = self.office._station.ledger.refusal()
        return {refusal.code} if refusal else set()

    @property
    def transport_hangs(self) -> bool:
        """True while a call of the transport is overdue."""
        return self.office._station.channel.calls.hang

    def pulse(self) -> Hashable:
        """Return what differs from the last answer if anything may have been booked."""
        return self.office._station.ledger.pulse()

    def rounds(self, clerk: str) -> Rounds:
        """Return the work that is done unasked, under this name."""
        return Rounds(self.office.as_clerk(clerk)._station, self.tidy)

    def once(self, request: repeats.Request, job: Callable[[Office], str]) -> str:
        """Do a job in one transaction with keeping its answer, or return the kept answer."""
        return repeats.once(
            self.office._station, request, lambda station: job(_at(self.office, station))
        )

    def remembered(self, request: repeats.Request, job: Callable[[Office], str]) -> str:
        """Do a job that has no second effect anyway, and give every repeat the first answer."""
        return repeats.remembered(
            self.office._station, request, lambda station: job(_at(self.office, station))
        )

    def tidy(self) -> None:
        """Delete what is kept too long, and learn of new and revoked API keys."""
        self.read_keys()
        repeats.tidy(self.office._purged())
        sessions.tidy(self.office._station)

    def sign_in(self, clerk: sessions.Clerk) -> str:
        """Begin a session at the desk, and return the secret for its browser."""
        return sessions.begin(self.office._station, clerk)

    def ticket(self, secret: str) -> sessions.Ticket:
        """Return the session that a browser's secret may stand for."""
        return sessions.Ticket(self.office._station, secret)

    def vitals(self) -> vitals.Vitals:
        """Return the numbers that an operator watches."""
        return vitals.vitals(self.office._station, self.office._signer)
