"""The seam between a kind of model and everything that runs, stores and draws it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

from sweep.arrays import Floats, Indices
from sweep.case import Case
from sweep.models.batch import Variants


@dataclass(frozen=True)
class Output:
    """A quantity of the motion. With a `dimension`, it is one row for each of its `members`."""

    name: str
    unit: str
    label: str
    dimension: str | None = None
    members: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """What its variables in a store begin with."""
        return self.dimension or self.name


@dataclass(frozen=True)
class Modes:
    frequencies: Floats  # Hz
    position: Floats  # m, along the span
    shapes: Mapping[Output, Floats]  # (mode, position)
    hinge_positions: Floats


@dataclass(frozen=True)
class Linear:
    """A model with each hinge held in one state: ẋ = matrix(speed) x.

    The first `freedoms` states are displacements, and give a root's shape.
    """

    matrix: Callable[[float], Floats]
    freedoms: int


class Model(Protocol):
    def outputs(self, case: Case) -> tuple[Output, ...]:
        """What is reported, in the order of a batch's output rows."""

    def figures(self, case: Case) -> tuple[Output, ...]:
        """Further numbers of a whole flight, in the order of a summary's `figures`."""

    def reshapes(self, parameter: str) -> bool:
        """Whether variants that differ in this key need matrices of their own."""

    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> Variants:
        """Variants of one structure. `values` holds only keys that do not reshape it."""

    def linear(self, case: Case, soft: Collection[str] = ()) -> Linear:
        """The model with the named hinges soft and the others stiff."""

    def modes(self, case: Case, count: int) -> Modes:
        """The lowest modes in vacuum, with the hinges stiff."""

    def outline(self, case: Case, outputs: Floats) -> tuple[Floats, Indices]:
        """For a picture: the leading and the trailing edge at some stations, as (station, edge,
        aft / outboard / up), and the part to which each stretch between stations belongs."""

    def cautions(self, case: Case) -> list[str]:
        """What is allowed in the case, but may not do what its author expects."""

    def refined(self, case: Case) -> Case:
        """The same case with a finer mesh and a larger basis."""
