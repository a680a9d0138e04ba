// Guard rows: the spare rows of a rung, which tell from one product whether a step is safe.
//
// A hinge has five, which enclose its whole path over the step, so that it cannot cross a switch
// and return unseen. Any other bounded output has one, its tangent over the step.
#pragma once

#include "workspace.h"

static_assert(GUARDS_PER_HINGE == 5 && 4 * HINGES + BOUNDED <= SPARE_ROWS, "");

// Whether an event (a switch, or a new extreme) lies within a step: no, perhaps, or surely.
enum class Verdict { clear, doubtful, certain };

// An output, its rate and its acceleration at one end of a step.
template <class Value>
struct Jet {
    Value value, rate, acceleration;

    // The value extrapolated by `time` along its tangent.
    INLINE Value tangent(double time) const { return value + time * rate; }
    // The value extrapolated by `time` with its rate and its acceleration.
    INLINE Value parabola(double time) const {
        return tangent(time) + (0.5 * time * time) * acceleration;
    }
};

// One output's value, rate and acceleration, picked from the `reading` that a probe gave.
INLINE Jet<double> jet_of(const Column<PROBE_ROWS>& reading, int output) {
    const double* row = reading.row + output;
    return {row[0], row[OUTPUT_ROWS], row[2 * OUTPUT_ROWS]};
}

// Five numbers, linear in the state, from which enclosure() bounds an output's path over a step.
// The first is the output at the step's end.
template <class Value>
struct Guards {
    Value row[5];
};

// Returns the five guards that bound an output over a step of length `time`, given its value, rate
// and acceleration at the step's start (`from`) and end (`to`).
//
// Over a `resolved` step, in which no root turns by more than π, the path is very nearly the
// quintic through both jets, which lies within the tangents and parabolas from its ends. A longer
// step may hide whole turns of a fast ripple. Then three measures of how far the path bends from
// its chord, which no ripple can zero at once, give a margin around that chord.
template <class Value>
INLINE Guards<Value> guards_of(const Jet<Value>& from, const Jet<Value>& to, double time,
                               bool resolved) {
    const double half = time / 2;
    if (resolved)
        return {{to.value, from.tangent(half), from.parabola(half), to.tangent(-half),
                 to.parabola(-half)}};
    return {{to.value, from.value, 0.5 * (from.tangent(time) - to.value),
             0.5 * (to.tangent(-time) - from.value), (time * time / 8) * from.acceleration}};
}

// A closed interval, of numbers or lane by lane of packs.
template <class Value>
struct Interval {
    Value low, high;

    // Whether `value` lies in the interval, ends included. False for NaN.
    INLINE bool contains(Value value) const { return low <= value && value <= high; }
};
using Range = Interval<double>;

// The interval that an output stays in over a step, from its guards. `resolved` is as it was for
// guards_of(). A resolved step's start is left out: just after a switch, it lies on the edge.
template <class Value>
INLINE Interval<Value> enclosure(const Guards<Value>& guards, bool resolved) {
    const Value a = guards.row[0], b = guards.row[1], c = guards.row[2], d = guards.row[3],
                e = guards.row[4];
    if (resolved)
        return {lesser(lesser(a, b), lesser(c, lesser(d, e))),
                greater(greater(a, b), greater(c, greater(d, e)))};
    const Value margin = magnitude(c) + magnitude(d) + magnitude(e);
    return {lesser(a, b) - margin, greater(a, b) + margin};
}

// Fills the guard rows of one column of a rung. `before` is that column of the probe, and the spare
// rows of `increment` have what the step adds to each hinge's jet.
INLINE void fill_guards(Vector& column, const Column<PROBE_ROWS>& before, const Vector& increment,
                        double time, bool resolved) {
    double* spare = column.row + STATES;
    for (int h = 0; h < HINGES; ++h) {
        const Jet<double> from = jet_of(before, h);
        const double* added = increment.row + STATES + 3 * h;
        const Jet<double> to{from.value + added[0], from.rate + added[1],
                             from.acceleration + added[2]};
        const auto guards = guards_of(from, to, time, resolved);
        UNROLLED for (int k = 0; k < 5; ++k) spare[k * HINGES + h] = guards.row[k];
    }
    for (int o = HINGES; o < BOUNDED; ++o) spare[4 * HINGES + o] = jet_of(before, o).tangent(time);
}

// The limits of a bounded output, beyond which the variant counts as diverged.
INLINE Range limits_of(const Variant& variant, int output) {
    return {variant.limits[output][0], variant.limits[output][1]};
}

// The range that a bounded output can move in without a switch or divergence: its limits, narrowed
// for a hinge to the piece that it is in.
INLINE Range range_of(const Variant& variant, Regime regime, int output) {
    const Range limits = limits_of(variant, output);
    if (output >= HINGES) return limits;
    const double* edges = variant.edges[output] + piece_of(regime, output);
    return {greater(edges[0], limits.low), lesser(edges[1], limits.high)};
}

// Stores each bounded output's range in this regime in `team.low` and `team.high`.
INLINE void set_ranges(Workspace work, Regime regime) {
    converge();
    for (int o = lane(); o < BOUNDED; o += THREADS) {
        const Range range = range_of(work.variant(), regime, o);
        work.team().low[o] = range.low, work.team().high[o] = range.high;
    }
    converge();
}

// Tells from the guard rows of `next`, the state after a step, whether a bounded output left its
// range: `certain` if a hinge ends outside it, `doubtful` if any output may have left, or `clear`.
// Threads beyond the last output check that one again, which costs less than a branch.
INLINE Verdict check_guards(const Vector& next, const TeamMemory& team, bool resolved) {
    const double* spare = next.row + STATES;
    bool doubtful = false, certain = false;
    for (int first = 0; first < HINGES; first += THREADS) {
        const int h = lesser(first + lane(), HINGES - 1);
        Guards<double> guards;
        UNROLLED for (int k = 0; k < 5; ++k) guards.row[k] = spare[k * HINGES + h];
        const Range path = enclosure(guards, resolved);
        doubtful |= (path.low < team.low[h]) | (path.high > team.high[h]);
    }
    for (int first = HINGES; first < BOUNDED; first += THREADS) {
        const int o = lesser(first + lane(), BOUNDED - 1);
        const double tangent = spare[4 * HINGES + o];
        doubtful |= (tangent < team.low[o]) | (tangent > team.high[o]);
    }
    if (!any_thread(doubtful)) return Verdict::clear;
    for (int h = lane(); h < HINGES; h += THREADS)
        certain |= (spare[h] < team.low[h]) | (spare[h] > team.high[h]);
    return any_thread(certain) ? Verdict::certain : Verdict::doubtful;
}
