"""Write OP4 in every layout, apart from the product's own writer, which has only the plainest."""

import itertools
import struct

import numpy as np

LAYOUTS = ("dense", "sparse", "bigmat")


def _columns(matrix, layout):
    """Each column that is not empty, with its runs of rows."""
    for number, column in enumerate(matrix.T, 1):
        filled = np.flatnonzero(column)
        if len(filled):
            gaps = [] if layout == "dense" else np.flatnonzero(np.diff(filled) > 1) + 1
            runs = [(run[0] + 1, column[run[0] : run[-1] + 1]) for run in np.split(filled, gaps)]
            yield number, [(row, np.ascontiguousarray(values).view(float)) for row, values in runs]


def _records(matrix, layout, double, words):
    """Lists of whole numbers and arrays of reals."""
    rows, columns = matrix.shape
    kind = 1 + double + 2 * np.iscomplexobj(matrix)
    yield [columns, -rows if layout == "bigmat" else rows, 2, kind]
    for number, runs in _columns(matrix, layout):
        if layout == "dense":
            [(row, values)] = runs
            yield [[number, row, words * len(values)], values]
            continue
        strings = []
        for row, values in runs:
            length = words * len(values) + 1
            strings += [[length, row] if layout == "bigmat" else [row + 65536 * length], values]
        total = sum(len(part) * (1 if isinstance(part, list) else words) for part in strings)
        yield [[number, 0, total], *strings]
    yield [[columns + 1, 1, 1], np.ones(1)]


def text_op4(matrices, layout="dense", double=True):
    lines, (count, form) = [], (3, "23.16E") if double else (5, "16.9E")
    for name, matrix in matrices:
        header, *columns = _records(matrix, layout, double, 1 + double)
        lines.append("".join(f"{n:8d}" for n in header) + f"{name:8}1P,{count}E{form[:-1]}")
        for part in itertools.chain(*columns):
            if isinstance(part, list):
                lines.append("".join(f"{n:8d}" for n in part))
            else:
                fields = [f"{value:{form}}" for value in part]
                lines += ["".join(fields[n : n + count]) for n in range(0, len(fields), count)]
    return ("\n".join(lines) + "\n").encode()


def binary_op4(matrices, layout="dense", double=True, order="<", word=4):
    whole, real = f"{order}i{word}", f"{order}f{8 if double else word}"
    records = []
    for name, matrix in matrices:
        header, *columns = _records(matrix, layout, double, np.dtype(real).itemsize // word)
        halves = (f"{half:{word}}".encode() for half in (name[:4], name[4:]))
        records.append(np.array(header, whole).tobytes() + b"".join(halves))
        for parts in columns:
            typed = (np.array(part, whole if isinstance(part, list) else real) for part in parts)
            records.append(b"".join(part.tobytes() for part in typed))
    marks = [struct.pack(f"{order}i", len(record)) for record in records]
    return b"".join(mark + record + mark for mark, record in zip(marks, records, strict=True))
