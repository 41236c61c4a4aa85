"""Which reader takes which content, and which writer makes which file."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module

from mdd.collection import without_collection
from mdd.errors import Error, ModelWarning, Source, suggestion
from mdd.files import Path, write_atomically
from mdd.formats import caveats, xml
from mdd.formats.text import Document, NetworkOptions, Reading
from mdd.model.model import Model
from mdd.model.node import changed

_OPEN_PSA_READER = "mdd.formats.openpsa.reader"
_READERS = {  # by the root element
    "opsa-mef": _OPEN_PSA_READER,
    "open-psa": _OPEN_PSA_READER,
    "cytml": "cytml._reader",
    "adtree": "cytml._adtool",
    "sandtree": "cytml._adtool",
}
_ARALIA_READER = "mdd.formats.aralia.reader"
_EDGE_LIST_READER = "mdd.formats.edge_list"
_HEADER_WITHIN = 50  # lines of an edge list
_FTREX_END = r"(?im)^[ \t]*ENDTREE[ \t]*$"
_GALILEO_TOP = r"""(?im)(?:^|;|\*/)[^\S\n]*toplevel(?:\s*["“][^;\n]+|\s+[^\s;]+\s*);"""
WRITERS = {
    "cytml": "cytml._writer",
    "open-psa": "mdd.formats.openpsa.writer",
    "aralia": "mdd.formats.aralia.writer",
    "adtool": "cytml._adtool_writer",
}
_ENDINGS = {
    "cytml": (".cytml", ".cytml.xml"),
    "open-psa": (".xml", ".opsa", ".mef"),
    "aralia": (".txt", ".aralia", ".ara"),
}


def read_model(
    paths: Sequence[Path],
    params: Path | None = None,
    include_paths: Iterable[Path] = (),
    histograms: str | None = None,
    network: NetworkOptions | None = None,
) -> Model:
    reading = Reading(include_paths, histograms)
    reading.network = network or reading.network
    model = read_with(reading, paths, params)
    reading.finish()
    return model


@without_collection()
def read_with(reading: Reading, paths: Sequence[Path], params: Path | None) -> Model:
    """Its warnings stay in the reading."""
    if not paths:
        raise Error("give at least one file")
    contents: list[tuple[str, Document | xml.Element]] = []
    for path in paths:
        with reading.at(Source(str(path))):
            contents.append(_recognized(reading.open(path)))
            if contents[-1][0] != contents[0][0]:
                raise Error("the files of one model must be of one format")
    reading.stop_on_errors()
    module = contents[0][0]
    if module != _EDGE_LIST_READER:
        reading.network.refuse(Source(str(paths[0])))
    reader, model = import_module(module), None
    with reading.at(Source(str(paths[0]))):
        model = reader.read([content for _, content in contents], reading)
        reading.stop_on_errors()
        model = caveats.from_attributes(model)
        if params is not None:
            from mdd.formats.parameters import overridden

            with reading.at(Source(str(params))):
                model = overridden(model, reading.open(params), reading)
            reading.stop_on_errors()
        if module == _ARALIA_READER:
            reader.require_values(model)
        elif module == _EDGE_LIST_READER:
            reader.require_values(model, reading)
        elif module == _OPEN_PSA_READER:
            model = reader.completed(model, reading)
    reading.stop_on_errors()
    assert isinstance(model, Model)
    files = tuple((os.path.join(os.getcwd(), file), data) for file, data in reading.files.items())
    return changed(model, files=files)


def _recognized(document: Document) -> tuple[str, Document | xml.Element]:
    text = document.text.lstrip()
    if not text:
        raise Error("the file is empty")
    if text.startswith("<"):
        root = xml.parse(document)
        if root.tag not in _READERS:
            hint = suggestion(root.tag, _READERS) or "; that is <opsa-mef>, <cytml> or <adtree>"
            raise Error(f"<{root.tag}> is not the root of a model{hint}", root.source)
        return _READERS[root.tag], root
    for module, is_its_own in _TEXT_READERS.items():
        if is_its_own(document):
            return module, document
    raise Error(
        "this is not a model in Open-PSA, CyTML, ADTool's XML, Galileo or Aralia text, nor the "
        "input of SAPHSOLVE or FTREX, nor an edge list with the columns 'from' and 'to'"
    )


def _is_saphsolve(document: Document) -> bool:
    return document.text.lstrip().startswith("{")


def _is_ftrex(document: Document) -> bool:
    """One that is cut off has lost its ENDTREE, and is known by its first line or its name."""
    if ":=" in document.text:
        return False
    if document.text.lstrip().startswith("**") or re.search(_FTREX_END, document.text):
        return True
    return document.file.lower().endswith(".ftp") and "=" not in document.text


def _is_galileo(document: Document) -> bool:
    """By its `toplevel`, or by its name. Aralia text may have either."""
    if re.search(r"(?m)^[^/*\n]*:=", document.text):
        return False
    return document.file.lower().endswith(".dft") or bool(re.search(_GALILEO_TOP, document.text))


def _is_aralia(document: Document) -> bool:
    return "=" in document.text and "\0" not in document.text


def _is_edge_list(document: Document) -> bool:
    """By its header. A line of Aralia text may list two events called `from` and `to`."""
    is_table = document.file.lower().endswith((".csv", ".tsv"))
    for line in document.text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]:
        titles = {cell.strip().strip('"').strip() for cell in re.split("[,;\t|]", line.casefold())}
        has_values = not titles.isdisjoint(("probability", "rate")) and "=" not in line
        if {"from", "to"} <= titles:
            return is_table or has_values or not _is_aralia(document)
        if is_table and has_values and not titles.isdisjoint(("from", "to")):
            return True  # its reader names the column that is missing
    return False


_TEXT_READERS = {  # tried in turn on what is not XML
    "mdd.formats.saphsolve.reader": _is_saphsolve,
    "mdd.formats.galileo": _is_galileo,
    _EDGE_LIST_READER: _is_edge_list,
    "mdd.formats.ftrex": _is_ftrex,
    _ARALIA_READER: _is_aralia,
}


def is_whole_model(document: Document) -> bool:
    """Whether it is of a format in which no file goes with another."""
    return _is_saphsolve(document) or _is_ftrex(document)


def write_model(model: Model, path: Path, to: str | None) -> None:
    if to is None:
        name = os.fspath(path).lower() if isinstance(path, str | os.PathLike) else ""
        to = next((known for known, endings in _ENDINGS.items() if name.endswith(endings)), None)
        if to is None:
            raise Error(
                "the file's ending does not tell the format; use .cytml, .xml or .txt, or --to"
            )
    if to not in WRITERS:
        raise Error(f"there is no format '{to}'{suggestion(str(to), WRITERS)}")
    from mdd.formats.losses import losses
    from mdd.formats.refusals import refuse

    if to != "open-psa":
        refuse(to, [Error(f"the event tree of '{i.name}'", i.source) for i in model.initiators])
    marked, stated = caveats.as_attributes(model)
    write_atomically(path, import_module(WRITERS[to]).write(marked))
    if lost := losses(model, to):
        warnings.warn(f"not kept: {'; '.join(lost)}", ModelWarning, stacklevel=3)
    if stated and to in ("aralia", "adtool"):
        target = "Aralia text" if to == "aralia" else "ADTool's XML"
        message = f"results from {target} will be marked exact, although {'; '.join(stated)}"
        warnings.warn(message, ModelWarning, stacklevel=3)
