"""What all records share."""

from functools import lru_cache
from typing import TypeVar

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """A frozen value. It checks types only; what may be sent is for the rules to say."""

    # No defer_build: threads that first use a model at once can get another model's validator.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        hide_input_in_errors=True,  # errors end up in logs, and values are personal
        ser_json_bytes="base64",
        ser_json_inf_nan="strings",  # the default, null, would read back as a nil score
        val_json_bytes="base64",
    )


_Record = TypeVar("_Record", bound=Record)
_set = object.__setattr__


def copy_with(record: _Record, changes: dict[str, object]) -> _Record:
    """Do what ``model_copy(update=changes)`` does, in a quarter of the time.

    A check makes some forty copies for each application. They share the set of the names of the
    given fields, which never changes in a frozen record and is half of its memory.
    """
    copy = object.__new__(type(record))
    _set(copy, "__dict__", record.__dict__ | changes)
    given = record.__pydantic_fields_set__
    if not given.issuperset(changes):
        given = _shared(frozenset((*given, *changes)))
    _set(copy, "__pydantic_fields_set__", given)
    _set(copy, "__pydantic_extra__", None)
    _set(copy, "__pydantic_private__", None)
    return copy


@lru_cache(maxsize=1024)
def _shared(names: frozenset[str]) -> set[str]:
    return set(names)
