"""``xpass audit``: GDPdU/GoBD data carriers."""

import io
import sys
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import click

from xpass._cli.opening import open_office
from xpass._cli.options import PATH, accept_option, command, pairs
from xpass._cli.output import answer, say, show_findings, show_table, words
from xpass._cli.questions import asking
from xpass._json.base import Result
from xpass._json.exports import AuditCheckResult, AuditExportResult
from xpass._report import Finding, InputError, Report, finding
from xpass._tables import write_csv
from xpass.audit import Carrier, check_carrier

_code_page_option = click.option(
    "--code-page",
    "code_pages",
    multiple=True,
    metavar="PAGE=ENCODING",
    callback=pairs,
    help=words("audit_cli.code-page"),
)
_DAY = click.DateTime(["%Y-%m-%d", "%d.%m.%Y"])
_path_argument = click.argument("path", type=PATH)


audit = click.Group("audit", help=words("help.audit"))


@command("audit_cli.export", audit)
@click.argument("target", metavar="DIR", type=PATH)
@click.option("--from", "start", type=_DAY, metavar="DATE", help=words("audit_cli.from"))
@click.option("--to", "end", type=_DAY, metavar="DATE", help=words("audit_cli.to"))
@click.option("--dtd", type=PATH, metavar="FILE", help=words("audit_cli.dtd"))
def export(
    target: Path,
    start: datetime | None,
    end: datetime | None,
    dtd: Path | None,
) -> None:
    """Write the ledger as a carrier, and change nothing in it."""
    report = open_office(flush=False).export_audit(
        target, start=start.date() if start else None, end=end.date() if end else None, dtd=dtd
    )
    show_findings(report)
    say("audit_cli.written", folder=target)
    answer(AuditExportResult.build(report, folder=str(target)), shown=True)


@command("audit_cli.check", audit, office=False)
@_path_argument
@_code_page_option
def check(path: Path, code_pages: dict[str, str]) -> None:
    """Check a carrier strictly."""
    result = check_carrier(path, code_pages=code_pages)
    if result.tables:
        headings = [words(f"audit_cli.{name}") for name in ("table", "file", "rows")]
        show_table(headings, [(table.name, table.file, table.rows) for table in result.tables])
    show_findings(result.report)
    say("audit_cli.valid" if result.ok else "audit_cli.invalid")
    if result.report.questions:
        say("audit_cli.open-questions")
    answer(AuditCheckResult.of(result), shown=True)


@command("audit_cli.read", audit, office=False, json=False)
@_path_argument
@click.argument("table", required=False)
@click.option("--raw", is_flag=True, help=words("audit_cli.raw"))
@_code_page_option
@accept_option
def read(
    path: Path, table: str | None, raw: bool, code_pages: dict[str, str], accept: tuple[str, ...]
) -> None:
    """Print one table, or the list of tables."""
    with Carrier(path, code_pages=code_pages) as carrier:
        closing: tuple[Finding, ...] = ()
        try:
            if table is None and len(carrier.tables) != 1:
                listed = [(s.table.name, s.file, s.table.description) for s in carrier.tables]
                _print_csv(("table", "file", "description"), listed)
                closing = (finding("audit.table-list"),)
            else:
                stored = carrier.tables[0] if table is None else carrier.find(table)
                rows = asking(lambda yes: stored.rows(raw=raw, accept=yes), accept)
                _print_csv([column.name for column in stored.table.columns], rows)
        except InputError as error:
            closing = error.report.findings
        report = Report((*carrier.report, *closing))
    show_findings(report, aside=True)
    answer(Result.build(report, ok=report.ok and not report.questions), shown=True)


def _print_csv(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes on every system
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    # str() would spell 0.0000001 with an exponent.
    plain = ([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows)
    write_csv(sys.stdout, headings, plain, keep_controls=not sys.stdout.isatty())
    sys.stdout.flush()
