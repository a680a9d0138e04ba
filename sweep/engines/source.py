"""The kernels as one text, for one size of system."""

import posixpath
import re

import numpy as np

from sweep.engines import criteria
from sweep.engines.families import Family
from sweep.engines.interface import summary_type
from sweep.engines.outcome import Outcome
from sweep.resources import shipped


def kernel_source(sizes: Family) -> str:
    """With its headers pasted in, so that a cache keyed on the text notices any change."""
    return _prelude(sizes) + _pasted(sizes.main, set())


def _prelude(sizes: Family) -> str:
    """What Python and C++ must agree on is defined in Python, and written out here."""
    constants = {name: value for name, value in vars(criteria).items() if name.isupper()}
    constants |= {"LEAST_BYTES": sizes.least_bytes, "CARRIED": sizes.carried}
    outcomes = ", ".join(f"{outcome.name} = {outcome.value}" for outcome in Outcome)
    lines = [
        *sizes.definitions(),
        *(
            f"[[maybe_unused]] constexpr auto {name} = {value!r};"
            for name, value in constants.items()
        ),
        f"enum Outcome {{ {outcomes} }};",
        _struct("Shared", sizes.shared_type),
        _struct("Variant", sizes.variant_type),
        _struct("Summary", summary_type(sizes.outputs, sizes.figures, 0)),
    ]
    return "\n".join(lines) + "\n"


def _struct(name: str, record: np.dtype[np.void]) -> str:
    members = (
        f"double {field}{''.join(f'[{n}]' for n in record[field].shape)};"
        for field in record.names or ()
    )
    return f"struct {name} {{ {' '.join(members)} }};"


def _pasted(name: str, seen: set[str]) -> str:
    if name in seen:
        return ""
    seen.add(name)
    lines = [f'#line 1 "{name}"']
    text = (shipped("kernels") / name).read_text(encoding="utf-8")
    for number, line in enumerate(text.splitlines(), 1):
        if included := re.fullmatch(r'#include "(.+)"', line):
            path = posixpath.normpath(posixpath.join(posixpath.dirname(name), included[1]))
            lines += [_pasted(path, seen), f'#line {number + 1} "{name}"']
        else:
            # Comments hold Greek letters, which not every tool on the way can be trusted with.
            lines.append("" if line == "#pragma once" else line.partition("//")[0])
    return "\n".join(lines)
