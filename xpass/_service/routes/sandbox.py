"""The stand-in producer of a sandbox office."""

from collections.abc import Iterable
from pathlib import PurePath

from xpass._json.upkeep import SandboxReply, SandboxResult
from xpass._report import Finding, XPassError
from xpass._results.upkeep import Right
from xpass._service import shapes
from xpass._service.calls import Sealing, needs, office_router

router = office_router()


@router.post("/sandbox", openapi_extra=needs(Right.ORDER))
def play_producer(call: Sealing, given: shapes.SandboxRequest) -> SandboxResult:
    """Let the stand-in producer answer the messages that wait, and ship if told to.

    Any but a sandbox office refuses this with 409. A message is answered once, so a repeat lists
    nothing. One that cannot be opened stays, and `ok` is then false.
    """
    from xpass.sandbox import Behaviour  # loads a second signature library

    try:
        done = call.office.play_producer(Behaviour(**dict(given)))
    except XPassError as error:
        raise type(error)(*_without_folders(error.report)) from None
    return SandboxResult.build(
        _without_folders(done.report),
        taken=[path.name for path in done.taken],
        replies=[SandboxReply.of(path.name, reply) for path, reply in done.replies.items()],
    )


def _without_folders(findings: Iterable[Finding]) -> list[Finding]:
    return [found.replace(file=found.file and PurePath(found.file).name) for found in findings]
