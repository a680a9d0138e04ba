// Within the last rung of a ladder the motion is a polynomial in time, whose roots are found to
// rounding. So a switch has no grid, and a return map is smooth.
#pragma once

#include "guards.h"
#include "../common/polynomial.h"

// An output's Taylor polynomial in time.
using Series = Polynomial<SERIES_ORDER>;

// Computes the Taylor series of the motion from the state x. `team.derivative[k]` gets the state's
// derivative of order k + 1 and, in its spare rows, the outputs' derivatives of order k.
INLINE void expand_series(TeamMemory& team, const Matrix& generator, const Vector& x) {
    publish(team.derivative[0], image(generator, x));
    for (int k = 1; k < SERIES_ORDER; ++k) {
        put(team.derivative[k], product(generator, team.derivative[k - 1]));
        converge();
    }
}

// One output's Taylor polynomial in time, from the last call of expand_series().
INLINE Series series_of(const TeamMemory& team, int output) {
    Series series;
    UNROLLED for (int k = 0; k < SERIES_ORDER; ++k)
        series.derivative[k] = team.derivative[k].row[STATES + output];
    return series;
}

// The state `time` steps after x, from the Taylor series that expand_series() computed at x.
INLINE Packs<ROWS> state_after(const TeamMemory& team, const Vector& x, double time) {
    Packs<ROWS> sum = fetch(x);
    double factor = 1;
    UNROLLED for (int k = 0; k < SERIES_ORDER; ++k) {
        factor *= time * (1.0 / (k + 1));
        sum = plus(sum, team.derivative[k], factor);
    }
    return sum;
}

// When and which way a bounded output leaves the range that it has in the present regime.
struct Exit {
    double time;
    int output;     // −1 if none leaves its range
    int direction;  // +1 upward, −1 downward
};

// Finds the first bounded output to leave its range within `end` steps, on the Taylor series from
// expand_series(). If none does, the result has the time `end` and the output −1.
INLINE Exit first_exit(Workspace work, Regime regime, double end) {
    Exit exit{end, -1, 0};
    for (int o = 0; o < BOUNDED; ++o) {
        const Range range = range_of(work.variant(), regime, o);
        const Crossing crossing =
            series_of(work.team(), o).first_crossing(range.low, range.high, 0, exit.time);
        if (crossing.direction) exit = {crossing.time, o, crossing.direction};
    }
    return exit;
}
