"""A second solution of the wing, by the textbook route, that shares no code with the product.

Nodal finite elements, no reduced basis, and every strip with its own lags, in the frequency
domain. Plunge h is positive down here, as in Theodorsen's report.
"""

import numpy as np
import scipy.linalg


class PlainWing:
    def __init__(self, case, per_segment=8):
        self.case, self.strips = case, []
        hinges = {hinge.after_segment: hinge for _, hinge in case.hinges}
        size = 2 + 4 * per_segment * len(case.wing.segments) + len(hinges) + 1
        self.mass, self.stiffness, self.damping = np.zeros((3, size, size))
        self.weight, self.preload, self.hinge_rows = np.zeros(size), np.zeros(size), []
        fresh = iter(range(3, size))
        h, slope, twist = 0, 1, 2
        self.stiffness[1, 1] = case.wing.root_stiffness or 0
        for n, segment in enumerate(case.wing.segments, 1):
            for element in range(per_segment):
                new = [next(fresh) for _ in range(4)]
                self._add_element(
                    segment, element, per_segment, [h, slope, *new[:2]], [twist, *new[2:]]
                )
                h, slope, twist = new[0], new[1], new[3]
            if hinge := hinges.get(n):
                row = np.zeros(size)
                row[slope], row[slope := next(fresh)] = 1, -1  # Tip-up, since h points down.
                self.stiffness += hinge.stiffness * np.outer(row, row)
                self.damping += hinge.damping * np.outer(row, row)
                self.preload += (hinge.preload + hinge.stiffness * hinge.switch_angle) * row
                self.mass[h, h] += hinge.mass
                self.weight[h] += hinge.mass
                self.hinge_rows.append(row)
        self.tip = h, twist
        kept = np.setdiff1d(np.arange(size), [0, 2] if case.wing.root_stiffness else [0, 1, 2])
        self.kept, self.block = kept, np.ix_(kept, kept)

    def _add_element(self, segment, element, count, bending, torsion):
        section, (root, tip) = self.case.wing.section_of(segment), self.case.wing.chords_of(segment)
        length = segment.span / count
        for point, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
            s, dy = (point + 1) / 2, weight * length / 2
            chord = root + (tip - root) * (element + s) / count
            r = chord / section.chord
            h, bend, alpha, rate = np.zeros((4, len(self.mass)))
            lengths = np.array([1, length, 1, length])
            h[bending] = lengths * [
                1 - 3 * s**2 + 2 * s**3,
                s * (1 - s) ** 2,
                3 * s**2 - 2 * s**3,
                s**3 - s**2,
            ]
            bend[bending] = lengths * [12 * s - 6, 6 * s - 4, 6 - 12 * s, 6 * s - 2] / length**2
            alpha[torsion] = (1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)
            rate[torsion] = np.array([4 * s - 3, 4 - 8 * s, 4 * s - 1]) / length
            m, moment, inertia = (
                section.mass * r**2,
                section.static_moment * r**3,
                section.inertia * r**4,
            )
            both = np.array([h, alpha])
            self.mass += dy * both.T @ [[m, moment], [moment, inertia]] @ both
            self.stiffness += dy * r**4 * section.bending_stiffness * np.outer(bend, bend)
            self.stiffness += dy * r**4 * section.torsional_stiffness * np.outer(rate, rate)
            self.weight += dy * (m * h + moment * alpha)
            self.strips.append((both, chord / 2, 2 * section.elastic_axis - 1, dy))

    def _strip_load(self, s, speed, b, a):
        """(−L, M) for a unit (h, α) that goes as exp(s t)."""
        p = s * b / speed
        lag = 1 - 0.165 * p / (p + 0.0455) - 0.335 * p / (p + 0.3)
        wash = np.array([s, speed + b * (0.5 - a) * s])
        circulatory = 2 * speed * b * lag * wash
        lift = b**2 * np.array([s**2, speed * s - b * a * s**2]) + circulatory
        pitch = -speed * b * (0.5 - a) * s - b**2 * (1 / 8 + a**2) * s**2
        moment = b**2 * np.array([b * a * s**2, pitch]) + b * (a + 0.5) * circulatory
        return np.pi * self.case.flow.density * np.array([-lift, moment])

    def _dynamic_stiffness(self, s, speed):
        loads = [dy * self._strip_load(s, speed, b, a) @ both for both, b, a, dy in self.strips]
        air = np.vstack([strip[0] for strip in self.strips]).T @ np.vstack(loads)
        return (s**2 * self.mass + s * self.damping + self.stiffness - air)[self.block]

    def frequencies(self, count):
        flexibility = scipy.linalg.eigvalsh(self.mass[self.block], self.stiffness[self.block])
        return flexibility[::-1][:count] ** -0.5 / (2 * np.pi)

    def root_near(self, s, speed):
        """Newton's method on the determinant."""
        for _ in range(30):
            here, nudge = self._dynamic_stiffness(s, speed), 1e-6 * abs(s)
            slope = (self._dynamic_stiffness(s + nudge, speed) - here) / nudge
            change = 1 / np.trace(np.linalg.solve(here, slope))
            s -= change
            if abs(change) < 1e-8 * abs(s):
                return s
        raise AssertionError("no root nearby")

    def trim(self):
        """The hinge angles, the tip's twist and its rise, with every hinge on its stiff slope."""
        flow = self.case.flow
        incidence = np.array([0, flow.angle_of_attack])
        load = flow.gravity * self.weight + self.preload
        for both, b, a, dy in self.strips:
            load = load + dy * both.T @ self._strip_load(0, flow.speed, b, a) @ incidence
        shape = np.zeros(len(load))
        shape[self.kept] = np.linalg.solve(self._dynamic_stiffness(0, flow.speed), load[self.kept])
        return [*(row @ shape for row in self.hinge_rows), shape[self.tip[1]], -shape[self.tip[0]]]
