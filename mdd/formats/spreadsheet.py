"""CSV as people and spreadsheets save it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from mdd.errors import Error, Source, suggestion
from mdd.formats.text import Document, Reading, clean, parse_number, some_of

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows; room for a title and remarks, without a search of all the data
_ALIKE = 0.82  # by difflib: one wrong letter in six is a misspelling, one in five another word
_SHORTEST_ABBREVIATION = 4  # letters, as in "prob"
_UNIT = re.compile(r"\s*(?:[(\[](.*)[)\]]|(%))\s*$")
_HOURLY = ("per hour", "/h", "1/h", "/hour", "1/hour", "h-1", "per h", "/hr", "1/hr")
_RATES = ("rate", "repair_rate")
_UNIT_TITLES = ("units", "rateunit", "rateunits", "unitofrate", "uom")
_NAMING = ("name", "level", "from", "to", "node", "description")  # whatever they look like
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eEdD][+-]?\d+)?\s*%?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


class Row(NamedTuple):
    source: Source
    cells: dict[str, str]  # only those that are not empty


class Sheet:
    """The rows under a header that has all `required` columns. Other columns are passed over,
    with a warning, unless they look like a misspelling of an `optional` one. The `incidental`
    ones are optional too, but other titles may resemble them."""

    def __init__(
        self,
        document: Document,
        required: Sequence[str],
        optional: Sequence[str],
        reading: Reading,
        incidental: Sequence[str] = (),
    ) -> None:
        self.reading, self.known = reading, [*required, *optional, *incidental]
        self.incidental = incidental
        self.percent: set[str] = set()
        self.delimiter, (self.source, header), records = self._find_header(document, required)
        self.columns = self._columns(header)
        self.rows = []
        for source, record in records:
            if any(record) and not record[0].startswith("# ") and record != header:
                with reading.at(source):
                    self.rows.append(self._row(source, record, header))
        self.decimal_marks = self._decimal_marks()

    def _decimal_marks(self) -> set[str]:
        """Those of the numbers that can be read in only one way."""
        marks = set()
        for row in self.rows:
            for key, cell in row.cells.items():
                decimal = _DECIMAL.fullmatch(cell)
                if decimal and key not in _NAMING and not _GROUPED.fullmatch(cell):
                    marks.add(decimal[1])
        return marks

    def _column(self, title: str) -> str | None:
        if "unit" in self.known and _folded(title) in _UNIT_TITLES:
            return "unit"
        for text in (title, _UNIT.sub("", title)):
            found = [name for name in self.known if name == text]
            found = found or [name for name in self.known if _folded(name) == _folded(text)]
            if len(found) == 1:
                return found[0]
        return None

    def _find_header(
        self, document: Document, required: Sequence[str]
    ) -> tuple[str, tuple[Source, list[str]], Iterator[tuple[Source, list[str]]]]:
        seen: list[str] = []
        for delimiter in _DELIMITERS:
            records = _records(document, delimiter)
            for _, (source, record) in zip(range(_HEADER_WITHIN), records):
                if len(record) > 1 and set(required) <= set(map(self._column, record)):
                    return delimiter, (source, record), records
                seen += record
        missing = [name for name in required if name not in map(self._column, seen)] or required
        near = suggestion(missing[0], seen).replace("did you mean", "is it misspelt as")
        cause = f"no header row of two or more columns has {some_of(missing)}{near}"
        raise Error(cause, Source(document.file))

    def _columns(self, header: Sequence[str]) -> list[str | None]:
        columns, extra = [self._column(title) for title in header], []
        absent = [name for name in self.known if name not in (*columns, *self.incidental, "unit")]
        for title, column in zip(header, columns):
            unit = _UNIT.search(title) if column and _folded(column) != _folded(title) else None
            if column is not None and columns.count(column) > 1:
                self.reading.fail(f"the column '{column}' is given twice", self.source)
            elif column and unit and "%" in unit[0]:
                self.percent.add(column)
            elif unit and column in _RATES and (unit[1] or "").lower() not in _HOURLY:
                self.reading.fail(f"rates must be per hour, not '{unit[1]}'", self.source)
            elif column is None and (hint := _misspelling(title, absent)):
                self.reading.fail(f"there is no column '{title}'{hint}", self.source)
            elif column is None and title:
                extra.append(title)
        if extra:
            self.reading.warn(f"columns that are not used: {some_of(extra)}", self.source)
        return columns

    def _row(self, source: Source, record: Sequence[str], header: Sequence[str]) -> Row:
        by_commas = self.delimiter == ","
        advice = "; with decimal commas, separate the cells by semicolons" if by_commas else ""
        titled = max(index for index, title in enumerate(header) if title) + 1
        if any(record[titled:]):
            raise Error(f"this row has more cells than the header{advice}")
        for column, following, cell, after in zip(
            self.columns, self.columns[1:], record, record[1:]
        ):
            fraction = column in ("probability", *_RATES, "lower", "upper") and cell.isdecimal()
            decimals = r"\d+([eE]-\d+|%)?" if cell == "0" else r"\d+([eE]-\d+|%)"
            if (
                by_commas
                and fraction
                and following in (None, "unit")
                and re.fullmatch(decimals, after)
            ):
                raise Error(f"'{cell},{after}' may be one number or two cells{advice}")
        return Row(
            source, {column: cell for column, cell in zip(self.columns, record) if column and cell}
        )

    def number(self, row: Row, column: str, fraction: bool = False) -> float | None:
        """A `fraction` cannot reach a thousand, which settles what 1,000 means."""
        if column not in row.cells:
            return None
        text, what = row.cells[column], f"'{column}'"
        percent = text.endswith("%") or column in self.percent
        text = text.removesuffix("%").strip()
        grouped = _GROUPED.fullmatch(text)
        if grouped and not fraction and (self.decimal_marks or {"."}) != {grouped[1]}:
            raise Error(f"{what} is '{text}', where '{grouped[1]}' may mark decimals or thousands")
        if "." not in text and text.count(",") == 1:
            text = text.replace(",", ".")
        value = parse_number(text, what)
        if percent:
            from decimal import Decimal

            return float(Decimal(repr(value)) / 100)
        return value


def _folded(title: str) -> str:
    return re.sub(r"[\s_-]+", "", title.casefold())


def _misspelling(title: str, known: Collection[str]) -> str:
    from difflib import SequenceMatcher

    folded = _folded(title)
    for name in known:
        wanted = _folded(name)
        alike = SequenceMatcher(None, folded, wanted).ratio() >= _ALIKE
        shortened = len(folded) >= _SHORTEST_ABBREVIATION and wanted.startswith(folded)
        lengthened = folded.startswith(f"{wanted}bound") or folded == f"failure{name}"
        if alike or shortened or lengthened:
            return f"; did you mean '{name}'?"
    return ""


def _records(document: Document, delimiter: str) -> Iterator[tuple[Source, list[str]]]:
    reader = csv.reader(
        io.StringIO(document.text), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    line, lines = 1, document.text.split("\n")
    try:
        for record in reader:
            # An unclosed quote would swallow the rows after it into one cell.
            if reader.line_num > line and '"' not in lines[reader.line_num - 1]:
                raise csv.Error("a quote is never closed")
            yield Source(document.file, line), [clean(cell) for cell in record]
            line = reader.line_num + 1
    except csv.Error as error:
        raise Error(f"broken CSV: {error}", Source(document.file, line)) from None
