"""An office with the jobs that only the server has. They are no part of the public surface."""

import copy
from collections.abc import Callable
from dataclasses import replace

from xpass._office.office import Office
from xpass._office.serving import api_keys, repeats, vitals
from xpass._office.workstation.station import Workstation
from xpass._results.upkeep import ApiKey


def through(office: Office, name: str) -> Office:
    """Return the same office, noting beside the clerk the API key or sign-in of this name."""
    other = copy.copy(office)
    other._station = replace(office._station, ledger=office._station.ledger.through(name))
    return other


class Served:
    """One office, as the server uses it."""

    def __init__(self, office: Office) -> None:
        self.office = office

    def valid_key(self, secret: str) -> ApiKey | None:
        """Return the API key that has this secret, if it is valid."""
        return api_keys.valid_key(self.office._station, secret)

    def once(self, request: repeats.Request, job: Callable[[Office], str]) -> str:
        """Do a job in one transaction with keeping its answer, or return the kept answer."""
        return repeats.once(self.office._station, request, lambda station: job(self._at(station)))

    def remembered(self, request: repeats.Request, job: Callable[[Office], str]) -> str:
        """Do a job that has no second effect anyway, and give every repeat the first answer."""
        return repeats.remembered(
            self.office._station, request, lambda station: job(self._at(station))
        )

    def tidy(self) -> None:
        """Delete what is kept too long."""
        repeats.tidy(self.office._purged())

    def vitals(self) -> vitals.Vitals:
        """Return the numbers that an operator watches."""
        return vitals.vitals(self.office._station, self.office._signer)

    def _at(self, station: Workstation) -> Office:
        other = copy.copy(self.office)
        other._station = station
        return other
