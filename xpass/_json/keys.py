"""The results about keys and certificates."""

from datetime import date
from typing import TYPE_CHECKING, Self

from pydantic import Field

from xpass._json.base import Model, Result

if TYPE_CHECKING:
    from xpass.security._device import TokenKey


class TokenKeyJson(Model):
    """One private key on a smart card or HSM."""

    token: str = Field(description="The token's name, as the settings take it.")
    label: str = Field(description="The key's label, as the settings take it.")
    id: str = Field(description="The key's id, in hexadecimal.")
    type: str = Field(description="The kind of key, with its size or curve.")
    exportable: bool = Field(description="Whether the key can be copied off the token.")
    subject: str | None = Field(description="The subject of its certificate on the token.")
    expires: date | None = Field(description="That certificate's last day.")

    @classmethod
    def of(cls, key: "TokenKey") -> Self:
        from xpass.security._certificates import spell_name

        certificate = key.certificate
        return cls(
            token=key.token,
            label=key.label,
            id=key.id,
            type=key.kind,
            exportable=key.exportable,
            subject=spell_name(certificate.subject) if certificate else None,
            expires=certificate.not_valid_after_utc.date() if certificate else None,
        )


class KeysJson(Result):
    """The private keys of one token."""

    commands = ("keys",)

    keys: tuple[TokenKeyJson, ...] = Field(default=(), description="One for each key.")
