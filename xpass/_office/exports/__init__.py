"""The ledger's contents in other formats."""
