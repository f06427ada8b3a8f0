"""The way from a table and its settings to a checked delivery."""
