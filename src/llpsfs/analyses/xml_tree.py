"""Small XML files as a tree that remembers its lines. Entities are never expanded."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from llpsfs._errors import InputError
from llpsfs._files import PathLike, read_text

MAX_DEPTH = 16
MAX_ELEMENTS = 300_000

# The text is already decoded, and expat would refuse even a blank line before this.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>\n]*\?>")


@dataclass(slots=True)
class Element:
    """An element, with its tag and the names of its attributes in lower case."""

    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    text: str = ""
    children: list[Element] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The file and the line."""
        return f"{self.source}, line {self.line}"

    def error(self, cause: object) -> InputError:
        """Describe a fault in this element."""
        return InputError(f"{self.place}: {cause}")


def read_xml(path: PathLike) -> Element:
    """Return the root element."""
    source, parser = str(path), expat.ParserCreate()
    open_elements, texts = [Element("", {}, source, 0)], [[""]]
    document = _DECLARATION.sub(r"\1", read_text(path))
    if document.count("<") - document.count("</") > MAX_ELEMENTS:
        raise InputError(f"{source}: more than {MAX_ELEMENTS:,} elements")

    def here() -> Element:
        return Element("", {}, source, parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > MAX_DEPTH:
            raise here().error(f"nested more than {MAX_DEPTH} levels deep")
        lowered = {name.lower(): value.strip() for name, value in attributes.items()}
        element = Element(tag.lower(), lowered, source, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)
        texts.append([])

    def end(_: str) -> None:
        open_elements.pop().text = "".join(texts.pop()).strip()

    def refuse_doctype(*_: object) -> None:
        raise here().error("a DOCTYPE, and the entities that it may define, are not allowed")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{source}, line {error.lineno}: not valid XML: {cause}") from error
    return open_elements[0].children[0]
