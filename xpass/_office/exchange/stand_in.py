"""Letting the stand-in producer answer a sandbox office."""

from xpass._office.exchange import dispatch
from xpass._office.workstation.station import Workstation
from xpass._report import OfficeError, finding
from xpass.sandbox import Behaviour, Producer, Round


def play_producer(station: Workstation, behaviour: Behaviour | None) -> Round:
    """Offer what is queued, and answer all that is then in the outbox."""
    if not station.settings.sandbox:
        raise OfficeError(finding("sandbox.real-office", file=str(station.folder)))
    dispatch.flush(station)
    named = station.settings.transport
    producer = Producer(station.folder, outbox=named.outbox, inbox=named.inbox)
    return producer.run(behaviour or Behaviour())
