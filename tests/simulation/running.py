"""Running one seed."""

import gc
import logging
import tempfile
import time
import traceback
from contextlib import closing, nullcontext
from pathlib import Path

from tests.simulation import offices
from tests.simulation.world import World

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
        offices.seeded_ids(seed),
        offices.kept_connections() if kind is World else nullcontext(),
        closing(kind(seed, Path(folder) / "office", database)) as world,
    ):
        try:
            world.run(steps)
        except Exception as error:
            failure = Failure(seed, world.log, error)
            failure.add_note("\n".join(world.log[-60:]))
            raise failure from error
    return world


def set_up():
    """Prepare a process for many runs."""
    logging.disable(logging.WARNING)
    gc.set_threshold(50_000)


def outcome(run, steps, lines, seed):
    """Return the last lines of a run if it fails, its CPU time, and what it has met how often."""
    start = time.process_time()
    try:
        world = run(seed, steps)
    except Failure as failure:
        last = failure.log[max(0, len(failure.log) - lines) :]
        return "\n".join([*last, str(failure)]), time.process_time() - start, {}
    counts = {
        "seeds with each kind of case": {str(kind): 1 for kind in world.kinds_seen},
        "decisions": world.decisions,
        "answers": world.answers,
    }
    return None, time.process_time() - start, counts
