"""How printed text is split into lines, and the font size that results (section 2.2)."""

from xpass._rules.layout.fields import PrintedField, lay_out

__all__ = ["PrintedField", "lay_out"]
