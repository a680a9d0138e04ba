"""What every model of the hinged wing has in common."""

import functools

import numpy as np

from sweep.arrays import Floats, Indices, PerStructure
from sweep.case import Aerofoil, Case, Flow, Hinge, numeric_keys
from sweep.case.tables import SMALL_ANGLE
from sweep.case.wing.tables import Wing
from sweep.models.hinge_warnings import is_set
from sweep.models.interface import NUDGE, Model, Modes
from sweep.models.results import Output
from sweep.models.validity import LimitRatios, Outside, Results, peak_of
from sweep.models.values import VariantValues
from sweep.models.wing.validity import wing_limit_ratios
from sweep.structure.beam import MASS_KEYS, build_beam
from sweep.structure.mesh import segment_tips
from sweep.structure.modes import basis_size, vacuum_modes
from sweep.structure.pieces import stiff_slope

_STATIONS = 7  # points along each segment of the animated outline
# The keys of a hinge that change the wing's matrices.
_HINGE_STRUCTURE = ("after_segment", *MASS_KEYS)
_STACKED_ELEMENTS_SQUARED = 128 * 14**2  # 128 wings of two segments on the default mesh


def structure_of(case: Case) -> Case:
    """A copy of the case with only the keys that the wing's matrices depend on: a cache key."""
    hinges = tuple(
        (name, Hinge(law="linear", stiffness=0, **{k: vars(hinge)[k] for k in _HINGE_STRUCTURE}))
        for name, hinge in case.hinges
    )
    return Case(
        model_table=case.model_table,
        hinges=hinges,
        mesh=case.mesh,
        flow=Flow(speed=0, density=case.flow.air_density),
        aerofoil=Aerofoil(aerodynamic_centre=case.aerofoil.aerodynamic_centre),
    )


def wing_structures(value: VariantValues) -> tuple[VariantValues, Indices]:
    """The distinct structures among the variants, as a cache key, and each variant's among them."""
    distinct, group = value.distinct(_changes_structure)
    return VariantValues(structure_of(value.case), distinct.swept, distinct.count), group


def _changes_structure(parameter: str) -> bool:
    """Whether the key is one of those that `structure_of` keeps."""
    if parameter.startswith("hinges."):
        return parameter.endswith(tuple(f".{name}" for name in _HINGE_STRUCTURE))
    return parameter.startswith(
        ("wing.", "mesh.", "flow.density", "flow.altitude", "aerofoil.aerodynamic_centre")
    )


def tip_disturbance(value: VariantValues, semichord: PerStructure) -> Floats:
    """The twist (rad) and the plunge (m) that each variant adds at its tip, as (variant, 2).

    A tip force counts as the plunge that it causes. A variant with neither a disturbance nor an
    initial fold gets a small default one, which goes with its `semichord`.
    """
    tip = np.column_stack([value("disturbance.tip_twist"), value("disturbance.tip_plunge")])
    if (force := value("disturbance.tip_force")).any():
        structures, group = wing_structures(value)
        tip[:, 1] += force * _tip_flexibilities(structures)[group]
    undisturbed = ~tip.any(axis=1) & ~value.of_hinges("initial_fold").any(axis=1)
    nudge = np.where(undisturbed, np.minimum(NUDGE, value("run.max_angle") / 100), 0.0)
    return np.asarray(tip + np.column_stack([nudge, nudge * semichord]))


@functools.lru_cache(maxsize=64)
def _tip_flexibilities(structures: VariantValues) -> Floats:
    """Each structure's plunge per unit force at its tip, in m/N, with the hinges locked."""
    beam = build_beam(structures.stacked_case())
    row = beam.shapes(beam.nodes[:, -1:])[0][..., beam.bending]
    plunge = row @ np.linalg.solve(beam.stiffness[:, beam.bending, beam.bending], row.mT)
    return np.asarray(plunge[:, 0, 0])


class HingedWing(Model):
    """The base class of the hinged wing's models: outputs, vacuum modes, outline and limits."""

    exact_turns = False  # False if the model replaces the sine of a hinge angle by the angle

    def outputs(self, case: Case) -> tuple[Output, ...]:
        """The reported quantities: each hinge's angle, the tip's twist and the tip's plunge."""
        return (
            Output("hinge_angle", "rad", "hinge angle", "hinge", tuple(dict(case.hinges))),
            Output("tip_twist", "rad", "tip twist"),
            Output("tip_plunge", "m", "tip plunge"),
        )

    def changes_matrices(self, parameter: str) -> bool:
        """Whether variants that differ in this key need matrices of their own."""
        return _changes_structure(parameter)

    def stack_size(self, case: Case) -> int:
        """How many wings are formed at once: fewer of a finer mesh, whose matrices are larger."""
        elements = case.mesh.elements + len(case.table(Wing).segments)
        return max(_STACKED_ELEMENTS_SQUARED // elements**2, 1)

    def modes(self, case: Case, count: int) -> Modes:
        """The lowest `count` vacuum modes on stiff hinges, as plunge and twist along the span."""
        beam = build_beam(case)
        slopes = np.array([stiff_slope(hinge) for _, hinge in case.hinges])
        frequencies, shapes = vacuum_modes(beam, slopes, count)
        position = np.union1d(np.linspace(0, beam.span, 101), beam.hinge_positions)
        plunge, twist = ((rows @ shapes).T for rows in beam.shapes(position))
        # Plunge is counted in root chords, so that one scale suits it and the twist.
        chord = case.table(Wing).chords_of(case.table(Wing).segments[0])[0]
        both = np.hstack([plunge / chord, twist])
        largest = np.take_along_axis(both, np.abs(both).argmax(axis=1)[:, None], axis=1)
        return Modes(
            frequencies / (2 * np.pi),
            position,
            {
                Output("plunge", "1", "plunge / root chord"): plunge / chord / largest,
                Output("twist", "rad", "twist"): twist / largest,
            },
            beam.hinge_positions,
        )

    def planform(self, case: Case, outputs: Floats) -> tuple[Floats, Indices]:
        """The deflected wing's outline for an animation, from one value of each output.

        Returns the leading and the trailing edge as (station, edge, aft / outboard / up), in m, and
        the number of hinges inboard of each stretch between two stations.
        """
        *folds, twist, height = outputs
        wing, tips = case.table(Wing), segment_tips(case.table(Wing))
        fractions = np.linspace(0, 1, _STATIONS)
        span = np.concatenate(
            [tip - s.span * (1 - fractions) for s, tip in zip(wing.segments, tips, strict=True)]
        )
        chord = np.concatenate(
            [np.interp(fractions, [0, 1], wing.chords_of(s)) for s in wing.segments]
        )
        axis = np.repeat([wing.section_of(s).elastic_axis for s in wing.segments], _STATIONS)
        segment = np.arange(len(span)) // _STATIONS
        outboard = segment[:, None] >= np.array([hinge.after_segment for _, hinge in case.hinges])
        direction = np.exp(1j * (outboard @ folds))
        line = np.cumsum(np.diff(span, prepend=0) * direction)
        rigid_height = (
            line[-1].imag if self.exact_turns else np.diff(span, prepend=0) @ np.angle(direction)
        )
        line += 1j * (height - rigid_height) * (span / tips[-1]) ** 2
        aft, pitch = chord * [-axis, 1 - axis], twist * np.sin(np.pi / 2 * span / tips[-1])
        edges = line - 1j * direction * aft * np.sin(pitch)
        return np.array([aft * np.cos(pitch), edges.real, edges.imag]).T, outboard.sum(axis=1)[1:]

    def limit_ratios(self, value: VariantValues, results: Results) -> LimitRatios:
        """How near each variant is to each limit of a wing with small angles: 1 at the limit."""
        peak = np.fmax(peak_of(results, "hinge"), peak_of(results, "tip_twist"))
        ratios = wing_limit_ratios(value, results, exact_turns=False)
        return ratios | {Outside.AMPLITUDE: (peak / SMALL_ANGLE) ** 2}

    def has_static_load(self, case: Case, hinge: str) -> bool:
        """Whether lift, camber or weight loads the wing. A turn about a hinge changes no load."""
        paths = ("flow.angle_of_attack", "flow.gravity", "aerofoil.lift_at_zero", "aerofoil.moment")
        return any(is_set(case, path) for path in paths)

    def refined(self, case: Case) -> Case:
        """The case with twice the elements and modes, up to their limits, to check convergence."""
        paths = ("mesh.elements", "mesh.bending_modes", "mesh.torsion_modes")
        numbers, counts = numeric_keys(case), (case.mesh.elements, *basis_size(case))
        return case.replace(
            {path: min(2 * n, numbers[path].high) for path, n in zip(paths, counts, strict=True)}
        )
