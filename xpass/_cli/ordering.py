"""Commands that prepare and send: order, complain, prepare, send, draft and resend."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from xpass import Finding, Office, XPassError
from xpass._cli.checking import applications_argument
from xpass._cli.office_option import clerk_option, office_option, open_office, unlock
from xpass._cli.output import (
    answer,
    confirm,
    finish,
    json_option,
    progress,
    say,
    show,
    show_findings,
    show_table,
    wants_json,
    words,
)
from xpass._cli.questions import accept_option, asking, get_answers
from xpass._client.pairs import Yes
from xpass._client.plan import Draft, Plan, with_yes
from xpass._intake import Source
from xpass._json.ordering import OrderResult, PrepareResult
from xpass._office.ordering.sending import Interrupted
from xpass._report import Report, Severity, finding, locale_language
from xpass._report.questions import answers_in, once_each
from xpass._results.orders import AlreadyOrdered, Dispatch
from xpass.records import Packaging

_Command = TypeVar("_Command", bound=Callable[..., None])

_PATH = click.Path(path_type=Path)
_PREPARING = (
    click.option("--skip-faulty", is_flag=True, help=words("help.skip-faulty")),
    click.option("--reorder", is_flag=True, help=words("help.reorder")),
    click.option("--branch", help=words("help.branch")),
    click.option(
        "--packaging", type=click.Choice([p.value for p in Packaging]), help=words("help.packaging")
    ),
)
_SENDING = (
    click.option("--yes", is_flag=True, help=words("help.yes")),
    click.option("--plain-xml", metavar="DIR", type=_PATH, help=words("help.plain-xml")),
)
_NOTHING = Dispatch()


def _with(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed((*options, office_option, clerk_option, json_option)):
            command = option(command)
        return command

    return decorate


@click.command(help=words("help.order"))
@applications_argument()
@_with(accept_option, *_SENDING, *_PREPARING)
def order(**options: Any) -> None:
    """Order the applications in a file."""
    _order(complaint=False, **options)


@click.command(help=words("help.complain"))
@applications_argument()
@_with(accept_option, *_SENDING, *_PREPARING)
def complain(**options: Any) -> None:
    """Order replacements, and complain."""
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
    file: Source | None,
    *,
    branch: str | None,
    packaging: str | None,
    folder: Path | None,
    **how: Any,
) -> tuple[Office, Callable[[Sequence[str]], Plan]]:
    """Open the office, and give what prepares the drafts with some ids accepted."""
    office = open_office(
        folder, branch=branch, packaging=Packaging(packaging) if packaging else None
    )

    def prepare_with(accept: Sequence[str]) -> Plan:
        with progress("cli.checking") as advance:
            return office.prepare(
                file, language=locale_language(), progress=advance, accept=accept, **how
            )

    return office, prepare_with


def _nothing_left(file: object) -> Finding:
    return finding("order.nothing-left", file=str(file) if isinstance(file, Path) else None)


@click.command(help=words("help.prepare"))
@applications_argument(required=False)
@click.option("--id", "ids", metavar="ID", multiple=True, help=words("help.prepare-id"))
@click.option("--complaint", is_flag=True, help=words("help.prepare-complaint"))
@_with(accept_option, *_PREPARING)
def prepare(file: Source | None, accept: tuple[str, ...], **options: Any) -> None:
    """Store drafts, of a file or of the tray."""
    if options["ids"] if file else options["complaint"] or options["reorder"]:
        raise click.UsageError(words("help.prepare-usage"))
    _, prepare_with = _preparing(file, store=True, **options | {"ids": options["ids"] or None})
    plan = prepare_with(accept)
    findings = list(plan.report)
    if not plan.drafts:
        findings.append(_nothing_left(file) if file else finding("tray.nothing-ready"))
    if not wants_json():
        for one in plan.drafts:
            show(one.slip)
        show_findings(findings)
        _show_drafts(plan.drafts)
    ok = bool(plan.drafts) or not file
    result = PrepareResult.of(plan, findings=findings, ok=ok)
    answer(result, shown=True)


def _show_drafts(drafts: Sequence[Draft]) -> None:
    if drafts:
        names = ("key", "product", "count", "prepared-by", "prepared-at")
        show_table(
            [words(f"tray_cli.{name}") for name in names],
            [
                (
                    d.key,
                    d.product,
                    len(d.serials),
                    d.prepared_by,
                    words("slip.time", time=d.prepared_at),
                )
                for d in drafts
            ],
        )


@click.command(help=words("help.send"))
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@_with(accept_option, *_SENDING)
def send(
    keys: tuple[str, ...],
    yes: bool,
    accept: tuple[str, ...],
    plain_xml: Path | None,
    folder: Path | None,
) -> None:
    """Sign and send stored drafts."""
    office = open_office(folder)
    drafts = [*map(partial(with_yes, yes=Yes(accept, office.clerk)), office.drafts(*keys))]
    if not (yes and wants_json()):
        for one in drafts:
            show(one.slip)
        found = once_each(_findings_in(drafts))
        show_findings(one for one in found if one.severity is not Severity.QUESTION)
    given = get_answers(once_each(q for one in drafts for q in one.questions), prompt=not yes)
    drafts = [*map(partial(with_yes, yes=Yes(given, office.clerk)), drafts)]
    # The findings belong to the answer of "prepare", so a repeat can give this one unchanged.
    _sign(office, keys, drafts, [], (), yes, plain_xml, shown=True)


def _findings_in(drafts: Sequence[Draft]) -> list[Finding]:
    return [found for one in drafts for own in one.findings.values() for found in own]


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
    if not (yes and wants_json()):
        for one in () if shown else drafts:
            show(one.slip)
        show_findings(findings)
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
    if not wants_json():
        show_findings(trouble)
    found, ok = [*findings, *trouble], trouble.ok and not trouble.questions
    answer(OrderResult.of(sent, findings=found, already_ordered=already_ordered, ok=ok), shown=True)


@click.group(help=words("help.draft"))
def draft() -> None:
    """Look at stored drafts, or give them up."""


@draft.command("list", help=words("help.draft-list"))
@office_option
@json_option
def list_drafts(folder: Path | None) -> None:
    """List the drafts that can be signed."""
    drafts = open_office(folder).drafts()
    _show_drafts(drafts)
    if not drafts:
        say("tray_cli.no-drafts")
    answer(PrepareResult.build(drafts=drafts))


@draft.command(help=words("help.draft-discard"))
@click.argument("keys", metavar="KEY...", nargs=-1, required=True)
@_with()
def discard(keys: tuple[str, ...], folder: Path | None) -> None:
    """Give up drafts."""
    open_office(folder).discard(*keys)
    say("cli.booked")
    finish()


@click.command(help=words("help.resend"))
@click.argument("number", metavar="ORDER")
@click.option("--yes", is_flag=True, help=words("help.yes"))
@_with()
def resend(number: str, yes: bool, folder: Path | None) -> None:
    """Send an unanswered order again."""
    office = open_office(folder, flush=False)
    if not (yes or confirm("cli.resend", order=number)):
        finish([finding("order.declined")])
    report = office.resend(number)
    if report.ok:
        say("cli.resent", order=number)
    finish(report)
