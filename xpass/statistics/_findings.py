"""How many findings are listed, and the name that one suggests."""

from collections.abc import Iterable
from difflib import get_close_matches

from xpass._report.tally import Tally

MAX_OF_A_KIND = 100


class Findings(Tally):
    """Lists the first findings of each code, and counts the rest."""

    def __init__(self) -> None:
        super().__init__("statistics", MAX_OF_A_KIND)


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the name that was probably meant."""
    folded = {known.casefold()[:100]: known for known in names}
    return next(
        (folded[near] for near in get_close_matches(name.casefold()[:100], folded, 1)), None
    )
