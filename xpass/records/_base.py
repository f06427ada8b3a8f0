"""What all records share."""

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
