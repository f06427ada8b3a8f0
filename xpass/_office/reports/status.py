"""Listing documents, each with the deadline's case that it is in."""

from contextlib import closing
from dataclasses import replace

from xpass._office.cases import attention
from xpass._office.documents import queries
from xpass._office.documents.queries import Filter, Window
from xpass._office.workstation.station import Workstation
from xpass._results.documents import Document, Page
from xpass._store.transaction import Transaction
from xpass.records._states import FINISHED


def documents(
    station: Workstation,
    tx: Transaction,
    wanted: Filter,
    window: Window = queries.WHOLE,
    *,
    overdue: bool = False,
) -> Page[Document]:
    """Return the documents that meet the filter, or only the overdue ones among them."""
    if overdue:
        wanted = replace(wanted, serials=attention.overdue(station, tx, wanted.serials).keys())
    query = queries.documents_query(tx, wanted)
    with closing(queries.document_rows(tx, query, window)) as rows:
        found = [queries.document(row) for row in rows]
    late = attention.overdue(
        station, tx, [one.serial for one in found if one.state not in FINISHED]
    )
    listed = [one.replace(overdue=late[one.serial]) if one.serial in late else one for one in found]
    return window.page(tx, query, listed)
