"""Matrices in CSV and plain text.

A row of numbers is a row of a matrix. A line of words ends the matrix and, if it is one cell, names
the next. Labels may stand on the left and above.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np

from sweep.case.matrices.entry import Entry, refuse_past_limit
from sweep.case.text import printable, with_point
from sweep.errors import InputError

_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_REAL}(?:[ij]|[-+](?:{_REAL})?[ij])?", re.ASCII)
_FAULT = re.compile(r"#[A-Z/0]{3,}[!?]?|#+|NA|N/A")  # what spreadsheets show in place of a number

_Row = tuple[int, list[str]]


def sheet_entries(text: str) -> Iterator[Entry]:
    lines = text.split("\n")
    mark = _separator(lines)
    name, block, count, above = "", list[_Row](), 0, list[str]()
    for number, line in enumerate(lines, 1):
        if re.match(r"sep=.$", line) or not any(cells := _cells(line, mark, number)):
            continue
        if _is_data(cells, mark):
            block.append((number, cells))
            refuse_past_limit("it", count := count + len(cells))
            continue
        if block:
            yield _entry(name, block, mark, above)
            name, block = "", []
        above, words = cells, [cell for cell in cells if cell]
        if len(words) == 1:
            name = printable(words[0].strip("#%: "))
    if block:
        yield _entry(name, block, mark, above)


def _separator(lines: list[str]) -> str:
    """The first that parts two numbers. A semicolon or a tab leaves the comma for decimals."""
    body = "\n".join(line[:500] for line in lines[:2000] if not re.match(r"\s*[#%]", line))
    for mark in ";\t|":
        if re.search(rf'[\d.ij)]"? *{re.escape(mark)} *"?[-+−(.\d]', body):
            return mark
    if re.search(r"(?m)^[-+\d.,eEdD ]*\d +[-+]?\d[-+\d.,eEdD ]*$", body):
        return " "
    return "," if re.search(r'[\d.ij)]"? *, *"?[-+−(.\d,]|,$|^,', body, re.MULTILINE) else " "


def _cells(line: str, mark: str, number: int) -> list[str]:
    if re.match(r"\s*(#(?![A-Z/0]{3,}[!?]?\s*([,;\t]|$))|%)", line):
        return [line.strip().rstrip(",;")]
    if mark == " ":
        cells = [cell.strip('"') for cell in line.split()]
        return (
            cells if any(_number(cell, mark) is not None for cell in cells[:2]) else [line.strip()]
        )
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark), [])]
    except csv.Error as error:
        raise InputError(
            f"line {number}: is not a table's row ({error}). Save it as CSV."
        ) from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str], mark: str) -> bool:
    """An empty corner before 0, 1, 2 or 1, 2, 3 heads the columns, as a data frame writes them."""
    if cells[0] == "" and _counts(cells[1:]):
        return False
    return any(_number(cell, mark) is not None or _FAULT.fullmatch(cell) for cell in cells)


def _counts(cells: list[str]) -> bool:
    return cells in [[str(n) for n in range(first, first + len(cells))] for first in (0, 1)]


def _number(cell: str, mark: str) -> complex | None:
    text = re.sub(r"\s*([-+])\s*", r"\1", with_point(cell[:201], mark).lower())
    text = re.sub(r"^\((.*[ij])\)$", r"\1", text)  # Round a real number, brackets are a minus.
    text = text.replace("+-", "-")  # as NumPy writes a negative imaginary part
    if len(cell) > 200 or not _NUMBER.fullmatch(text):
        return None
    return complex(re.sub("i$", "j", text).replace("d", "e"))


def _entry(name: str, block: list[_Row], mark: str, above: list[str]) -> Entry:
    """Its faults are told only if it is asked for, since it may be a title with a number in it."""
    fractions = any(re.search("[.,eE]", cell) for _, cells in block[1:] for cell in cells)
    if fractions and len(block[0][1]) > 2 and _counts(block[0][1]):
        block = block[1:]  # The columns' numbers, which would pass for a first row.
    firsts = [cells[0] for _, cells in block]
    labelled = above[:1] == [""]  # an empty corner, over a column of labels
    counted = labelled and all(re.fullmatch(r"\d+", cell) for cell in firsts)
    worded = all(c and _number(c, mark) is None and not _FAULT.fullmatch(c) for c in firsts)
    rows = [(line, cells[int(counted or worded) :]) for line, cells in block]
    width = len(rows[0][1])

    def load() -> np.ndarray:
        values = np.zeros((len(rows), width), complex)
        for n, (line, cells) in enumerate(rows):
            if len(cells) != width:
                raise InputError(
                    f"line {line}: has {len(cells)} cells, and line {rows[0][0]} has {width}. Is "
                    "the file cut short? With decimal commas, part the cells with semicolons."
                )
            for k, cell in enumerate(cells):
                if (value := _number(cell, mark)) is None:
                    raise InputError(
                        f'line {line}: "{printable(cell, 40)}" is not a number. Fill every cell '
                        "with one, such as -1.5e3 or 2-0.5i, without marks between thousands."
                    )
                values[n, k] = value
        return values if values.imag.any() else values.real

    headings = above[0].lstrip("#% ").replace(mark, " ").split() if len(above) == 1 else above
    return Entry(name, (len(rows), width), load, tuple(headings[-width:]))
