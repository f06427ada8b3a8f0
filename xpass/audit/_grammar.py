"""Checks ``index.xml`` against the built-in grammar, never against the carrier's own DTD."""

from xpass._parser import Element
from xpass.audit._content_model import START, ContentModel, State
from xpass.audit._dtd import grammar
from xpass.audit._findings import Findings, shown

_XML_SPACE = " \t\r\n"


class GrammarCheck:
    """Reports, with its line, every element that breaks one version's grammar."""

    def __init__(self, version: str, file: str, findings: Findings) -> None:
        self._grammar = grammar(version)
        self._file = file
        self._findings = findings

    def check(self, element: Element) -> None:
        """Check an element that the grammar knows, and all below it."""
        model = self._grammar[str(element.tag)]
        parent = element.getparent()
        if element.attrib or element.nsmap != ({} if parent is None else parent.nsmap):
            self._add("audit.attribute", element)
        if not model.holds_text and _has_text(element, model):
            self._add("audit.stray-text", element)
        children = [child for child in element.iterchildren("*") if self._is_known(child)]
        self._check_order(element, model, children)
        for child in children:
            self.check(child)

    def _is_known(self, element: Element) -> bool:
        if element.tag in self._grammar:
            return True
        later = element.tag in grammar("1.6")
        self._add("audit.later-element" if later else "audit.unknown-element", element)
        return False

    def _check_order(self, parent: Element, model: ContentModel, children: list[Element]) -> None:
        present = {str(child.tag) for child in children}
        state = START
        for child in children:
            name = str(child.tag)
            if not model.step(state, name):
                bridged = self._bridge(parent, model, state, name, present)
                if bridged is None:
                    self._add("audit.misplaced-element", child, parent=parent.tag)
                    return
                state = bridged
            state = model.step(state, name)
        if not model.may_end(state):
            expected = model.expected(state)
            completing = [name for name in expected if model.may_end(model.step(state, name))]
            self._add("audit.missing-element", parent, missing=" / ".join(completing or expected))

    def _bridge(
        self, parent: Element, model: ContentModel, state: State, name: str, present: set[str]
    ) -> State | None:
        """If one absent child is all that keeps ``name`` from coming next, report it and go on."""
        missing = [
            other
            for other in model.expected(state)
            if other not in present and model.step(model.step(state, other), name)
        ]
        if not missing:
            return None
        self._add("audit.missing-element", parent, missing=" / ".join(missing))
        return model.step(state, missing[0])

    def _add(self, code: str, element: Element, **values: object) -> None:
        name = shown(str(element.tag))
        self._findings.add(
            code, file=self._file, row=element.sourceline, field=None, element=name, **values
        )


def _has_text(element: Element, model: ContentModel) -> bool:
    if model.is_empty:
        return bool(element.text) or len(element) > 0
    pieces = (element.text, *(child.tail for child in element))
    return any(piece and piece.strip(_XML_SPACE) for piece in pieces)
