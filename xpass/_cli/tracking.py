"""The command that says where documents stand."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import click

from xpass import State
from xpass._cli.list_options import csv_option, filter_options
from xpass._cli.opening import open_office
from xpass._cli.options import command
from xpass._cli.output import answer, file_output, say, show, show_table, wants_json, when, words
from xpass._json.following import StatusResult
from xpass._office.reports.listings import write_records
from xpass._report import LedgerError, Phrase, finding, locale_language
from xpass._results.documents import Document, Event, Page


def _days(_: click.Context, __: click.Parameter, days: int | None) -> timedelta | None:
    return None if days is None else timedelta(days=days)


_DAYS: dict[str, Any] = {"metavar": "DAYS", "type": click.IntRange(0, 36_500), "callback": _days}


@command("help.status")
@click.argument("term", metavar="[SERIAL|ORDER|NAME]", required=False)
@click.option(
    "--state",
    "states",
    multiple=True,
    metavar="STATE",
    type=click.Choice([state.value for state in State]),
    help=words("help.state", states=list(State)),
)
@click.option("--older-than", **_DAYS, help=words("help.older-than"))
@click.option("--in-state-for", **_DAYS, help=words("lists.help-in-state-for"))
@click.option("--overdue", is_flag=True, help=words("help.overdue"))
@click.option("--delivery-note", metavar="NUMBER", help=words("lists.help-delivery-note"))
@filter_options
@csv_option
def status(term: str | None, as_csv: bool, **filters: Any) -> None:
    office = open_office(aside=as_csv)
    documents = office.status(term, **filters)
    if term is not None and not documents and not office.status(term, limit=1):
        raise LedgerError(finding("cli.not-found", term=term))
    if as_csv:
        write_records(file_output(), Document, documents)
        return
    single = term and len(documents) == documents.total == 1
    events = office.history(documents[0].serial) if single else []
    if wants_json():
        answer(StatusResult.build(documents=documents, total=documents.total, history=events))
    show_documents(documents)
    show_part(documents)
    if events:
        show_history(events)


def show_documents(documents: Sequence[Document]) -> None:
    """Print documents as a table."""
    if not documents:
        say("cli.no-documents")
        return
    rows = [
        (d.serial, d.order, d.product, words(f"state.{d.state}"), _person(d), _remarks(d))
        for d in documents
    ]
    show_table(words("cli.document-headings").split("|"), rows, impersonal=4)


def show_part(page: Page[Any]) -> None:
    """Say so if a list is only a part of what was found."""
    if len(page) < page.total:
        say("lists.part", count=len(page), of=page.total)


def _person(document: Document) -> str | None:
    if not document.birth_date:
        return document.name
    year, month, day = document.birth_date.split("-")
    return words("lists.born", name=document.name, year=year, month=month, day=day)


def _remarks(document: Document) -> str:
    overdue = document.overdue and words(
        "cli.overdue", kind=Phrase(f"case_kind.{document.overdue}")
    )
    successor = document.successor and words("cli.successor", serial=document.successor)
    predecessor = document.predecessor and words("lists.predecessor", serial=document.predecessor)
    return "; ".join(filter(None, (overdue, document.reason, predecessor, successor)))


def show_history(events: Sequence[Event]) -> None:
    """Print one document's history as a table."""
    show()
    rows = [
        (
            when(event.at),
            event.clerk,
            words(f"state.{event.event}") + (f" ({words('state.undone')})" if event.undone else ""),
            words("cli.reply", id=event.reply) if event.reply else event.message,
            event.question.message(locale_language()) if event.question else event.reason,
        )
        for event in events
    ]
    show_table(words("cli.history-headings").split("|"), rows)
