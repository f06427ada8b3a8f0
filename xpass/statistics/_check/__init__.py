"""The check of a delivery against the rules of its format and against its survey."""
