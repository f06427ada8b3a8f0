"""How printed text is split into lines, and the font size that results (section 2.2)."""

from xpass._rules.layout.fields import lay_out

__all__ = ["lay_out"]
