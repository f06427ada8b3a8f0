"""Telling this computer from the others."""

from contextlib import suppress
from ipaddress import ip_address


def is_loopback(host: str | None) -> bool:
    """Say whether a host's name or number stands for this computer. Nothing is looked up."""
    with suppress(ValueError):
        return bool(host and (host.lower() == "localhost" or ip_address(host).is_loopback))
    return False
