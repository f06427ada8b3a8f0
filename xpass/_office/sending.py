"""Sealing a draft and booking it with its messages in one transaction."""

from functools import partial
from pathlib import Path

from xpass._client.drafts import Draft, refuse_foreign
from xpass._client.sealing import Sealer
from xpass._ledger import ordering, outgoing
from xpass._office import keys
from xpass._office.dispatch import flush
from xpass._office.files import write_through
from xpass._office.results import Dispatch, SentMessage
from xpass._office.site import Site
from xpass._report import Report
from xpass._wire import Schema
from xpass.security import Signer


def send(site: Site, draft: Draft, signer: Signer, plain_xml: Path | None) -> Dispatch:
    """Sign, book and offer one order. Once it is booked, nothing raises."""
    settings = site.settings
    refuse_foreign(draft, settings.authority, site.ledger_name)
    sealer = Sealer(
        signer,
        keys.load_trust(site.folder, settings),
        keys.load_algorithms(settings),
        Schema(site.folder / settings.schemas) if settings.schemas else None,
    )
    order = draft.order()
    sealed = sealer.seal(order, site.now(), partial(_keep_plain, plain_xml) if plain_xml else None)
    follows = {item.serial: item.follows for item in draft._items if item.follows}
    drawn = {item.serial for item in draft._items if item.serial != item.entry.serial}
    route = site.route()
    with site.ledger.write() as book:
        ordering.book_order(book, order, draft._running, follows=follows, drawn=drawn)
        for message in sealed:
            outgoing.queue(
                book,
                draft.key,
                complaint=message.id != draft.key,
                name=message.id,
                route=route,
                xml=message.xml,
                label=message.label,
            )
    failures = flush(site, sealed)
    own, *complaints = (
        SentMessage(
            id=message.id,
            number=draft.number,
            product=draft.product,
            serials=draft.serials,
            file=site.folders.path_of(message.id) if site.folders else None,
            queued=message.id in failures,
            references={str(a.serial): a.reference for a in order.applications if a.reference},
        )
        for message in sealed
    )
    report = Report(tuple(failures[message.id] for message in sealed if message.id in failures))
    return Dispatch((own,), tuple(complaints), report)


def _keep_plain(folder: Path, name: str, xml: bytes) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_through(folder / f"{name}.xml", xml, private=True)
