"""What is listed of a key on a token. Its schema is published even without python-pkcs11."""

from datetime import date

from pydantic import Field

from xpass._models import Model


class TokenKey(Model):
    """One private key on a smart card or HSM."""

    token: str = Field(description="The token's name, as the settings take it.")
    label: str = Field(description="The key's label, as the settings take it.")
    id: str = Field(description="The key's id, in hexadecimal.")
    type: str = Field(description="The kind of key, with its size or curve.")
    exportable: bool = Field(description="Whether the key can be copied off the token.")
    subject: str | None = Field(description="The subject of its certificate on the token.")
    expires: date | None = Field(description="That certificate's last day.")
