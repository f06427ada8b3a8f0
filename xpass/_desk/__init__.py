"""The clerk's pages. They call the office, and have no rules of their own."""

from xpass._desk.limits import Limits
from xpass._desk.server import Server

__all__ = ["Limits", "Server"]
