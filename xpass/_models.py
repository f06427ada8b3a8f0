"""The two kinds of pydantic model beside the records: what a job returns, and what is stored."""

from pydantic import BaseModel, ConfigDict


class Model(BaseModel):
    """A result. Its fields and their docstrings are also its JSON and that JSON's schema.

    A field with ``exclude`` is for Python alone. One that may hold a name has ``repr=False``,
    which keeps it out of logs.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )


class Stored(BaseModel):
    """What outlives a release. Each subclass has a ``format``, which says which one it is in.

    Its field names are part of that format. A field that is added needs a default, and any other
    change needs a new number and a way to read the old one.
    """

    model_config = ConfigDict(
        frozen=True, defer_build=True, hide_input_in_errors=True, serialize_by_alias=True
    )

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        """Show no value, since many are names."""
        return []
