// Leaps: steps that pass over a hinge's switch without stopping on it.
//
// Two neighbouring regimes differ by one hinge's moment f, which is known along the path that the
// old regime would have taken. So the state at the end of a resolved step is the old regime's, plus
//
//     ∫ exp(A (end − t)) input f(t) dt,   from the switch to the end, with the new regime's A.
//
// Both factors are polynomials in u, which runs from −1 to 1 over the step. That costs about two
// products, where descending the ladder to the switch costs about twenty.
#pragma once

#include "paths.h"

// A number that identifies a kind of switch: this hinge leaving this piece, upward or downward.
INLINE int edge_number(int hinge, int piece, int direction) {
    return 2 * (hinge * PIECES + piece) + (direction > 0);
}

// The switches that a flight must stop on rather than leap over, since their state is wanted: all
// from the time `every`, and from the time `alike` those of the kind `edge` at which the hinge's
// rate is within `reach` of `rate`.
struct SwitchStops {
    double every, alike, rate, reach;
    int edge;
};

// The SwitchStops that let a flight leap over every switch.
INLINE SwitchStops no_stops() { return {infinity(), infinity(), 0, 0, -1}; }

// A hinge's switch within a step that leaps over it.
struct Leap {
    int hinge, direction;  // +1 upward, −1 downward, 0 if no leap is possible
    double share;          // the fraction of the step that lies before the switch
};

// Fills the ladder's table of how the state after one step of `rung` responds to a moment on
// `hinge`. `half` is half that step's length.
ROUTINE void fill_responses(Workspace work, LadderEntry entry, int hinge, int rung, double half) {
    MomentResponses& table = entry.tables().responses[hinge];
    Vector& push = work.team().derivative[0];
    const double seconds = half * work.variant().step;
    converge();
    for (int r = lane(); r < ROWS; r += THREADS)
        push.row[r] = r < STATES ? seconds * work.shared().inputs[hinge][r] : 0.0;
    converge();
    publish(table.response[0], product(entry.rungs()[rung + 1], push));
    for (int k = 1; k < LEAP_TERMS; ++k) {
        publish(push, scaled(table.response[k - 1], -half / k));
        publish(table.response[k], product(entry.tables().generator, push));
    }
    if (lane() == 0) table.rung = rung;
    converge();
}

// Corrects `next`, the old regime's state at the step's end, for a switch at `u`. It adds the
// response to the extra hinge moment f = slope × (angle − level) from u to the end, where the angle
// is the polynomial in `team.path`.
INLINE void add_switch_correction(TeamMemory& team, Vector& next, const MomentResponses& responses,
                                  double u, double level, double slope) {
    Pack power = splat(u), exponent = lane_numbers();
    double stride = u, squares[5];
    UNROLLED for (int n = 0; 1 << n < LANES; ++n) squares[n] = stride, stride *= stride;
    UNROLLED for (int n = 4; n >= 0; --n)
        if (1 << n < LANES) {
            power *= exponent >= 1 << n ? splat(squares[n]) : splat(1);
            exponent -= exponent >= 1 << n ? splat(1 << n) : splat(0);
        }
    UNROLLED for (int n = 0; n < 2 * LEAP_ROWS; n += LANES, power *= stride)
        store(team.integrals.row + n, (1 - power) * (1 / (lane_numbers() + (n + 1.0))));
    converge();
    Packs<LEAP_ROWS> sums[2] = {};
    UNROLLED for (int k = 0; k < LEAP_TERMS; ++k)
        UNROLLED for (int i = 0; i < sums[0].COUNT; ++i)
            sums[k % 2].pack[i] += (k == 0 ? team.path.row[0] - level : team.path.row[k]) *
                                   load_unaligned(team.integrals.row + k + i * LANES, LEAP_ROWS);
    UNROLLED for (int i = 0; i < sums[0].COUNT; ++i)
        sums[0].pack[i] = slope * (sums[0].pack[i] + sums[1].pack[i]);
    publish(team.moments, sums[0]);
    Packs<ROWS> state = fetch(next);
    STREAMED for (int k = 0; k < LEAP_TERMS; ++k)
        UNROLLED for (int i = 0; i < STATE_PACKS; ++i)
            state.pack[i] += team.moments.row[k] * responses.response[k].pack(i);
    publish(next, state);
}

// Returns the hinge that ends a step outside its piece, and its direction, from the guard rows of
// `next`. The direction is 0 unless exactly one does, and no output is beyond its limits.
INLINE Leap single_crossing(Workspace work, Regime regime, const Vector& next) {
    const double* spare = next.row + STATES;
    Leap crossing{0, 0, 0};
    for (int o = 0; o < BOUNDED; ++o) {
        const Range range = range_of(work.variant(), regime, o);
        const Range limits = limits_of(work.variant(), o);
        const double value = spare[o < HINGES ? o : 4 * HINGES + o];
        if (range.contains(value)) continue;
        if (crossing.direction || !limits.contains(value)) return {0, 0, 0};
        crossing = {o, value > range.high ? 1 : -1, 0};
    }
    return crossing;
}

// Whether every hinge stays in its piece of the new `regime` during a leap of length `time`: the
// one that switches from its `jet` at the switch onward, and the others over the whole step. The
// probe's values at the step's start and end must be in `team.earlier` and `team.reading`.
INLINE bool hinges_stay_in_pieces(Workspace work, Regime regime, const Leap& leap,
                                  const Jet<double>& jet, double time) {
    bool strays = false;
    for (int h = lane(); h < HINGES; h += THREADS) {
        const bool switches = HINGES == 1 || h == leap.hinge;
        const Jet<double> from = switches ? jet : jet_of(work.team().earlier, h);
        const double span = switches ? (1 - leap.share) * time : time;
        const Range path =
            enclosure(guards_of(from, jet_of(work.team().reading, h), span, true), true);
        const Range range = range_of(work.variant(), regime, h);
        strays |= !(range.low <= path.low && path.high <= range.high);
    }
    return !any_thread(strays);
}

// Tries to correct `next`, which a resolved `rung` gave from x, for a switch within that step.
// Returns the switch, with the direction 0 if the step cannot be taken so or `stops` forbids it.
// The step starts at `now` and lasts `time`.
//
// Only the first rung that resolves both regimes will do, so that its tables are made once;
// `leaping` is set to it. The ladder may move in memory, so its `entry` is renewed.
INLINE Leap leap_over(Workspace work, LadderEntry& entry, int rung, int& leaping, double time,
                      const Vector& x, Vector& next, const SwitchStops& stops, double now) {
    constexpr Leap NONE{0, 0, 0};
    const Variant& variant = work.variant();
    const Regime regime = entry.regime;
    Leap leap = single_crossing(work, regime, next);
    if (!leap.direction) return NONE;
    const int h = HINGES == 1 ? 0 : leap.hinge;
    const int piece = piece_of(regime, h), after = piece + leap.direction;
    const LadderEntry onward = ladder_of(work, regime + leap.direction * piece_increment(h));
    entry = ladder_of(work, regime);
    leaping = greater(entry.resolving, onward.resolving);
    if (!onward.ladder || rung != leaping || rung >= lesser(entry.depth, onward.depth)) return NONE;

    const double half = time / 2;
    TeamMemory& team = work.team();
    if (onward.tables().responses[h].rung != rung) fill_responses(work, onward, h, rung, half);
    const double* path = path_from(work, entry, h, rung, time, x);
    const double level = variant.edges[h][piece + (leap.direction > 0)];
    const double u = solve_monotonic<0>(path, level);
    const double slope = variant.slopes[h][piece] - variant.slopes[h][after];
    const double jump = variant.offsets[h][after] - variant.offsets[h][piece] + slope * level;
    if (!(magnitude(u) < 1) || magnitude(jump) > 1e-12 * magnitude(slope * path[1])) return NONE;

    const double u_rate = 1 / half, when = now + (1 + u) * half;
    const Jet<double> jet{level, u_rate * estrin<1>(path, u), u_rate * u_rate * estrin<2>(path, u)};
    const bool alike = edge_number(h, piece, leap.direction) == stops.edge && when >= stops.alike;
    if (when >= stops.every || (alike && magnitude(jet.rate - stops.rate) <= stops.reach))
        return NONE;

    leap.share = (1 + u) / 2;
    add_switch_correction(team, next, onward.tables().responses[h], u, level, slope);
    if (HINGES > 1) publish(team.earlier, image(entry.tables().probe, x));
    publish(team.reading, image(onward.tables().probe, next));
    return hinges_stay_in_pieces(work, onward.regime, leap, jet, time) ? leap : NONE;
}
