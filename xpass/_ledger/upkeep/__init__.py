"""Whole-ledger jobs: copying, restoring, adopting and erasing."""
