"""What the office shows through its public interface: documents, cases, the tray and the feed."""

from collections import defaultdict

import sqlalchemy as sa

from xpass._store.schema import stored_files

LIVE = ("queued", "sent", "confirmed", "deferred", "shipped", "received", "handed_over")


class Follower:
    """A vendor's program, which knows the office only through its event feed."""

    def __init__(self, limit, **options):
        self.options = options | {"limit": limit}
        self.cursor, self.events, self.states = None, [], {}

    def follow(self, office):
        """Return the new events, having stored each ``state`` by its ``serial``."""
        known, more = len(self.events), True
        while more:
            page = office.events(after=self.cursor, **self.options)
            for event in page.events:
                assert not self.events or self.events[-1].id < event.id, f"{event.id} came twice"
                self.events.append(event)
                self.states[event.serial] = event.state
            self.cursor, more = page.cursor, page.more
        return self.events[known:]


class Books:
    """``cases`` has the postponed ones too. ``waiting`` is the tray, by id."""

    def __init__(self, page_size):
        self.of_documents = Follower(page_size)
        self.of_applications = Follower(page_size, applications=True)
        self.lines, self.history = defaultdict(list), defaultdict(list)
        self.documents, self.waiting, self.cases = {}, {}, ()
        self.with_files, self.serials_left = set(), 0
        self.all_fresh = False

    def read(self, office, *, booked):
        """Read again. Unless something was ``booked``, only the cases can have changed."""
        self.all_fresh = booked
        if booked:
            news = self._follow(office)
            # Listing the tray may void a draft, and so hold its applications.
            while any(one.serial is None or one.application in self.waiting for one in news):
                self.waiting = {one.id: one for one in office.tray.list().applications}
                news = self._follow(office)
            self.documents = {document.serial: document for document in office.status()}
            self.serials_left = office.serials_left()
            with office._station.ledger.read() as tx:
                self.with_files = set(tx.connection.scalars(sa.select(stored_files.c.owner)))
        self.cases = office.attention(postponed=True).cases

    def _follow(self, office):
        news = self.of_applications.follow(office)
        for event in news:
            self.history[event.application].append(event)
            self.lines[event.serial].append(event)
        if any(event.serial for event in news):
            self.of_documents.follow(office)
        return news

    def documents_of(self, entry):
        return [self.documents[passport.serial] for passport in entry.passports]

    def live(self, entry):
        """Return the documents that are on their way to the citizen, or are with them."""
        return [document for document in self.documents_of(entry) if is_live(document)]

    def cases_of(self, serial, *kinds):
        return [c for c in self.cases if serial in c.serials and (c.kind in kinds or not kinds)]

    def is_alive(self, entry):
        """Say whether the office has fulfilled an application, or still means to."""
        return bool(
            entry.id in self.waiting
            or self.live(entry)
            or any(map(self._is_unsettled_rejection, self.documents_of(entry)))
        )

    def _is_unsettled_rejection(self, document):
        """If it comes all the same, the case is about its booklet."""
        serial = document.serial
        if document.surplus and not (document.successor or self.in_force(serial, "dismissed")):
            return self.in_force(serial, "rejected") and not self.in_force(serial, "cancelled")
        return self.cases_of(serial, "rejected")

    def in_force(self, serial, *names):
        undone = {event.undoes for event in self.lines[serial]}
        return [e for e in self.lines[serial] if e.event in names and e.id not in undone]

    def state_since(self, serial):
        events = self.lines[serial]
        others = [place for place, event in enumerate(events) if event.state != events[-1].state]
        return events[others[-1] + 1 if others else 0].at

    def view_of(self, entry):
        """Return all that a clerk sees of an application, for comparing it before and after."""
        waiting = self.waiting.get(entry.id)
        return waiting and (waiting.cells, waiting.files, waiting.standing == "held"), [
            (d.serial, d.state, d.booklet, d.surplus, d.collectable, d.successor)
            for d in self.documents_of(entry)
        ]


def is_live(document):
    given_up = document.surplus or document.booklet in ("voided", "lost")
    return document.state in LIVE and not given_up
