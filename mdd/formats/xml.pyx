"""XML as a small tree with exact line numbers: no entities, no network, any depth."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

import posixpath
import re
from xml.parsers import expat

from mdd.errors import Error, Source
from mdd.formats.text import clean, parse_number

DEEPEST = 200_000  # far beyond a real model; it bounds the memory that a hostile file can take
FAULTY = " faulty"  # marks an element in its attributes; no attribute in XML can have that name
_IGNORED_NAMESPACES = ("http://www.w3.org/XML/1998/", "http://www.w3.org/2001/XMLSchema-instance")
_XML_BASE = "http://www.w3.org/XML/1998/namespace\x01base"
# Comments, CDATA and processing instructions are matched whole, as "&" means nothing in them.
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)"
    r"|&(?!(?:amp|lt|gt|quot|apos);)([^\W\d][\w.:-]*);",
    re.DOTALL,
)
_CHUNK = 1 << 20  # characters given to the parser at once, so that no whole copy is made

cdef object _new_tuple = tuple.__new__


@cython.final
@cython.no_gc
cdef class Element:
    """An element, without its namespace, and where it stands in its file.

    A large file has millions, so their dictionaries, lists and sources are made on demand.
    """

    def __init__(self, str tag not None, dict attributes not None, source):
        self.tag, self.text, self.value = tag, "", attributes
        self.place, self.line = (source.file, ""), source.line

    def __reduce__(self):
        state = self.text, self.listed, self.place
        return Element, (self.tag, self.attributes, self.source), state

    def __setstate__(self, state):
        self.text, self.listed, self.place = state

    @property
    def attributes(self):
        if self.key is not None:
            self.key, self.value = None, {self.key: self.value}
        elif self.value is None:
            self.value = {}
        return self.value

    @attributes.setter
    def attributes(self, dict attributes not None):
        self.key, self.value = None, attributes

    @property
    def children(self):
        if self.listed is None:
            self.listed = []
        return self.listed

    @children.setter
    def children(self, list children not None):
        self.listed = children

    @property
    def source(self):
        return self.where()

    @property
    def base(self):
        """What xml:base says here, from the folder of the file."""
        return self.place[1]

    cdef where(self):
        return _new_tuple(Source, (self.place[0], self.line))

    cdef bint is_faulty(self) except -1:
        return self.key is None and self.value is not None and FAULTY in self.value

    def __getitem__(self, key):
        value = self.get(key)
        if not value:
            raise Error(f"<{self.tag}> needs the attribute '{key}'", self.source)
        return value

    cpdef get(self, key):
        if self.key is not None:
            return self.value if self.key == key else None
        return None if self.value is None else (<dict>self.value).get(key)

    def number(self, key):
        return parse_number(self[key], f"'{key}' of <{self.tag}>")

    def optional_number(self, key):
        return self.number(key) if key in self.attributes else None

    def all(self, *tags):
        return [child for child in self.listed or () if (<Element?>child).tag in tags]

    def one(self, *tags):
        found = self.all(*tags)
        if len(found) > 1:
            cause = f"<{self.tag}> cannot hold both <{found[0].tag}> and another <{found[1].tag}>"
            raise Error(cause, found[1].source)
        return found[0] if found else None

    def holds(self, str tag):
        """Whether an element with this tag lies within it, at any depth."""
        cdef list pending = [self]
        cdef Element child
        while pending:
            for child in (<Element>pending.pop()).listed or ():
                if child.tag == tag:
                    return True
                if child.listed:
                    pending.append(child)
        return False


@cython.final
cdef class _TreeBuilder:
    """The handlers of the parser."""

    cdef object parser
    cdef object file
    cdef str text
    cdef Py_ssize_t skipped  # the blank lines before the text
    cdef list path, texts  # the open elements, and the pieces of each one's text or None
    cdef dict tags, values  # each as it is written, and as it is kept

    def __init__(self, parser, document):
        self.parser, self.file, self.text = parser, document.file, document.text.lstrip()
        self.skipped = document.text.count("\n", 0, len(document.text) - len(self.text))
        self.path, self.texts = [Element("", {}, Source(self.file))], [None]
        self.tags, self.values = {}, {}

    cdef refuse(self, cause):
        raise Error(cause, Source(self.file, self.parser.CurrentLineNumber + self.skipped))

    def start(self, str tag, list given):
        """`given` has the name and the value of each attribute in turn."""
        cdef Element parent = self.path[-1], element = Element.__new__(Element)
        element.tag = self.tags.get(tag) or self.tags.setdefault(tag, tag.rpartition("\x01")[2])
        element.text, element.place = "", parent.place
        element.line = <Py_ssize_t>self.parser.CurrentLineNumber + self.skipped
        if len(given) == 2 and "\x01" not in <str>given[0]:
            element.key, element.value = given[0], self.cleaned(given[1])
        elif given:
            self.set_attributes(element, given)
        if parent.listed is None:
            parent.listed = [element]
        else:
            parent.listed.append(element)
        self.path.append(element)
        self.texts.append(None)
        if len(self.path) > DEEPEST:
            self.refuse(f"elements are nested deeper than the limit of {DEEPEST:,}")

    cdef set_attributes(self, Element element, list given):
        cdef str key
        element.value = {}
        for key, value in zip(given[::2], given[1::2]):
            if key == _XML_BASE:
                element.place = self.file, joined(element.base, value.strip())
            if "\x01" in key:
                if key.startswith(_IGNORED_NAMESPACES):
                    continue
                key = key.rpartition("\x01")[2]
            element.value[key] = self.cleaned(value)

    cdef cleaned(self, str value):
        """Equal values share one string. Visible ASCII has nothing to be cleaned of."""
        cdef Py_UCS4 character
        for character in value:
            if not "!" <= character <= "~":
                value = clean(value)
                break
        return self.values.setdefault(value, value)

    def end(self, tag):
        element, pieces = self.path.pop(), self.texts.pop()
        if pieces is not None:
            (<Element>element).text = "".join(pieces).strip()

    def characters(self, str piece):
        if self.texts[-1] is not None:
            self.texts[-1].append(piece)
        elif not piece.isspace():
            self.texts[-1] = [piece]

    def entity(self, name, *others):
        self.refuse(f"the entity '{name}' is refused: entities are never expanded")

    def doctype(self, name, system, *others):
        # With an outside DTD, the parser would drop unknown entities from attributes unseen.
        if system is not None:
            for found in _ENTITY.finditer(self.text):
                if found[1]:
                    self.entity(found[1])


def parse(document):
    """Namespaces are dropped, and attribute values cleaned of stray spaces."""
    parser = expat.ParserCreate("utf-8", "\x01")
    parser.buffer_text = parser.ordered_attributes = True
    cdef _TreeBuilder tree = _TreeBuilder(parser, document)
    parser.StartElementHandler, parser.EndElementHandler = tree.start, tree.end
    parser.CharacterDataHandler = tree.characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = tree.entity
    parser.StartDoctypeDeclHandler = tree.doctype
    try:
        for start in range(0, len(tree.text) or 1, _CHUNK):
            PyErr_CheckSignals()
            chunk = tree.text[start : start + _CHUNK].encode("utf-8", "replace")
            parser.Parse(chunk, start + _CHUNK >= len(tree.text))
    except expat.ExpatError as error:
        cause = f"broken XML: {expat.ErrorString(error.code)}"
        if len(tree.path) > 1:
            cause += f" (inside <{tree.path[-1].tag}> of line {tree.path[-1].source.line})"
        raise Error(cause, Source(document.file, error.lineno + tree.skipped)) from None
    finally:
        tree.parser = None  # they hold each other, which would keep the text in memory
    return tree.path[0].children[0]


def joined(base, reference):
    """A reference from a base, whose last part is a file's name unless it ends in a slash."""
    if not reference:
        return base
    if re.match(r"[A-Za-z][\w+.-]+:", reference):
        return reference
    if posixpath.basename(reference) in (".", ".."):
        reference += "/"
    return posixpath.join(base[: base.rfind("/") + 1], reference)
