"""Takes values out of ``index.xml`` by name, whatever their order, and reports faulty ones."""

import re
from dataclasses import dataclass

from xpass._parser import Element
from xpass.audit._findings import Findings, shown

_MAX_DESCRIPTION = 255
_INTEGER = re.compile(r"\+?[0-9]{1,18}")


def content(element: Element) -> str:
    """Return an element's text, also where a comment interrupts it."""
    return (element.text or "") + "".join(child.tail or "" for child in element)


def exact(parent: Element, name: str, default: str = "") -> str:
    """Return a child's text as it is: in a delimiter or a symbol, a blank is a value."""
    child = parent.find(name)
    return default if child is None else content(child)


def word(parent: Element, name: str) -> str:
    """Return a child's text without the white space around it."""
    return exact(parent, name).strip()


@dataclass(frozen=True)
class Reader:
    """Reads the settings of one ``index.xml``. A faulty one is reported and counts as absent."""

    file: str
    findings: Findings

    def report(self, code: str, element: Element, /, **values: object) -> None:
        """Add a finding at an element's line."""
        self.findings.add(code, file=self.file, row=element.sourceline, field=None, **values)

    def integer(
        self, parent: Element, name: str, *, least: int = 0, most: int = 10**18
    ) -> int | None:
        """Return a child's whole number."""
        child = parent.find(name)
        if child is None:
            return None
        text = content(child).strip()
        if not _INTEGER.fullmatch(text) or int(text) < least:
            self.report("audit.not-an-integer", child, element=name, value=shown(text), least=least)
        elif int(text) > most:
            self.report("audit.too-large", child, element=name, value=text, most=most)
        else:
            return int(text)
        return None

    def span(self, element: Element) -> tuple[int | None, int | None]:
        """Return the first and last place of a ``Range`` or ``FixedRange``, counting from 1."""
        first = self.integer(element, "From", least=1)
        last = self.integer(element, "To", least=first or 1)
        length = self.integer(element, "Length", least=0)
        if last is None and length is not None:
            last = (first or 1) + length - 1
        return first, last

    def description(self, parent: Element) -> str:
        """Return the description that the auditor will see."""
        text = word(parent, "Description")
        if len(text) > _MAX_DESCRIPTION:
            self.report("audit.long-description", parent, length=len(text), most=_MAX_DESCRIPTION)
        return text
