"""Strict XML with line numbers, and without entities.

Expat is used without namespaces. That accepts undeclared prefixes, as urdfdom does, and needs
no recovery mode, which would also accept half of a truncated file.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from robokin_ros.errors import RobokinError

_KEPT_DEPTH = 3  # robot, joint, origin


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    where: str
    children: list["Element"] = field(default_factory=list)

    def error(self, cause: str) -> RobokinError:
        return RobokinError(f"{self.where}: {cause}")


def parse_xml(text: str, source: str, on_child: Callable[[Element], None] | None = None) -> Element:
    """The root element, down to its grandchildren. All of the text must be well-formed.

    `on_child` sees each child of the root as it opens, and may end the parse by raising.
    """
    body = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate("utf-8")
    document = Element("", {}, source)
    open_elements = [document]

    def where() -> str:
        return f"{source}:{parser.CurrentLineNumber + skipped_lines}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = open_elements[-1]
        if len(open_elements) <= _KEPT_DEPTH:
            element.children.append(Element(tag, attributes, where()))
            element = element.children[-1]
        if on_child and len(open_elements) == 2:
            on_child(element)
        open_elements.append(element)

    def doctype(name: str, system_id: str | None, public_id: str | None, subset: int) -> None:
        if system_id or subset:
            raise RobokinError(f"{where()}: XML entities and DTDs are not accepted")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body.encode("utf-8", "surrogatepass"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause == expat.errors.XML_ERROR_NO_ELEMENTS and body:
            cause = "it ends before its elements are closed"
        line = error.lineno + skipped_lines
        raise RobokinError(f"{source}:{line}: broken XML: {cause}") from error
    return document.children[0]
