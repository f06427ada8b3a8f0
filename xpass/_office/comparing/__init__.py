"""Comparing applications with what was ordered before, so that nobody gets a second passport."""
