"""The tables of the models that are not a beam: a typical section, and the user's own matrices."""

from dataclasses import dataclass

from sweep.case.matrices.kind import Array, Matrix
from sweep.case.schema import Listed, Named, Number, Table, Text, key, not_negative, positive

MOST_STATES = 200
MOST_OUTPUTS = 32
MOST_LAGS = 8
MOST_FREQUENCIES = 200

FREEDOMS = ("plunge", "pitch", "flap")

_RATIO = Number(low=0, high=1)
_PLACE = Number(low=-1, high=1)


@dataclass(frozen=True, kw_only=True)
class TypicalSection:
    semichord: float | None = key(
        Number("m", low=1e-6, high=1e4), "b; 1 in the non-dimensional form", None
    )
    a: float = key(_PLACE, "the elastic axis, in semichords aft of mid-chord")
    c: float | None = key(
        Number(low=-0.99, high=0.99),
        "the flap's hinge, likewise; without it there is no flap",
        None,
    )

    mass: float | None = key(positive("kg/m"), "SI form: all the mass that plunges", None)
    static_moment: float | None = key(
        Number("kg*m/m"), "SI form: about the elastic axis, flap included, positive aft", None
    )
    inertia: float | None = key(positive("kg*m^2/m"), "SI form: likewise", None)
    flap_static_moment: float | None = key(Number("kg*m/m"), "SI form: about its hinge", None)
    flap_inertia: float | None = key(positive("kg*m^2/m"), "SI form: about its hinge", None)
    plunge_stiffness: float | None = key(
        not_negative("N/m/m"), "SI form; left out where a hinge is on this freedom", None
    )
    pitch_stiffness: float | None = key(not_negative("N*m/rad/m"), "likewise", None)
    flap_stiffness: float | None = key(not_negative("N*m/rad/m"), "likewise", None)

    mass_ratio: float | None = key(positive("1"), "non-dimensional form: μ = m / (π ρ b²)", None)
    x_alpha: float | None = key(Number(), "the static moment over m b", None)
    r_alpha: float | None = key(positive("1"), "the root of the inertia over m b²", None)
    x_beta: float | None = key(Number(), "the flap's static moment over m b", None)
    r_beta: float | None = key(positive("1"), "the root of the flap's inertia over m b²", None)
    frequency_ratio: float | None = key(not_negative("1"), "plunge over pitch, uncoupled", None)
    flap_frequency_ratio: float | None = key(not_negative("1"), "flap over pitch", None)
    pitch_frequency: float | None = key(
        positive("rad/s"), "ω of the uncoupled pitch; 1 if left out", None
    )

    plunge_damping_ratio: float = key(_RATIO, "of the mode that plunges most, hinges stiff", 0.0)
    pitch_damping_ratio: float = key(_RATIO, "of the mode that pitches most", 0.0)
    flap_damping_ratio: float = key(_RATIO, "of the flap's mode", 0.0)

    @property
    def freedoms(self) -> tuple[str, ...]:
        return FREEDOMS[: 2 if self.c is None else 3]


@dataclass(frozen=True, kw_only=True)
class Modal:
    length_unit: str = key(Text(), 'the matrices\' unit of length, such as "m", "mm" or "in"')
    force_unit: str = key(Text(), 'their unit of force, such as "N" or "lbf"; time is in seconds')
    mass: Array = key(Matrix(2), "the generalized mass")
    stiffness: Array = key(Matrix(2), "the generalized stiffness")
    damping: Array | None = key(Matrix(2), "the generalized viscous damping", None)
    damping_ratio: float = key(_RATIO, "adds this to each mode, with the hinges stiff", 0.0)
    modes: int | None = key(
        Number(low=1, high=MOST_STATES // 2, whole=True),
        "keep only the first so many coordinates",
        None,
    )

    air: Array = key(Matrix(3), "Q at each reduced frequency; the force is ½ρU² Q q")
    air_imaginary: Array | None = key(Matrix(3), "its imaginary part, if that is apart", None)
    air_factor: float = key(Number(), "multiplies Q: -1 if the file's Q stands beside K", 1.0)
    time_factor: str = key(Text(("exp(iwt)", "exp(-iwt)")), "the motion that Q is for", "exp(iwt)")
    reduced_frequencies: Array = key(Matrix(1), "one for each matrix of Q, in their order")
    reduced_by: str = key(
        Text(("semichord", "chord")), "semichord for k = ωc/(2U), as in Nastran; chord for ωc/U"
    )
    reference_chord: float = key(
        Number("m", low=1e-6, high=1e4, stated=True), "c, with its unit: Nastran's REFC"
    )

    incidence_load: Array | None = key(
        Matrix(1), "a force: times ½ρU² and the angle of attack", None
    )
    camber_load: Array | None = key(Matrix(1), "a force: times ½ρU²", None)
    gravity_load: Array | None = key(Matrix(1), "a force: times gravity", None)

    @property
    def size(self) -> int:
        return min(self.mass.shape[0], self.modes or self.mass.shape[0])


@dataclass(frozen=True, kw_only=True)
class Term:
    matrix: Array | None = key(Matrix(2), "adds this times the state to its rate", None)
    load: Array | None = key(Matrix(1), "adds this to the state's rate", None)
    powers: tuple[tuple[str, int], ...] = key(
        Named(Number(low=-8, high=8, whole=True), 20, sweepable=False),
        "both are multiplied by these powers of parameters, or of keys of [flow]",
        (),
    )


@dataclass(frozen=True, kw_only=True)
class StateSpace:
    terms: tuple[Term, ...] = key(
        Listed(Table(Term), 64), "a table [[state_space.terms]] for each, in SI"
    )

    @property
    def size(self) -> int:
        return next(term.matrix.shape[0] for term in self.terms if term.matrix)


@dataclass(frozen=True, kw_only=True)
class Gauge:
    row: Array = key(Matrix(1), "the output is this row times the coordinates, or the state")
    unit: str = key(Text(), 'the unit in which the row gives it, such as "in", "rad" or "lbf*in"')
    limit: float | None = key(
        positive("1"), "in that unit: past it a variant has diverged, as for run.max_angle", None
    )


@dataclass(frozen=True, kw_only=True)
class Fit:
    lags: int | None = key(
        Number(low=0, high=MOST_LAGS, whole=True),
        "lag terms of the rational fit; without it, as many as still help, up to 6",
        None,
    )
    roots: Array | None = key(Matrix(1), "in place of optimised ones: the lag roots, as k", None)
    highest: float | None = key(positive("1"), "leave out the reduced frequencies above this", None)
    tolerance: float = key(
        Number(low=1e-6, high=1), "warn above this error; the fit aims at a twentieth of it", 0.02
    )


@dataclass(frozen=True, kw_only=True)
class Lattice:
    chordwise: int = key(Number(low=2, high=32, whole=True), "panels along the chord", 8)
    spanwise: int | None = key(
        Number(low=2, high=400, whole=True),
        "strips along the span; without it 20, or enough to keep panels 8 times as wide as long",
        None,
    )
    highest: float = key(
        Number(low=0.1, high=8), "the table's highest reduced frequency, on the mean semichord", 2.0
    )
