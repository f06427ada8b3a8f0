"""The result of letting the stand-in producer answer."""

from pydantic import Field

from xpass._json.base import Model, Result


class SandboxReplyJson(Model):
    """One reply that the stand-in producer wrote."""

    file: str = Field(description="Its place in the inbox.")
    kind: str = Field(description="What it is, such as `confirmation` or `delivery`.")
    order: str = Field(description="The order number that it names.")
    done: int = Field(description="How many documents it accepts, ships or credits.")
    not_done: int = Field(description="How many it rejects, defers or refuses.")


class SandboxJson(Result):
    """What the stand-in producer did."""

    commands = ("sandbox",)

    taken: tuple[str, ...] = Field(default=(), description="The files taken from the outbox.")
    replies: tuple[SandboxReplyJson, ...] = Field(default=(), description="The replies written.")
