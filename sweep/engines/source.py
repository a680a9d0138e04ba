"""The kernels as one text, for one size of system."""

from sweep.engines import criteria
from sweep.engines.families import Family
from sweep.engines.interface import summary_type
from sweep.engines.outcome import Outcome
from sweep.native import pasted, struct_text


def kernel_source(sizes: Family) -> str:
    return _prelude(sizes) + pasted(sizes.main)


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
        struct_text("Shared", sizes.shared_type),
        struct_text("Variant", sizes.variant_type),
        struct_text("Summary", summary_type(sizes.outputs, sizes.figures, 0)),
    ]
    return "\n".join(lines) + "\n"
