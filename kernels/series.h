// Within the last rung of a ladder the motion is a polynomial in time, whose roots are found to
// rounding. So a switch has no grid, and a return map is smooth.
#pragma once

#include "guards.h"

// Held as its derivatives at time zero.
struct Series {
    double derivative[SERIES_ORDER];

    template <int Order = 0>
    INLINE double at(double time) const {
        double sum = derivative[SERIES_ORDER - 1];
        UNROLLED for (int k = SERIES_ORDER - 2; k >= Order; --k)
            sum = derivative[k] + sum * (time * (1.0 / (k + 1 - Order)));
        return sum;
    }

    // When the derivative of this order reaches `level`, which it has passed at `late`.
    // Newton's method, kept inside the bracket by bisection.
    template <int Order>
    INLINE double reaches(double level, double early, double late) const {
        const double before = at<Order>(early) - level, after = at<Order>(late) - level;
        if (before == 0 || (before > 0) == (after > 0)) return early;
        const double close = 1e-13 * (late - early);
        double time = early + (late - early) * before / (before - after);
        for (int iteration = 0; iteration < 60; ++iteration) {
            const double miss = at<Order>(time) - level;
            const double change = miss / at<Order + 1>(time);
            if (miss == 0 || magnitude(change) <= close) break;
            ((miss > 0) == (after > 0) ? late : early) = time;
            time -= change;
            if (!(early < time && time < late)) time = (early + late) / 2;
        }
        return time;
    }

    // When it turns round, or `end` if it does not.
    INLINE double turning(double end) const {
        return derivative[1] * at<1>(end) < 0 ? reaches<1>(0, 0, end) : end;
    }
};

// desk.derivative[k] gets the state's derivative of order k + 1, and below it the outputs' of
// order k.
INLINE void expand(Desk& desk, const Matrix& generator, const Vector& x) {
    publish(desk.derivative[0], image(generator, x));
    for (int k = 1; k < SERIES_ORDER; ++k) {
        put(desk.derivative[k], product(generator, desk.derivative[k - 1]));
        converge();
    }
}

INLINE Series series_of(const Desk& desk, int output) {
    Series series;
    UNROLLED for (int k = 0; k < SERIES_ORDER; ++k)
        series.derivative[k] = desk.derivative[k].row[STATES + output];
    return series;
}

INLINE Packs<ROWS> state_after(const Desk& desk, const Vector& x, double time) {
    Packs<ROWS> sum = fetch(x);
    double factor = 1;
    UNROLLED for (int k = 0; k < SERIES_ORDER; ++k) {
        factor *= time * (1.0 / (k + 1));
        sum = plus(sum, desk.derivative[k], factor);
    }
    return sum;
}

struct Exit {
    double time;
    int output;     // −1 if none leaves its range
    int direction;  // +1 upward, −1 downward
};

// Only outward motion counts: just after a switch, rounding may leave a hinge a hair outside.
INLINE Exit first_exit(const Workspace& work, Regime regime, double end) {
    Exit exit{end, -1, 0};
    for (int o = 0; o < BOUNDED; ++o) {
        const Series series = series_of(work.desk, o);
        const Range range = range_of(work.variant, regime, o);
        double early = 0, late = series.turning(exit.time);
        for (; early < exit.time; early = late, late = exit.time) {
            const double value = series.at(late), rate = series.at<1>((early + late) / 2);
            const int direction = rate > 0 ? 1 : -1;
            const double edge = rate > 0 ? range.high : range.low;
            if (!(rate * (value - edge) > 0)) continue;
            exit = {series.reaches<0>(edge, early, late), o, direction};
            break;
        }
    }
    return exit;
}
