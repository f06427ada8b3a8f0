"""The answers of checking and ordering."""

from collections.abc import Mapping

from pydantic import Field

from xpass._client.plan import Plan
from xpass._intake import CheckResult as Checked
from xpass._json.base import Result
from xpass._results.orders import Dispatch
from xpass._results.tray import Standing, TrayAddition, TrayApplication


class CheckResult(Result, Checked):
    """Each application as it will be printed."""


class PrepareResult(Result, Plan):
    """Stored drafts, which any workstation can sign by their keys."""


class OrderResult(Result, Dispatch):
    """What was booked and sent. It is listed even if an error stopped the rest."""


class TrayAdditionResult(Result, TrayAddition):
    """What waits in the tray for the applications that were given, faulty ones too."""


class TrayResult(Result):
    """Waiting applications. Their own findings do not make the job fail."""

    applications: tuple[TrayApplication, ...] = Field(
        default=(), description="Those that were asked for or changed, oldest first."
    )
    counts: Mapping[Standing, int] | None = Field(
        default=None, description="For a list, the whole tray's applications by standing."
    )
