// Linearized time integration: the growth rate and the frequency of one regime.
//
// Squaring the propagator doubles the time flown with each product, until nothing is left of a
// generic start but the root with the largest real part. The motion then lies in a line or a
// plane, and two derivatives give that root.
#pragma once

#include "ladder.h"

constexpr int MOST_DOUBLINGS = 48;

// An eigenvalue of a regime's equations, as a growth rate and a frequency.
struct Root {
    double growth, frequency;  // per step; the frequency is angular
    double residual;           // of Arnoldi's method; zero if the root is exact
};

// Estimates the dominant eigenvalue by two steps of Arnoldi's method from the unit vector in
// `team.derivative[0]`. If the first step's residual is at most `exact`, the root is taken as real.
INLINE Root root_of_motion(TeamMemory& team, const Matrix& generator, double exact) {
    const Vector &first = team.derivative[0], &second = team.derivative[1];
    Packs<ROWS> rate = product(generator, first);
    const double a = dot(rate, fetch(first));
    rate = plus(rate, first, -a);
    const double c = length(rate);
    if (c <= exact) return {a, 0, c};

    publish(team.derivative[1], rate);
    publish(team.derivative[1], scaled(second, 1 / c));
    rate = product(generator, second);
    const double b = dot(rate, fetch(first)), d = dot(rate, fetch(second));
    const double residual = length(plus(plus(rate, first, -b), second, -d));
    const double discriminant = (a - d) * (a - d) / 4 + b * c;
    const double split = square_root(magnitude(discriminant));
    return discriminant < 0 ? Root{(a + d) / 2, split, residual}
                            : Root{(a + d) / 2 + split, 0, residual};
}

// Returns the regime's eigenvalue with the largest real part; its frequency is NaN if several tie.
// Also leaves in the spare rows of `gain` how far a unit state can ever move each output, squared.
ROUTINE Root dominant_root(Workspace work, LadderEntry entry, Vector& gain) {
    TeamMemory& team = work.team();
    const Matrix& generator = entry.tables().generator;
    Matrix* power = work.scratch().spare;
    Vector& motion = team.derivative[0];

    converge();
    // The propagator without its constant term, and the outputs after it in the spare rows.
    STREAMED for (int j = 0; j <= STATES; ++j)
        for (int r = lane(); r < ROWS; r += THREADS)
            power[0].column[j].row[r] =
                j < STATES && r < STATES ? entry.rungs()[0].column[j].row[r] : 0.0;
    converge();
    take_rows_of_product(
        generator, entry.rungs()[0], OUTPUTS, [](int o) { return STATES + o; },
        [&](int o, int j, double x) { power[0].column[j].row[STATES + o] = j < STATES ? x : 0.0; });
    for (int r = lane(); r < ROWS; r += THREADS) motion.row[r] = generic_entry(r);
    converge();

    Packs<ROWS> most = row_squares(generator);
    double size = 1, log_size = 0, time = 1, mean_growth = 0;
    Root root{};
    for (int k = 0; k < MOST_DOUBLINGS; ++k, time *= 2) {
        const Matrix& propagator = power[k % 2];  // the true one, divided by `size`
        const Packs<ROWS> squares = row_squares(propagator);
        UNROLLED for (int i = 0; i < most.COUNT; ++i)
            most.pack[i] = greater(most.pack[i], (size * size) * squares.pack[i]);

        publish(motion, product(propagator, motion));
        publish(motion, scaled(motion, 1 / length(fetch(motion))));
        root = root_of_motion(team, generator, 1e-12 * entry.radius);
        if (root.residual <= 1e-12 * entry.radius) break;

        const double magnification = norm(squares);
        mean_growth = (log_size + logarithm(magnification)) / time;
        multiply(power[1 - k % 2], propagator, propagator, 1 / (magnification * magnification));
        size = lesser(size * magnification * size * magnification, 1e100),
        log_size = 2 * mean_growth * time;
    }
    publish(gain, most);
    // Roots that tie, as in a vacuum, never part. They have a growth rate, but no one frequency.
    if (!(root.residual <= 1e-9 * entry.radius)) root = {mean_growth, not_a_number(), 0};
    return root;
}
