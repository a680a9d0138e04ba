// Guard rows: the spare rows of a rung, which tell from one product whether a step is safe.
//
// A hinge has five: its angle at the step's end, and the tangent and the parabola from each end,
// carried to the step's middle. If all five lie in its piece, so does the path between, even when
// the hinge turns within the step. Any other bounded output has one, its tangent over the step.
#pragma once

#include "workspace.h"

constexpr int GUARDS = GUARDS_PER_HINGE * HINGES + BOUNDED - HINGES;
static_assert(GUARDS_PER_HINGE == 5 && GUARDS <= SPARE_ROWS && OUTPUTS <= SPARE_ROWS, "");

// An output, its rate and its acceleration at one end of a step.
template <class Value>
struct Jet {
    Value value, rate, acceleration;

    INLINE Value tangent(double time) const { return value + time * rate; }
    INLINE Value parabola(double time) const {
        return tangent(time) + (0.5 * time * time) * acceleration;
    }
};

INLINE Jet<double> jet_of(const Column<PROBE_ROWS>& reading, int output) {
    const double* row = reading.row + output;
    return {row[0], row[OUTPUT_ROWS], row[2 * OUTPUT_ROWS]};
}

// Fills the guard rows of one column of a rung, from the probe at the step's two ends.
INLINE void fill_guards(Vector& column, const Column<PROBE_ROWS>& before,
                        const Column<PROBE_ROWS>& after, double time) {
    double* guard = column.row + STATES;
    for (int h = lane(); h < HINGES; h += THREADS) {
        const Jet<double> from = jet_of(before, h), to = jet_of(after, h);
        guard[h] = to.value;
        guard[HINGES + h] = from.tangent(time / 2);
        guard[2 * HINGES + h] = from.parabola(time / 2);
        guard[3 * HINGES + h] = to.tangent(-time / 2);
        guard[4 * HINGES + h] = to.parabola(-time / 2);
    }
    for (int o = HINGES + lane(); o < BOUNDED; o += THREADS)
        guard[4 * HINGES + o] = jet_of(before, o).tangent(time);
}

struct Range {
    double low, high;

    INLINE bool holds(double value) const { return low <= value && value <= high; }
};

INLINE Range limits_of(const Variant& variant, int output) {
    return {variant.limits[output][0], variant.limits[output][1]};
}

// Where a bounded output may go before anything changes.
INLINE Range range_of(const Variant& variant, Regime regime, int output) {
    const Range limits = limits_of(variant, output);
    if (output >= HINGES) return limits;
    const double* edges = variant.edges[output] + piece_of(regime, output);
    return {greater(edges[0], limits.low), lesser(edges[1], limits.high)};
}

INLINE void set_bounds(Workspace& work, Regime regime) {
    converge();
    for (int g = lane(); g < GUARDS; g += THREADS) {
        const int output = g < 5 * HINGES ? g % (HINGES ? HINGES : 1) : g - 4 * HINGES;
        const Range range = range_of(work.variant, regime, output);
        work.desk.low.row[STATES + g] = range.low;
        work.desk.high.row[STATES + g] = range.high;
    }
    converge();
}

INLINE void clear_bounds(Desk& desk) {
    for (int r = lane(); r < ROWS; r += THREADS) {
        desk.low.row[r] = -infinity();
        desk.high.row[r] = infinity();
    }
}

INLINE bool breaks_guards(const Packs<ROWS>& next, const Desk& desk) {
    Pack excess = splat(0);
    UNROLLED for (int i = STATES / LANES; i < next.COUNT; ++i) {
        const Pack below = load(desk.low.row + i * LANES) - next.pack[i];
        excess = larger(excess, larger(below, next.pack[i] - load(desk.high.row + i * LANES)));
    }
    return any_positive(excess);
}

// Whether a hinge ends the step outside its piece, so that a switch is certain.
INLINE bool ends_outside(const Vector& next, const Desk& desk) {
    bool outside = false;
    for (int r = STATES; r < STATES + HINGES; ++r)
        outside |= !Range{desk.low.row[r], desk.high.row[r]}.holds(next.row[r]);
    return outside;
}
