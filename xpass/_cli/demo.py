"""The demo: one office's story, played through the real commands."""

from itertools import count
from pathlib import Path

import click

from xpass._cli.output import say, show, words
from xpass._report import OfficeError, finding
from xpass.records import Product, Reason, Whereabouts
from xpass.sandbox import invent, write_applications

_PRODUCTS = (Product.PASSPORT, Product.PASSPORT, Product.PASSPORT_EXPRESS, Product.REFUGEE_DOCUMENT)


@click.command(help=words("help.demo"))
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
def demo(folder: Path | None) -> None:
    """Play order, rejection, delivery, complaint and credit."""
    office = folder or _unused_folder()
    if office.exists() and any(office.iterdir()):
        raise OfficeError(finding("office.not-empty", folder=str(office)))
    root = click.get_current_context().find_root().command

    def run(*arguments: object) -> None:
        typed = [str(argument) for argument in arguments]
        show(f"\n$ xpass {' '.join(typed)}", colour="cyan")
        if code := root.main(["--office", str(office), *typed], "xpass", standalone_mode=False):
            click.get_current_context().exit(code)

    def chapter(name: str) -> None:
        show(f"\n== {words(f'demo.{name}')}", colour="green")

    people = list(invent(len(_PRODUCTS), products=_PRODUCTS))
    faulty, rejected, *others = (str(person.serial) for person in people)
    complaint = {
        "serial": None,
        "reference": "demo-replacement",
        "replaces": faulty,
        "reason": Reason.CHIP,
        "whereabouts": Whereabouts.SENT_BACK,
        "contact": "Passstelle, Zimmer 12",
    }

    chapter("office")
    run("init", office, "--bkz", "0729", "--sandbox")
    run("serials", "--add", "00100", "00999")
    files = office / "applications"
    files.mkdir()
    applications = write_applications(files / "today.csv", people)
    complaints = write_applications(files / "faulty.csv", [people[0].model_copy(update=complaint)])

    chapter("order")
    run("check", applications)
    run("order", applications, "--yes")

    chapter("rejection")
    run("sandbox", "--reject", rejected)
    run("receive")
    run("order", applications, "--reorder", "--yes")

    chapter("delivery")
    run("sandbox", "--deliver")
    run("receive")
    run("goods-in", faulty, *others)
    run("hand-over", *others)

    chapter("complaint")
    run("complain", complaints, "--yes")
    run("sandbox")
    run("receive")

    chapter("end")
    run("status")
    show()
    say("demo.next", folder=office)
    say("service.after-demo", folder=office)


def _unused_folder() -> Path:
    names = (Path("xpass-demo" if number == 1 else f"xpass-demo-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
