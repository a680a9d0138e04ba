// The least and the greatest value of every output, with each peak found between the steps.
#pragma once

#include "paths.h"
#include "series.h"

// The values, rates and accelerations of the i-th pack of outputs, from a probe's `reading`.
INLINE Jet<Pack> jets_of(const Column<PROBE_ROWS>& reading, int i) {
    const double* rows = reading.row + i * LANES;
    const int room = Column<OUTPUT_ROWS>::room(i);
    return {load(rows, room), load(rows + OUTPUT_ROWS, room), load(rows + 2 * OUTPUT_ROWS, room)};
}

// Forgets the least and the greatest value of every output, so that tracking starts afresh.
INLINE void reset_extremes(TeamMemory& team) {
    converge();
    for (int o = lane(); o < OUTPUT_ROWS; o += THREADS) {
        team.least.row[o] = o < OUTPUTS ? infinity() : 0.0;
        team.most.row[o] = o < OUTPUTS ? -infinity() : 0.0;
    }
}

// Adds the outputs at both ends of a step to their extremes, and returns `clear`. If a new extreme
// may lie, or must lie, between the ends, it changes nothing and returns `doubtful` or `certain`.
// The probe's values at the ends must be in `team.earlier` and `team.reading`.
INLINE Verdict track_end_extremes(TeamMemory& team, double time, bool resolved) {
    Packs<OUTPUT_ROWS> least = fetch(team.least), most = fetch(team.most);
    Pack doubtful = splat(0), certain = splat(0);
    UNROLLED for (int i = 0; i < least.COUNT; ++i) {
        const Jet<Pack> a = jets_of(team.earlier, i), b = jets_of(team.reading, i);
        least.pack[i] = lesser(least.pack[i], lesser(a.value, b.value));
        most.pack[i] = greater(most.pack[i], greater(a.value, b.value));
        const Interval<Pack> path = enclosure(guards_of(a, b, time, resolved), resolved);
        const Pack excess = greater(path.high - most.pack[i], least.pack[i] - path.low);
        doubtful = greater(doubtful, excess);
        certain = greater(certain, lesser(excess, -a.rate * b.rate));
    }
    if (any_positive(doubtful)) return any_positive(certain) ? Verdict::certain : Verdict::doubtful;
    converge();
    put(team.least, least);
    put(team.most, most);
    return Verdict::clear;
}

// Updates the outputs' extremes over the step from x to `next`, and returns `clear` if it could. On
// the first resolved rung, a path that turns only once gives its peak. Any other step that may hold
// a new extreme must be split, down to the last rung, where track_series_extremes() finds it.
//
// `team.earlier` must hold the probe's values at x. Those at `next` are left in `team.reading`.
INLINE Verdict track_step_extremes(Workspace work, const LadderEntry& entry, int rung, double time,
                                   const Vector& x, const Vector& next) {
    TeamMemory& team = work.team();
    publish(team.reading, image(entry.tables().probe, next));
    const Verdict verdict = track_end_extremes(team, time, rung >= entry.resolving);
    if (verdict == Verdict::clear || rung != entry.resolving || rung >= entry.depth) return verdict;
    for (int o = 0; o < OUTPUTS; ++o) {
        const Jet<double> from = jet_of(team.earlier, o), to = jet_of(team.reading, o);
        const Range hull = enclosure(guards_of(from, to, time, true), true);
        Range seen{lesser(team.least.row[o], lesser(from.value, to.value)),
                   greater(team.most.row[o], greater(from.value, to.value))};
        if (hull.low < seen.low || hull.high > seen.high) {
            const double* path = path_from(work, entry, HINGES + o, rung, time, x);
            const double u = solve_monotonic<1>(path, 0), peak = estrin<0>(path, u);
            if (u != u) return verdict;
            seen = {lesser(seen.low, peak), greater(seen.high, peak)};
        }
        converge();
        if (lane() == 0) team.least.row[o] = seen.low, team.most.row[o] = seen.high;
    }
    converge();
    return Verdict::clear;
}

// Updates the outputs' extremes over the next `end` steps, on the series from expand_series().
ROUTINE void track_series_extremes(Workspace work, double end) {
    TeamMemory& team = work.team();
    converge();
    for (int o = lane(); o < OUTPUTS; o += THREADS) {
        const Series series = series_of(team, o);
        const double a = series.at(0), b = series.at(series.turning_time(0, end)),
                     c = series.at(end);
        team.least.row[o] = lesser(lesser(team.least.row[o], a), lesser(b, c));
        team.most.row[o] = greater(greater(team.most.row[o], a), greater(b, c));
    }
    converge();
}
