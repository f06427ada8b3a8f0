"""The results of looking after the keys to the service."""

from datetime import datetime

from pydantic import Field

from xpass._json.base import Model, Result


class ApiKeyJson(Model):
    """A key to the service, without its secret."""

    name: str = Field(description="Names it here and in the history.")
    rights: tuple[str, ...] = Field(description="What it may do.")
    added_at: datetime = Field(description="When it was made.")
    added_by: str = Field(description="Who made it.")
    revoked_at: datetime | None = Field(description="When it was revoked.")
    valid: bool = Field(description="It is neither revoked nor from before a restore.")


class ApiKeysJson(Result):
    """The keys to the service."""

    commands = ("api-key-list",)

    keys: tuple[ApiKeyJson, ...] = Field(default=(), description="The oldest comes first.")


class NewApiKeyJson(Result):
    """A key that has just been made."""

    commands = ("api-key-add",)

    key: str = Field(description="Its secret, which is shown this once.")


class ApiKeyRevokeJson(Result):
    """Whether the key is revoked."""

    commands = ("api-key-revoke",)
