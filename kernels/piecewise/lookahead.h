// Looks several whole steps ahead at the outputs alone, and takes those that are clear at once.
#pragma once

#include "ladder.h"

// Looking ahead starts after this many steps: a shorter flight would not repay its tables.
constexpr double LOOK_FROM = 256;
// It also waits for this many whole steps in a row: a short stay in a regime would not repay it.
constexpr int LOOK_AFTER = 6;

// The propagator over a number of whole `steps`, from 1 to AHEAD − 1.
INLINE const Matrix& stride_of(const LadderEntry& entry, int steps) {
    return steps == 1 ? entry.rungs()[0] : entry.tables().lookahead.strides[steps - 2];
}

// Fills a ladder's Lookahead: the propagators over several whole steps, and the maps from a state
// to the outputs, their rates and their accelerations after each.
ROUTINE void fill_lookahead(LadderEntry entry) {
    Lookahead& tables = entry.tables().lookahead;
    const Probe& probe = entry.tables().probe;
    for (int k = 0; k < AHEAD; ++k) {
        // Stores an entry of the n-th jet row after k steps. A value comes before its rate.
        const auto store_entry = [&](int n, int j, double entry) {
            const int o = n / 3, order = n % 3, row = order * AHEAD + k;
            double* watched = tables.watched.column[j].row;
            if (o < HINGES) return void(watched[o * JET_ROWS + row] = entry);
            double* jets = tables.jets[o - HINGES].column[j].row;
            jets[row] = entry;
            if (o < BOUNDED && order == 1)
                watched[TANGENTS + (o - HINGES) * AHEAD + k] = jets[k] + entry;
        };
        if (k == 0) {
            for (int j = lane(); j <= STATES; j += THREADS)
                ROLLED for (int n = 0; n < 3 * OUTPUTS; ++n)
                    store_entry(n, j, probe.column[j].row[jet_row(n)]);
            continue;
        }
        if (k > 1) compose(tables.strides[k - 2], entry.rungs()[0], stride_of(entry, k - 1));
        take_rows_of_product(
            probe, stride_of(entry, k), 3 * OUTPUTS, [](int n) { return jet_row(n); },
            [&](int n, int j, double sum) {
                store_entry(n, j, j < STATES ? sum : sum + probe.column[j].row[jet_row(n)]);
            });
    }
    if (lane() == 0) tables.filled = true;
    converge();
}

// The interval that an output stays in over each of the whole steps from the k-th on, a step to a
// lane, from its `jets` ahead.
INLINE Interval<Pack> enclosures_ahead(const double* jets, int k, bool resolved) {
    const auto jet = [&](int step) {
        const double* rows = jets + k + step;
        return Jet<Pack>{load_unaligned(rows, AHEAD - 1), load_unaligned(rows + AHEAD, AHEAD - 1),
                         load_unaligned(rows + 2 * AHEAD, AHEAD - 1)};
    };
    return enclosure(guards_of(jet(0), jet(1), 1, resolved), resolved);
}

// Lowers each lane of `clear` to its step's number, if output o may leave its range in that step.
// `path_from(k)` bounds the output in the steps from the k-th on. If `measuring`, the range is also
// that of its extremes so far.
template <class Paths>
INLINE void mark_unclear_steps(Pack& clear, const TeamMemory& team, int o, bool measuring,
                               Paths path_from) {
    Range range{-infinity(), infinity()};
    if (o < BOUNDED) range = {team.low[o], team.high[o]};
    if (measuring)
        range = {greater(range.low, team.least.row[o]), lesser(range.high, team.most.row[o])};
    UNROLLED for (int k = 0; k < AHEAD - 1; k += LANES) {
        const Interval<Pack> path = path_from(k);
        const Pack excess = greater(path.high - range.high, range.low - path.low);
        clear = excess <= 0 ? clear : lesser(clear, lane_numbers() + k);
    }
}

// Returns how many whole steps from x, at most AHEAD − 1, pass their guards and so hold no switch.
// If `measuring`, they must also hold no new extreme of any output.
INLINE int count_clear_steps(Workspace work, const LadderEntry& entry, const Vector& x,
                             bool measuring) {
    TeamMemory& team = work.team();
    const Lookahead& tables = entry.tables().lookahead;
    if (!tables.filled) fill_lookahead(entry);
    const bool resolved = entry.resolving == 0;
    Pack clear = splat(AHEAD - 1);
    publish(team.ahead, image(tables.watched, x));
    for (int h = 0; h < HINGES; ++h)
        mark_unclear_steps(clear, team, h, measuring, [&](int k) {
            return enclosures_ahead(team.ahead.row + h * JET_ROWS, k, resolved);
        });
    for (int o = HINGES; !measuring && o < BOUNDED; ++o)
        mark_unclear_steps(clear, team, o, false, [&](int k) {
            const Pack tangent = load(team.ahead.row + TANGENTS + (o - HINGES) * AHEAD + k, AHEAD);
            return Interval<Pack>{tangent, tangent};
        });
    ROLLED for (int o = HINGES; measuring && o < OUTPUTS; ++o) {
        publish(team.jets[0], image(tables.jets[o - HINGES], x));
        mark_unclear_steps(clear, team, o, true,
                           [&](int k) { return enclosures_ahead(team.jets[0].row, k, resolved); });
    }
    return int(lane_minimum(clear));
}
