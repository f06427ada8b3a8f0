"""Rules for characters: in printed text, and in text that only travels in the XML."""

from xpass._rules.text.charset import LA8PASSPORT, check_free_text
from xpass._rules.text.cleaning import clean

__all__ = ["LA8PASSPORT", "check_free_text", "clean"]
