"""The numbers of an office that an operator watches."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from xpass._office.cases import attention
from xpass._office.exchange import outgoing
from xpass._office.workstation.station import Workstation
from xpass._report import XPassError
from xpass.records._case_kinds import CaseKind

if TYPE_CHECKING:
    from xpass.security import Signer


@dataclass(frozen=True)
class Vitals:
    """The numbers that an operator watches.

    ``expiries`` are those of certificates, by role. Of the listed signers', it is the first.
    """

    queued: int
    cases: Mapping[CaseKind, int]
    expiries: Mapping[str, datetime]


def vitals(station: Workstation, signer: "Signer | None") -> Vitals:
    """Measure the office. A certificate that cannot be read is left out, and is a case."""
    from xpass._office.workstation import keys, own_key
    from xpass.security._certificates import holders, read_certificates

    with station.ledger.read() as tx:
        queued = len(outgoing.queued(tx))
    expiries: dict[str, datetime] = {}
    with suppress(XPassError, OSError):
        for own in (signer.certificates if signer else own_key.known_certificates(station))[:1]:
            expiries["authority"] = own.not_valid_after_utc
    names = () if station.settings.receive_only else station.settings.key.signers
    if listed := keys.read_signers(station.folder, names)[0]:
        expiries["signer"] = min(one.certificates[0].not_valid_after_utc for one in listed)
    with suppress(XPassError):
        keys.load_trust(station.folder, station.settings)
        files = (station.folder / name for name in station.settings.trust.producer)
        ends = [one.not_valid_after_utc for f in files for one in holders(read_certificates(f))]
        expiries |= {"producer": max(ends)} if ends else {}
    return Vitals(queued, attention.count(station, signer), expiries)
