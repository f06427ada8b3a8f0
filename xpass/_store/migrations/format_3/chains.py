"""Giving each chain of reordered and replaced documents its one application."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count

from xpass._store.migrations.format_3.tables import AT_ONCE, NOBODY, Row, Tables

_DUE = ("queued", "sent", "confirmed", "deferred", "shipped", "received")
_ENDINGS = ("rejected", "cancelled", "complained", "complaint_refused", "credited")
_BOOKLET_AFTER = {"received": "here", "handed_over": "handed_over"}
_SERIAL_USED_TWICE = re.compile("(^|; )45: ")

Chain = list[Row]
"""The documents of one application, the latest last."""


def give_applications(tables: Tables) -> None:
    """Make the applications of all documents, and fill the documents' new columns."""
    for chains in _chains(tables):
        serials = [row.serial for chain in chains for row in chain]
        lines, ordered = _lines_in_force(tables, serials), _ordered_from_the_tray(tables, serials)
        former = [
            next((ordered[r.serial] for r in c[::-1] if r.serial in ordered), None) for c in chains
        ]
        applications, documents = [], {}
        for name, chain, kept in zip(_ids(tables, chains, former), chains, former, strict=True):
            branch = next((row.branch for row in chain[::-1] if row.order_key), None)
            for row in chain:
                place = {"application": name, "branch": row.branch if row.order_key else branch}
                documents[row.serial] = place | _booklet(lines.get(row.serial, []))
            surplus = any(documents[row.serial]["surplus"] for row in chain)
            end = None if surplus else _end(chain, lines)
            applications.append(
                {"id": name, "branch": branch, "ended_at": end} | _rest(chain, kept)
            )
        tables.insert("applications", applications)
        tables.update("documents", "serial", documents)


def _chains(tables: Tables) -> Iterator[list[Chain]]:
    """Yield all chains, some at a time. Only the links are held in memory, and they are few."""
    documents, orders = tables["documents"], tables["orders"]
    columns = "serial order_key product reference digest state dismissed successor predecessor"
    query = tables.select("documents", f"{columns} entered_at changed_at")
    query = query.add_columns(orders.c.branch, orders.c.clerk).outerjoin_from(documents, orders)
    linked = _linked(tables)
    for rows in tables.parts(query, "serial"):
        yield [[row] for row in rows if row.serial not in linked]
    groups = [group for serial, group in linked.items() if serial == group[0]]
    for start in range(0, len(groups), AT_ONCE):
        some = groups[start : start + AT_ONCE]
        found = tables.among(query, documents.c.serial, [s for group in some for s in group])
        known = {row.serial: row for row in found}
        yield [_in_sequence([known[s] for s in group if s in known]) for group in some]


def _linked(tables: Tables) -> dict[str, list[str]]:
    """Return for each document that is linked to another the serials of its whole chain."""
    own = tables["documents"].c
    groups: dict[str, list[str]] = {}
    for query in (
        tables.select("documents", "serial successor").where(own.successor.is_not(None)),
        tables.select("documents", "serial predecessor").where(own.predecessor.is_not(None)),
        tables.select("complaints", "serial replacement"),
    ):
        for link in tables.all(query):
            one, other = (groups.setdefault(serial, [serial]) for serial in link)
            if one is not other:
                one += other
                groups |= dict.fromkeys(other, one)
    return groups


def _in_sequence(rows: Chain) -> Chain:
    before = {row.serial: row.predecessor for row in rows}

    def depth(serial: str | None) -> int:
        steps = 0
        while serial in before and steps <= len(rows):
            serial, steps = before[serial], steps + 1
        return steps

    return sorted(rows, key=lambda row: (depth(row.serial), row.entered_at, row.serial))


def _ordered_from_the_tray(tables: Tables, serials: Sequence[str]) -> dict[str, Row]:
    own = tables["former_applications"].c
    query = tables.select("former_applications").where(own.standing != "purged")
    return {row.serial: row for row in tables.among(query, own.serial, serials)}


def _ids(tables: Tables, chains: Sequence[Chain], former: Sequence[Row | None]) -> list[str]:
    """A new id follows from the first serial, so a backup of the same ledger gets the same one."""
    ids = [row.id if row else "" for row in former]
    for attempt in count():
        seeds = {n: f"{attempt} {chains[n][0].serial}" for n, name in enumerate(ids) if not name}
        if not seeds:
            break
        new = {hashlib.sha256(seed.encode()).hexdigest()[:12]: n for n, seed in seeds.items()}
        for table in ("applications", "former_applications"):
            for row in list(tables.among(tables.select(table, "id"), tables[table].c.id, [*new])):
                del new[row.id]
        for name, n in new.items():
            ids[n] = name
    return ids


def _rest(chain: Chain, former: Row | None) -> dict[str, object]:
    """Return an application's other columns. What is encrypted is bound to the id that it keeps."""
    first, last = chain[0], chain[-1]
    values = {
        "reference": next(filter(None, (row.reference for row in chain[::-1])), None),
        "product": last.product,
        "revision": former.revision if former else 1,
        "added_at": former.added_at if former else first.entered_at,
        "added_by": former.added_by if former else first.clerk or last.clerk or NOBODY,
        "changed_at": last.entered_at,
        "changed_by": last.clerk or NOBODY,
    }
    if former is None or former.data is None:
        return values | dict.fromkeys(("data", "kept_since", "digest"))
    (digest,) = (row.digest for row in chain if row.serial == former.serial)
    return values | {"data": former.data, "kept_since": former.changed_at, "digest": digest}


def _end(chain: Chain, lines: dict[str, list[Row]]) -> datetime | None:
    """Return when the last thing that was due for these documents was done, if it is."""
    for row in chain:
        if row.state in _DUE or (row.state == "rejected" and not (row.dismissed or row.successor)):
            return None
    own = (line for row in chain if row.dismissed for line in lines[row.serial])
    times: list[datetime] = [line.at for line in own if line.event == "dismissed"]
    return max(times + [row.changed_at for row in chain])


def _lines_in_force(tables: Tables, serials: Sequence[str]) -> dict[str, list[Row]]:
    """Return each document's lines that are not undone, oldest first."""
    line, reply, complaint = (tables[name].c for name in ("history", "replies", "complaints"))
    its_reply = (reply.authority == line.authority) & (reply.id == line.reply)
    its_complaint = (complaint.authority == line.authority) & (complaint.serial == line.serial)
    stated = tables.select("complaints", "whereabouts").limit(1)
    stated = stated.where(its_complaint, line.message == "R" + complaint.order_key)
    query = tables.select("history", "id serial at event reason undoes")
    query = query.add_columns(reply.processing_number, stated.scalar_subquery().label("stated"))
    query = query.outerjoin_from(tables["history"], tables["replies"], its_reply)
    rows = sorted(tables.among(query, line.serial, serials), key=lambda row: row.id)
    undone = {row.undoes for row in rows}
    lines: dict[str, list[Row]] = {}
    for row in rows:
        if row.id not in undone:
            lines.setdefault(row.serial, []).append(row)
    return lines


def _booklet(lines: Sequence[Row]) -> dict[str, object]:
    """Say where a document's booklet is, and whether nobody is to get it."""
    booklet, complained, shipped, withdrawn = None, False, False, False
    for line in lines:
        event = line.event
        if event == "complained" and not complained:
            booklet, complained = "lost" if line.stated == "Dokument fehlt" else "voided", True
        booklet = _BOOKLET_AFTER.get(event, booklet)
        shipped |= event == "shipped"
        withdrawn |= shipped and event == "cancelled"
    ended = booklet == "here" and any(
        line.event in _ENDINGS and not _answers_a_copy(line, lines) for line in lines
    )
    return {"booklet": booklet, "surplus": ended if booklet else withdrawn}


def _answers_a_copy(line: Row, lines: Sequence[Row]) -> bool:
    """Tell a rejection that only means that the producer has had the order before."""
    resent = any(other.event == "resent" for other in lines)
    used = bool(_SERIAL_USED_TWICE.search(line.reason or ""))
    made = any(
        other.event != "rejected" and other.processing_number not in (None, line.processing_number)
        for other in lines
    )
    return bool(line.event == "rejected") and ((resent and used) or (made and (resent or used)))
