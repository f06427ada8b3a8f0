"""Making, checking, copying and clearing up an office."""
