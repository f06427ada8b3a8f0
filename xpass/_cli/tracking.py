"""Commands that look things up: status and attention."""

import io
import sys
from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime, timedelta
from pathlib import Path

import click

from xpass import State
from xpass._cli.office_option import office_option, open_office
from xpass._cli.output import (
    answer,
    json_option,
    say,
    show,
    show_findings,
    show_table,
    wants_json,
    words,
)
from xpass._json.attention import AttentionJson
from xpass._json.tracking import StatusJson
from xpass._ledger.queries import Document, Event
from xpass._report import LedgerError, finding, locale_language

_DOCUMENT_KEYS = [field.name for field in fields(Document)]


@click.command(help=words("help.status"))
@click.argument("term", metavar="[SERIAL|ORDER|NAME]", required=False)
@click.option(
    "--state",
    "states",
    multiple=True,
    metavar="STATE",
    type=click.Choice([state.value for state in State]),
    help=words("help.state", states=list(State)),
)
@click.option(
    "--older-than", metavar="DAYS", type=click.IntRange(0, 36_500), help=words("help.older-than")
)
@click.option("--overdue", is_flag=True, help=words("help.overdue"))
@click.option("--csv", "as_csv", is_flag=True, help=words("help.csv"))
@office_option
@json_option
def status(
    term: str | None,
    states: tuple[str, ...],
    older_than: int | None,
    overdue: bool,
    as_csv: bool,
    folder: Path | None,
) -> None:
    """Say where each document stands."""
    if as_csv and wants_json():
        raise click.UsageError(words("cli.csv-or-json"))
    office = open_office(folder, aside=as_csv)
    age = None if older_than is None else timedelta(days=older_than)
    documents = office.status(term, states=map(State, states), older_than=age, overdue=overdue)
    if term is not None and not documents and not office.status(term, limit=1):
        raise LedgerError(finding("cli.not-found", term=term))
    if as_csv:
        _write_csv(documents)
        return
    events = office.history(documents[0].serial) if term and len(documents) == 1 else []
    if wants_json():
        answer(StatusJson.of(documents, events, locale_language()))
    show_documents(documents)
    if events:
        _show_history(events)


@click.command(help=words("help.attention"))
@office_option
@json_option
def attention(folder: Path | None) -> None:
    """List what waits for the clerk."""
    waiting = open_office(folder).attention()
    if wants_json():
        answer(AttentionJson.of(waiting, locale_language()))
    for key, documents in (("cli.rejected", waiting.rejected), ("cli.overdue", waiting.overdue)):
        if documents:
            say(key)
            show_documents(documents)
            show()
    for reply in waiting.replies:
        show_findings([finding("reply.held", id=reply.id), *reply.report])
    show_findings(waiting.certificates)
    if not (
        waiting.rejected or waiting.overdue or waiting.replies or waiting.certificates.findings
    ):
        say("cli.all-quiet")


def show_documents(documents: Sequence[Document]) -> None:
    """Print documents as a table."""
    if not documents:
        say("cli.no-documents")
        return
    rows = [
        (d.serial, d.order, d.product, words(f"state.{d.state}"), d.name, _remarks(d))
        for d in documents
    ]
    show_table(words("cli.document-headings").split("|"), rows)


def _remarks(document: Document) -> str:
    overdue = document.overdue and words(f"state.{document.overdue}")
    successor = document.successor and words("cli.successor", serial=document.successor)
    return "; ".join(filter(None, (overdue, document.reason, successor)))


def _show_history(events: list[Event]) -> None:
    show()
    rows = [
        (
            words("cli.time", time=event.at.astimezone()),
            event.clerk,
            words(f"state.{event.event}") + (f" ({words('state.undone')})" if event.undone else ""),
            words("cli.reply", id=event.reply) if event.reply else event.message,
            event.reason,
        )
        for event in events
    ]
    show_table(words("cli.history-headings").split("|"), rows)


def _write_csv(documents: list[Document]) -> None:
    from xpass._tables.writing import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    values = ((getattr(document, key) for key in _DOCUMENT_KEYS) for document in documents)
    rows = ([v.isoformat() if isinstance(v, datetime) else v for v in row] for row in values)
    write_csv(sys.stdout, _DOCUMENT_KEYS, rows)
