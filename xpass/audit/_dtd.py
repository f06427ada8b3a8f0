"""The grammars of versions 1.1 to 1.6, and whether a shipped DTD is one of them."""

import hashlib
from collections.abc import Mapping
from functools import cache
from typing import Any, NoReturn
from xml.parsers import expat

from xpass._parser import schema_folder
from xpass.audit._content_model import ContentModel
from xpass.audit._findings import Findings

Grammar = Mapping[str, ContentModel]

DTD_NAME = "gdpdu-01-03-2019.dtd"
VERSIONS = {DTD_NAME: "1.6", "gdpdu-01-09-2004.dtd": "1.5", "gdpdu-01-08-2002.dtd": "1.1"}
MAX_DTD_BYTES = 2**18

_PUBLISHED_SHA256 = "691051c9828ec2bbef71527c4aa77554c09ecd49e862fc6f2bc4b14507c72a0e"
_MAX_BRACKETS = 1_000  # expat's binding recurses once per bracket
# Newest first: what each version declares otherwise than the one after it.
_EARLIER = {
    "1.6": b"",
    "1.5": b"",
    "1.4": b"<!ELEMENT ForeignKey (Name+, References, Alias?)>",
    "1.3": b"<!ELEMENT Media (Name, Command*, Table+, Command*)>",
    "1.2": b"<!ELEMENT DataSet (Version, DataSupplier?, Command*, Media+, Command*)>",
    "1.1": b"<!ELEMENT ForeignKey (Name+, References)>",
}


def our_dtd() -> bytes:
    """Return our own DTD of version 1.6."""
    return (schema_folder() / "audit" / "index.dtd").read_bytes()


@cache
def grammar(version: str) -> Grammar:
    """Return the elements of one version."""
    models = _declarations(our_dtd())
    for name, changes in _EARLIER.items():
        models |= _declarations(changes)
        if name == version:
            break
    used = {"DataSet"}.union(*(model.children for model in models.values()))
    return {name: model for name, model in models.items() if name in used}


def check_dtd(data: bytes, version: str | None, file: str, findings: Findings) -> None:
    """Compare a shipped DTD with its version, or with every version if that is not known."""
    if version == "1.6" and hashlib.sha256(data).hexdigest() == _PUBLISHED_SHA256:
        return
    try:
        shipped = _declarations(data)
    except (expat.ExpatError, LookupError, ValueError):
        findings.add("audit.dtd-unreadable", file=file)
        return
    versions = [version] if version else _EARLIER
    if elements := min((_differing(shipped, grammar(name)) for name in versions), key=len):
        findings.add("audit.dtd-altered", file=file, elements=elements[:10])
    elif version == "1.6":  # the only version whose published bytes we can recognise
        findings.add("audit.dtd-equivalent", file=file)


def _differing(shipped: Grammar, expected: Grammar) -> list[str]:
    """An element that is declared but used nowhere changes no document, so it does not count."""
    return [
        name
        for name, model in expected.items()
        if name not in shipped or not model.same_as(shipped[name])
    ]


def _declarations(data: bytes) -> dict[str, ContentModel]:
    """Read element declarations, and refuse all else. expat on its own opens nothing."""
    models: dict[str, ContentModel] = {}

    def refuse(*_: object) -> NoReturn:
        raise ValueError

    def declare(name: str, declaration: tuple[Any, ...]) -> None:
        if name in models:
            refuse()
        models[name] = ContentModel(declaration)

    if len(data) > MAX_DTD_BYTES or data.count(b"(") > _MAX_BRACKETS:
        refuse()
    document = expat.ParserCreate()
    document.ElementDeclHandler = declare
    document.EntityDeclHandler = document.AttlistDeclHandler = refuse
    document.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
    document.ExternalEntityParserCreate(None).Parse(data, True)
    return models
