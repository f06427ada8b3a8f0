"""The two kinds of pydantic model beside the records: what a job returns, and what is stored."""

import json
from datetime import date
from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class _Frozen(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        hide_input_in_errors=True,  # errors end up in logs, and values are personal
        arbitrary_types_allowed=True,
        serialize_by_alias=True,
    )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values in these fields."""
        return self.model_copy(update=changes)


class Model(_Frozen):
    """A result. Its fields are also its JSON, and their descriptions that JSON's schema.

    A field with ``exclude`` is for Python alone. One that may hold a name has ``repr=False``,
    which keeps it out of logs.
    """

    model_config = ConfigDict(extra="forbid", json_schema_serialization_defaults_required=True)

    def __eq__(self, other: object) -> bool:
        """Compare the fields, and not what a result keeps privately for its methods."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(value for value in vars(self).values() if isinstance(value, str | int)))


class Stored(_Frozen):
    """What outlives a release. Each subclass has a ``format``, which says which one it is in.

    The names of its fields are part of that format. A field that is added needs a default, and any
    other change needs a new number and a way to read the old one.
    """

    def to_json(self) -> str:
        """Return the text that :meth:`from_json` reads."""
        return as_json(self.model_dump(), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what this or an earlier release has stored."""
        return cls.model_validate(json.loads(text))

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        """Show no value, since many are names."""
        return []


def as_json(values: object, **layout: Any) -> str:
    """Write a model's values. Pydantic's own writer refuses a file name that is not Unicode."""
    return json.dumps(values, default=_spell, **layout)


def _spell(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)
