"""Whose a document is: the names that the ledger keeps, and the same-person check."""
