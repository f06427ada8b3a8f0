"""What an API key or a signed-in clerk may do."""

from collections.abc import Collection

from xpass._report import XPassError, finding
from xpass._results.upkeep import Right
from xpass.records._case_kinds import Action

# These decisions do what another job does, so they need that job's right too.
_FURTHER: dict[str, Right] = {Action.RESEND: Right.SIGN} | dict.fromkeys(
    (Action.REORDER, Action.REPLACE, Action.RELEASE, Action.WITHDRAW), Right.ORDER
)


class NoRightError(XPassError):
    """The caller is known, and lacks a right."""


def require(granted: Collection[str], *needed: str) -> None:
    """Refuse a caller who lacks any of these rights."""
    if missing := [right for right in needed if right not in granted]:
        raise NoRightError(*(finding("service.no-right", right=right) for right in missing))


def to_decide(action: str) -> tuple[Right, ...]:
    """Return the rights that a decision on a case needs."""
    return (Right.COUNTER, _FURTHER[action]) if action in _FURTHER else (Right.COUNTER,)
