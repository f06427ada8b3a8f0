"""The answer about the keys on a smart card."""

from pydantic import Field

from xpass._json.base import Result
from xpass.security._token_key import TokenKey


class KeysResult(Result):
    """The private keys of one token."""

    keys: tuple[TokenKey, ...] = Field(default=(), description="One for each key.")
