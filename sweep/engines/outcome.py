"""How a variant ends. The kernels' constants, the store's flags and the legends come from here."""

import enum


class Outcome(enum.IntEnum):
    """How a variant's motion ended."""

    NOT_RUN = 0
    STATIC = 1
    PERIODIC = 2
    APERIODIC = 3
    DIVERGED = 4
    UNSETTLED = 5
    FAILED = 6

    @property
    def meaning(self) -> str:
        """What the outcome says, and what to do about it."""
        return _MEANINGS[self]


_MEANINGS = {
    Outcome.NOT_RUN: "not computed yet",
    Outcome.STATIC: "the disturbance dies out",
    Outcome.PERIODIC: "a limit cycle that repeats to within run.tolerance",
    Outcome.APERIODIC: "a bounded motion that neither repeats nor trends",
    Outcome.DIVERGED: "went past run.max_angle, where the model no longer holds",
    Outcome.UNSETTLED: "still changing when the time ran out; raise run.duration",
    Outcome.FAILED: "could not be computed: too stiff, or a hinge chattered without end",
}
