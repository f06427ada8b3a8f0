"""Running one seed, with the whole product or with a part of it switched off."""

import tempfile
import traceback
from contextlib import closing
from pathlib import Path
from unittest import mock

from tests.simulation.world import World
from xpass._office.cases import attention
from xpass.records import _people as people
from xpass.results import CaseKind

SAME_PERSON = "same-person"
PARTS = (*(kind.value for kind in CaseKind if kind is not CaseKind.RESTORED), SAME_PERSON)

_IN_MEMORY = Path("/dev/shm")


class Failure(AssertionError):  # noqa: N818 - it is a failed assertion
    def __init__(self, seed, log, error):
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}:{place.lineno}"
        super().__init__(f"seed {seed} fails at {where}: {type(error).__name__}: {error}")
        self.log = log


def simulate(seed, steps, database=None, kind=World):
    """Run one seed, and return its world. A failure names the seed, and has the steps as a note."""
    with (
        tempfile.TemporaryDirectory(dir=_IN_MEMORY if _IN_MEMORY.is_dir() else None) as folder,
        closing(kind(seed, Path(folder) / "office", database)) as world,
    ):
        try:
            world.run(steps)
        except Exception as error:
            failure = Failure(seed, world.log, error)
            failure.add_note("\n".join(world.log[-60:]))
            raise failure from error
    return world


def without(part):
    """Switch off one kind of case, or the same-person check."""
    if part == SAME_PERSON:
        return mock.patch.object(people, "marks_of", return_value=frozenset())
    every = attention._concerns

    def some(*arguments):
        return (concern for concern in every(*arguments) if concern.kind != part)

    return mock.patch.object(attention, "_concerns", some)
