"""Reads the data files that a carrier's description names."""
