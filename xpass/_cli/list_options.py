"""The options that the listing commands share: days, products, paging and CSV."""

from datetime import date, datetime
from functools import partial

import click

from xpass._cli.options import Decorator, together
from xpass._cli.output import wants_json, words
from xpass.records import Product

_DAY = click.DateTime(["%Y-%m-%d", "%d.%m.%Y"])
_COUNT = click.IntRange(0, 10**9)


def _day(_: click.Context, __: click.Parameter, given: datetime | None) -> date | None:
    return given.date() if given else None


def _not_with_json(_: click.Context, __: click.Parameter, given: bool) -> bool:
    if given and wants_json():
        raise click.UsageError(words("cli.csv-or-json"))
    return given


def period_options(*, required: bool = False, texts: str = "lists.help") -> Decorator:
    """Return ``--from`` and ``--to``, which give a command ``start`` and ``end``."""
    texts = "lists.help-report" if required else texts
    return together(
        *(
            click.option(
                f"--{flag}",
                name,
                type=_DAY,
                metavar="DATE",
                required=required,
                callback=_day,
                help=words(f"{texts}-{flag}"),
            )
            for flag, name in (("from", "start"), ("to", "end"))
        )
    )


def page_options(usual: int | None = None) -> Decorator:
    """Return ``--limit``, which is ``usual`` unless it is given, and ``--offset``."""
    count = partial(click.option, type=_COUNT, metavar="N")
    return together(
        count("--limit", default=usual, help=words("lists.help-limit")),
        count("--offset", default=0, help=words("lists.help-offset")),
    )


branch_filter = click.option("--branch", help=words("lists.help-branch"))
filter_options = together(
    period_options(),
    click.option(
        "--product",
        "products",
        multiple=True,
        metavar="CODE",
        type=click.Choice([product.value for product in Product]),
        help=words("lists.help-product"),
    ),
    branch_filter,
    page_options(),
    click.option("--newest-first", is_flag=True, help=words("lists.help-newest-first")),
)
csv_option = click.option(
    "--csv", "as_csv", is_flag=True, callback=_not_with_json, help=words("help.csv")
)
