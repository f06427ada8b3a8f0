"""Text that is not printed: it needs only to fit its element, and to be possible in XML."""

from xpass._parser import NOT_IN_XML
from xpass._report import Finding, finding
from xpass._rules.text.charset import name_places


def check_free_text(text: str | None, field: str, limit: int | None = None) -> list[Finding]:
    """Check an optional text against its length limit and the characters of XML 1.0."""
    if text is None:
        return []
    if limit is not None and len(text) > limit:
        return [finding("character.too-many", field=field, length=len(text), limit=limit)]
    if text.isprintable() or not (found := NOT_IN_XML.search(text)):
        return []
    signs = name_places([(found.start() + 1, found.group())])
    return [finding("character.not-in-xml", field=field, signs=signs)]
