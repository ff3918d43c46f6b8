"""CSV and TSV: which character separates the cells, and the rows that it gives."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from pavedsl.data import findings
from pavedsl.data.findings import Findings
from pavedsl.data.headings import read_unit
from pavedsl.data.layout import Row
from pavedsl.data.numerals import is_number
from pavedsl.data.text import lines

ONE_COLUMN = "\0"  # a separator that no text holds

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SAMPLE_BYTES, _SAMPLE_ROWS = 200_000, 100
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[ \t;,]*\n', re.IGNORECASE)
_FENCE = re.compile(rb"\s*```\w*\n")


def read_delimited(data: bytes, found: Findings) -> tuple[str, Iterator[Row]]:
    """The separator, and the rows. `data` is UTF-8."""
    if fence := _FENCE.match(data):
        data = b"\n" * fence[0].count(b"\n") + data[fence.end() :].rstrip().removesuffix(b"```")
    if declared := _DECLARED.match(data):
        data, separator = data[declared.end() - 1 :], declared[1].decode()
    else:
        separator = _separator(data[:_SAMPLE_BYTES])
    found.limit(data.count(separator.encode()), findings.CELLS, "cells")
    if separator != ONE_COLUMN:
        found.notes.append(f"separator: {_SEPARATORS[separator]}")
    return separator, _rows(data, separator, found)


def _separator(head: bytes) -> str:
    """Of those that split most rows, the one that leaves the most digits in whole numbers."""
    scores = {}
    for separator in _SEPARATORS:
        rows = _sample(head, separator)
        later = rows[len(rows) // 2 :]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths or 2 * sum(len(row) > 1 for row in later) < len(later):
            continue
        if separator == "," and _is_one_column(rows):
            continue
        digits = sum(len(cell.strip()) for row in rows for cell in row if is_number(cell.strip()))
        scores[separator] = (digits * _splits_a_header(rows), max(widths.values()))
    return max(scores, key=scores.__getitem__, default=ONE_COLUMN)


def _sample(head: bytes, separator: str) -> list[list[str]]:
    rows = (row for row in csv.reader(lines(head), delimiter=separator) if "".join(row).strip())
    try:
        return list(islice(rows, _SAMPLE_ROWS))
    except csv.Error:
        return []


def _splits_a_header(rows: list[list[str]]) -> bool:
    """Whether a split row has words. A separator that only splits numbers is inside cells."""
    return any(c.isalpha() for row in rows if len(row) > 1 for c in "".join(row))


def _is_one_column(rows: list[list[str]]) -> bool:
    """Whether the commas are inside numbers, under one heading such as `Thickness, mm`."""
    numeric = [is_number(",".join(row).strip()) for row in rows]
    if True not in numeric[1:]:
        return False
    heading = rows[max(numeric.index(True) - 1, 0)]
    if len(heading) == 2 and heading[1].startswith(" ") and read_unit(heading[1]):
        return all(numeric[numeric.index(True) :])
    return len(heading) == 1


def _rows(data: bytes, separator: str, found: Findings) -> Iterator[Row]:
    reader = csv.reader(lines(data), delimiter=separator, skipinitialspace=True)
    number, width = 1, 0
    try:
        for cells in reader:
            if reader.line_num > number:
                _check_quotes(cells, separator, width or len(cells), number, found)
            yield number, cells
            number, width = reader.line_num + 1, max(width, len(cells))
    except csv.Error:
        message = f"a cell in row {number} is too long, or its quotation mark is never closed"
        raise found.error("unclosed-quote", message, number) from None


def _check_quotes(cells: list[str], separator: str, width: int, row: int, found: Findings) -> None:
    """A ditto mark or an inch sign opens a quotation, which swallows the rows up to the next."""
    for column, cell in enumerate(cells, 1):
        if "\n" in cell and cell.count(separator) >= width - 1:
            pieces = cell.replace("\n", separator).split(separator)
            if any(is_number(piece.strip()) for piece in pieces):
                message = f"a quotation mark in row {row}, column {column} takes in the rows below"
                raise found.error("unclosed-quote", message, row, column, "close or remove it")
