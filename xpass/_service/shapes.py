"""The bodies that the operations take, and the two answers that no command has.

An application is passed on as it came, since the library reports its faults by row and column.
Validators run on the event loop, so ``rows`` and ``filled`` do the walk that keeps a path in an
application from being opened. A route gives the library only what these two return.
"""

import base64
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Annotated, Any, Self

from fastapi import Path
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator
from pydantic_core import PydanticKnownError

from xpass import _scans as scans
from xpass._intake import without_paths
from xpass._json.base import Result
from xpass._models import Model
from xpass._service import limits
from xpass.results import Action, Collector, ToSign
from xpass.security import SignatureAlgorithm

_BYTES: dict[str, Any] = {"type": "string", "format": "byte"}
_APPLICATION = WithJsonSchema({"type": "object", "x-application": True})
_LONGEST_SIGNATURE = 8192  # that of a 16,384-bit RSA key has 2,732 characters
_SERIAL_EXAMPLE = ["0729000013"]

NEVER_NULL = frozenset({"signature"})
"""A failed signing may give null, and must never fall back on the office's own key."""


def _decoded(text: object) -> bytes:
    if not isinstance(text, str):
        raise ValueError("Base64 is text")
    if len(text) > _LONGEST_SIGNATURE:
        raise PydanticKnownError("string_too_long", {"max_length": _LONGEST_SIGNATURE})
    return base64.b64decode("".join(text.split()), validate=True)


def filled(cells: dict[str, Any] | None) -> dict[str, object]:
    """Generated clients send null or an empty list for a column that their caller has not set."""
    return dict(without_paths({n: c for n, c in (cells or {}).items() if c not in (None, [])}))


def days(count: int | None) -> timedelta | None:
    """Return a number of days as the library takes it."""
    return None if count is None else timedelta(days=count)


OrderInPath = Annotated[str, Path(description="The order's number or key.")]
_Application = Annotated[Any, _APPLICATION]
_Changes = Annotated[dict[str, Any], _APPLICATION]
_Signature = Annotated[bytes | None, BeforeValidator(_decoded), WithJsonSchema(_BYTES)]
Short = Annotated[str, Field(max_length=200)]
_Scanned = Annotated[str, Field(max_length=scans.LONGEST)]
_FromAnswer = Annotated[int, Field(json_schema_extra={"format": "int64"})]  # as all are there
_NOTE = "It is kept for good, so it should name no citizen."


class Shape(BaseModel):
    """A body or the parameters of a query. An unknown key is refused, since it may be a slip."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Many serialisers write null for what is not set, so it counts as left out."""
        fields = cls.model_fields.items()
        optional = {one.alias or name for name, one in fields if not one.is_required()} - NEVER_NULL
        return {name: one for name, one in given.items() if one is not None or name not in optional}

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        """Show no value, since many are names."""
        return []


class Answering(Shape):
    """A request that can answer questions."""

    accept: list[Short] | None = Field(
        None,
        max_length=limits.SERIALS,
        description="The clerk's yes to questions, by their ids. A serial that a draft lists under "
        "`doubles` accepts that double. Any other question stays open.",
        examples=[["q3f9a1c2b7d40e58"]],
    )

    @property
    def accepted(self) -> list[str]:
        return self.accept or []


class _Applications(Shape):
    applications: list[_Application] = Field(
        max_length=limits.APPLICATIONS, description="A finding's `row` counts them from 1."
    )

    @property
    def rows(self) -> list[Mapping[str, object]]:
        return [without_paths(one) for one in self.applications]


class TrayAddRequest(Answering, _Applications):
    """Applications to keep."""


class TrayPutRequest(Answering):
    """The application with a reference, whole."""

    application: _Changes = Field(
        description="All its columns. One without any image keeps the images that are there."
    )
    revision: _FromAnswer | None = Field(
        None,
        ge=0,
        le=10**9,
        description="The revision that the caller has read. Without it, a clerk's correction stays "
        "unless the caller has changed that column too.",
    )


class CheckRequest(_Applications):
    """Applications to check."""

    reorder: bool = Field(
        False, description="Those that were rejected or cancelled draw a new serial."
    )


class PrepareRequest(Answering, CheckRequest):
    """Applications to make drafts of."""

    complaint: bool = Field(
        False, description="They replace faulty documents, and name them in `reklamiert`."
    )


class ToSignRequest(Shape):
    """Who is going to sign."""

    certificates: list[Annotated[str, Field(max_length=20_000)]] = Field(
        min_length=1,
        max_length=10,
        description="The signer's certificate and then any intermediates, as PEM.",
        examples=[["-----BEGIN CERTIFICATE-----\nMIIC...\n-----END CERTIFICATE-----\n"]],
    )


class SendRequest(Answering):
    """The signatures for a draft. Without any, the office's own key signs."""

    signature: _Signature = Field(
        None, description="The signature over `data`. Null is refused, as signing may have failed."
    )
    complaint_signature: _Signature = Field(
        None, description="For a replacement order, the signature over `complaint_data`."
    )


class _Serials(Shape):
    serials: list[_Scanned] = Field(
        min_length=1,
        max_length=limits.SERIALS,
        description="Their serials, as they were typed or scanned. One text may hold several.",
        examples=[_SERIAL_EXAMPLE],
    )


class SerialsRequest(Answering, _Serials):
    """Documents. The booking is made for all of them or for none."""

    collected_by: Collector | None = Field(
        None, description="For a hand-over, who collected them. The default is the holder."
    )
    events: list[_FromAnswer] | None = Field(
        None,
        max_length=limits.SERIALS,
        description="For an undo, the id of each booking to take back. If one is no longer its "
        "document's last, the undo is refused.",
    )


class VoidRequest(_Serials):
    """Booklets that were destroyed or sent back."""

    reason: str = Field(max_length=2000, description=_NOTE, examples=["Nicht abgeholt."])


class LoseRequest(_Serials):
    """Booklets that are lost."""

    reason: str | None = Field(None, max_length=2000, description=_NOTE)


class GoodsInRequest(_Serials):
    """The documents in a parcel, or single ones."""

    delivery_notes: list[Short] | None = Field(
        None,
        max_length=100,
        description="Its Lieferscheine. Without any, they are worked out from the serials.",
    )
    parcel: bool | None = Field(
        None,
        description="Whether they are a whole parcel, so that the rest of its shipments is "
        "missing. By default they are, unless one serial comes with no Lieferschein.",
    )


class CancelRequest(_Serials):
    """Documents that are not wanted any more."""

    reason: str | None = Field(None, max_length=2000, description="A note for the history.")
    reorder: bool = Field(False, description="Put their applications back into the tray.")


class TrayComplainRequest(Answering, _Serials):
    """Faulty documents."""

    changes: _Changes | None = Field(
        None, description="Columns to set, such as `grund`, `verbleib` and `information`."
    )


class TrayEditRequest(Answering):
    """A change to a waiting application."""

    revision: _FromAnswer = Field(ge=0, le=10**9, description="The revision that the editor saw.")
    changes: _Changes | None = Field(
        None, description="Columns to set. A null or an empty list changes nothing."
    )
    clear: list[Short] | None = Field(
        None, max_length=100, description="Columns to empty.", examples=[["geburtsname"]]
    )


class TrayPrepareRequest(Answering):
    """Waiting applications to make drafts of."""

    ids: list[Short] | None = Field(
        None, max_length=limits.APPLICATIONS, description="If left out, all that are ready."
    )


class _Deciding(Answering):
    remind_after: int | None = Field(
        None,
        ge=1,
        le=3650,
        description="A postponed case returns after so many days, unless it is settled.",
    )


class CloseCaseRequest(_Deciding):
    """How a case was dealt with. With `remind_after`, it is postponed."""

    note: str = Field(max_length=2000, description=_NOTE, examples=["Mit dem Hersteller geklärt."])


class DecideCaseRequest(_Deciding):
    """One of a case's `decisions`."""

    action: Action = Field(description="The decision's `action`.")
    serials: list[_Scanned] | None = Field(
        None,
        max_length=limits.SERIALS,
        description="If the decision has several `serials`, those that are meant.",
    )
    note: str | None = Field(None, max_length=2000, description=_NOTE)


class AssignReplyRequest(Answering):
    """The order that a held reply belongs to."""

    order: Short = Field(description="Its number or key.", examples=["07290001"])
    despite_differences: bool = Field(
        False, description="Says yes, without its id, to the question about a reply that differs."
    )


def _documents(description: str) -> Any:
    return Field(default_factory=list, max_length=limits.SERIALS, description=description)


class SandboxRequest(Shape):
    """What the stand-in producer does. By default it confirms and credits, and ships nothing."""

    reject: list[Short] = _documents("Reject these serials when their order arrives.")
    by_number: bool = Field(False, description="Name rejected documents by application number.")
    fail: bool = Field(False, description="Turn down each order and complaint as a whole.")
    deliver: bool = Field(False, description="Also ship all that is confirmed or was deferred.")
    defer: list[Short] = _documents("Ship, but announce these serials as late.")
    parts: int = Field(1, ge=1, le=1000, description="Ship each order in so many parcels.")
    refuse: list[Short] = _documents("Refuse the complaints about these serials.")
    silent: bool = Field(False, description="Take the messages and lose them.")
    contradict: list[Short] = _documents("Reject these serials, and ship them all the same.")


class ToSignResult(Result):
    """What the signer's key must sign. The bytes are under 1 KiB and hold no personal data."""

    algorithm: SignatureAlgorithm = Field(
        description="`rsa-sha256` and `rsa-sha1` are PKCS#1 v1.5. `rsa-pss` has SHA-256, MGF1 and "
        "a salt of 32 bytes. `ecdsa` has SHA-256, and its signature is DER or r and s."
    )
    data: Annotated[str, WithJsonSchema(_BYTES)] = Field(
        description="The bytes to hash and sign for the order."
    )
    complaint_data: Annotated[str, WithJsonSchema(_BYTES)] | None = Field(
        description="For a replacement order, those for its complaint."
    )

    @classmethod
    def of_parts(cls, parts: Sequence[ToSign]) -> Self:
        order, *complaint = (base64.b64encode(part.data).decode() for part in parts)
        second = complaint[0] if complaint else None
        return cls.build(algorithm=parts[0].algorithm, data=order, complaint_data=second)


class Health(Model):
    """Whether the process can work."""

    ok: bool = Field(description="It can reach at least one of its ledgers.")
