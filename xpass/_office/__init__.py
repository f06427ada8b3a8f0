"""The office: settings, ledger, keys and transport joined in one object."""

from xpass._office.office import Office

__all__ = ["Office"]
