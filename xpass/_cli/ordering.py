"""Commands that prepare and send: order, complain, prepare, send, draft and resend."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import click

from xpass import Finding, Office, XPassError
from xpass._cli.checking import applications_argument
from xpass._cli.opening import open_office, unlock
from xpass._cli.options import PATH, accept_option, branch_option, command, together, yes_option
from xpass._cli.output import (
    answer,
    booked,
    progress,
    refuse,
    say,
    show,
    show_findings,
    wants_json,
    when,
    words,
)
from xpass._cli.questions import asking, confirm, get_answers
from xpass._cli.tray import show_with_branches
from xpass._client.pairs import Yes
from xpass._client.plan import Draft, Plan, with_yes
from xpass._intake import Source
from xpass._json.base import Result
from xpass._json.ordering import OrderResult, PrepareResult
from xpass._office.documents.access import unshown
from xpass._office.ordering.sending import Interrupted
from xpass._report import Report, Severity, finding, locale_language
from xpass._report.questions import answers_in, once_each
from xpass._results.orders import AlreadyOrdered, Dispatch
from xpass.records import Packaging

_preparing_options = together(
    click.option("--skip-faulty", is_flag=True, help=words("help.skip-faulty")),
    click.option("--reorder", is_flag=True, help=words("help.reorder")),
    branch_option,
    click.option(
        "--packaging", type=click.Choice([p.value for p in Packaging]), help=words("help.packaging")
    ),
)
_sending_options = together(
    yes_option,
    click.option("--plain-xml", metavar="DIR", type=PATH, help=words("help.plain-xml")),
)
_NOTHING = Dispatch()


@command("help.order", clerk=True)
@applications_argument()
@accept_option
@_sending_options
@_preparing_options
def order(**options: Any) -> None:
    _order(complaint=False, **options)


@command("help.complain", clerk=True)
@applications_argument()
@accept_option
@_sending_options
@_preparing_options
def complain(**options: Any) -> None:
    _order(complaint=True, **options)


def _order(*, yes: bool, accept: tuple[str, ...], plain_xml: Path | None, **options: Any) -> None:
    office, prepare_with = _preparing(ask=True, **options)
    # Standard input cannot be read a second time, so nobody is asked about what it held.
    plan = asking(prepare_with, accept, prompt=not yes and isinstance(options["file"], Path))
    if not plan.drafts:
        findings = [*plan.report, *office.flush(), _nothing_left(options["file"])]
        answer(OrderResult.build(findings, already_ordered=plan.already_ordered))
    found, ordered = list(plan.report), plan.already_ordered
    _sign(office, plan.drafts, plan.drafts, found, ordered, yes, plain_xml)


def _preparing(
    file: Source | None, *, branch: str | None, packaging: str | None, **how: Any
) -> tuple[Office, Callable[[Sequence[str]], Plan]]:
    """Open the office, and give what prepares the drafts with some ids accepted."""
    office = open_office(branch=branch, packaging=Packaging(packaging) if packaging else None)

    def prepare_with(accept: Sequence[str]) -> Plan:
        with progress("cli.checking") as advance:
            return office.prepare(
                file, language=locale_language(), progress=advance, accept=accept, **how
            )

    return office, prepare_with


def _nothing_left(file: object) -> Finding:
    return finding("order.nothing-left", file=str(file) if isinstance(file, Path) else None)


@command("help.prepare", clerk=True)
@applications_argument(required=False)
@click.option("--id", "ids", metavar="ID", multiple=True, help=words("help.prepare-id"))
@click.option("--complaint", is_flag=True, help=words("help.prepare-complaint"))
@accept_option
@_preparing_options
def prepare(file: Source | None, accept: tuple[str, ...], **options: Any) -> None:
    if options["ids"] if file else options["complaint"] or options["reorder"]:
        raise click.UsageError(words("help.prepare-usage"))
    _, prepare_with = _preparing(file, store=True, **options | {"ids": options["ids"] or None})
    plan = prepare_with(accept)
    findings = list(plan.report)
    if not plan.drafts:
        findings.append(_nothing_left(file) if file else finding("tray.nothing-ready"))
    for one in plan.drafts:
        show(one.slip)
    show_findings(findings)
    _show_drafts(plan.drafts)
    ok = bool(plan.drafts) or not file
    answer(PrepareResult.of(plan, findings=findings, ok=ok), shown=True)


def _show_drafts(drafts: Sequence[Draft]) -> None:
    names = ("key", "product", "count", "prepared-by", "prepared-at")
    rows = [(d.key, d.product, len(d.serials), d.prepared_by, when(d.prepared_at)) for d in drafts]
    if rows:
        show_with_branches(names, rows, [one.branch for one in drafts])


@command("help.send", clerk=True)
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@accept_option
@_sending_options
def send(keys: tuple[str, ...], yes: bool, accept: tuple[str, ...], plain_xml: Path | None) -> None:
    office = open_office()
    drafts = [*map(partial(with_yes, yes=Yes(accept, office.clerk)), office.drafts(*keys))]
    found = once_each(_findings_in(drafts))
    _show_for_signing(drafts, [one for one in found if one.severity is not Severity.QUESTION], yes)
    given = get_answers(once_each(q for one in drafts for q in one.questions), prompt=not yes)
    drafts = [*map(partial(with_yes, yes=Yes(given, office.clerk)), drafts)]
    # The findings belong to the answer of "prepare", so a repeat can give this one unchanged.
    _sign(office, keys, drafts, [], (), yes, plain_xml, shown=True)


def _findings_in(drafts: Sequence[Draft]) -> list[Finding]:
    return [found for one in drafts for own in one.findings.values() for found in own]


def _show_for_signing(drafts: Sequence[Draft], findings: Sequence[Finding], yes: bool) -> None:
    """Show what is to be signed. Whoever is asked sees it under ``--json`` too."""
    aside = wants_json() and not yes
    for one in drafts:
        show(one.slip, aside=aside)
    show_findings(findings, aside=aside)


def _sign(
    office: Office,
    wanted: Sequence[Draft | str],
    drafts: Sequence[Draft],
    findings: list[Finding],
    already_ordered: Sequence[AlreadyOrdered],
    yes: bool,
    plain_xml: Path | None,
    *,
    shown: bool = False,
) -> NoReturn:
    """Show the ``drafts`` that are still to be signed, ask, and send what is ``wanted``."""
    if plain_xml:
        findings.append(finding("order.plain-xml", file=str(plain_xml)))
    _show_for_signing(() if shown else drafts, findings, yes)
    count = sum(len(one.serials) for one in drafts)
    sent, trouble = _NOTHING, Report((finding("order.declined"),))
    if yes or not drafts or confirm("cli.sign", orders=len(drafts), documents=count):
        # A serial stands for the doubles that were shown, and for none that has come since.
        accepted = list(answers_in(_findings_in(drafts)))
        try:
            signer = unlock(office) if drafts else None
            sent = office.send(wanted, signer=signer, plain_xml=plain_xml, accept=accepted)
            trouble = sent.report
        except XPassError as error:
            sent, trouble = error.sent or _NOTHING, error.report
        except Interrupted as interrupt:
            sent = interrupt.sent
            trouble = Report((finding("cli.aborted"), *sent.report))
    for key, messages in (("cli.ordered", sent.orders), ("cli.complained", sent.complaints)):
        for m in messages:
            place = words("state.queued") if m.queued else m.file or words("state.sent")
            say(key, number=m.number, count=len(m.serials), product=m.product, place=place)
    show_findings(trouble)
    found, ok = [*findings, *trouble], trouble.ok and not trouble.questions
    answer(OrderResult.of(sent, findings=found, already_ordered=already_ordered, ok=ok), shown=True)


draft = click.Group("draft", help=words("help.draft"))


@command("help.draft-list", draft, "list", clerk=True)
def list_drafts() -> None:
    office = open_office()
    with nullcontext() if wants_json() else unshown():  # the table names nobody
        drafts = office.drafts()
    _show_drafts(drafts)
    if not drafts:
        say("tray_cli.no-drafts")
    answer(PrepareResult.build(office.tray.unusable_drafts(), drafts=drafts))


@command("help.draft-discard", draft, clerk=True)
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
def discard(keys: tuple[str, ...]) -> None:
    open_office().discard(*keys)
    booked()


@command("help.resend", clerk=True)
@click.argument("number", metavar="ORDER")
@yes_option
def resend(number: str, yes: bool) -> None:
    office = open_office(flush=False)
    if not (yes or confirm("cli.resend", order=number)):
        refuse(finding("order.declined"))
    report = office.resend(number)
    if report.ok:
        say("cli.resent", order=number)
    answer(Result.build(report))
