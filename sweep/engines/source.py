"""The kernels as one text, for one size of system."""

import enum

from sweep.engines import criteria
from sweep.engines.families import Family
from sweep.engines.interface import Flying, summary_type
from sweep.engines.outcome import Outcome
from sweep.native import pasted, struct_text


def kernel_source(sizes: Family) -> str:
    return _prelude(sizes) + pasted(sizes.main)


def _prelude(sizes: Family) -> str:
    """What Python and C++ must agree on is defined in Python, and written out here."""
    constants = {name: value for name, value in vars(criteria).items() if name.isupper()}
    constants |= {"LEAST_BYTES": sizes.least_bytes, "CARRIED": sizes.carried}
    lines = [
        *sizes.definitions(),
        *(
            f"[[maybe_unused]] constexpr auto {name} = {value!r};"
            for name, value in constants.items()
        ),
        *map(_enum_text, (Outcome, Flying)),
        struct_text("Shared", sizes.shared_type),
        struct_text("Variant", sizes.variant_type),
        struct_text("Summary", summary_type(sizes.outputs, sizes.figures, 0)),
    ]
    return "\n".join(lines) + "\n"


def _enum_text(kind: type[enum.IntEnum]) -> str:
    members = ", ".join(f"{each.name} = {each.value}" for each in kind)
    return f"enum {kind.__name__} {{ {members} }};"
