// The least and the greatest value of every output, with each peak found between the steps.
#pragma once

#include "series.h"

INLINE Jet<Pack> jet_of(const Packs<PROBE_ROWS>& reading, int i) {
    constexpr int COUNT = OUTPUT_ROWS / LANES;
    return {reading.pack[i], reading.pack[COUNT + i], reading.pack[2 * COUNT + i]};
}

INLINE void reset_extremes(Desk& desk) {
    converge();
    for (int o = lane(); o < OUTPUT_ROWS; o += THREADS) {
        desk.least.row[o] = o < OUTPUTS ? infinity() : 0.0;
        desk.most.row[o] = o < OUTPUTS ? -infinity() : 0.0;
    }
}

// Notes the ends of a step, unless a record may lie between them. Then the step must be split,
// down to the last rung, where note_series() finds the peak.
ROUTINE Verdict note_step(Desk& desk, const Probe& probe, const Vector& x, const Vector& next,
                          double time, bool resolved) {
    const Packs<PROBE_ROWS> before = image(probe, x), after = image(probe, next);
    Packs<OUTPUT_ROWS> least = fetch(desk.least), most = fetch(desk.most);
    Pack doubtful = splat(0), certain = splat(0);
    UNROLLED for (int i = 0; i < least.COUNT; ++i) {
        const Jet<Pack> a = jet_of(before, i), b = jet_of(after, i);
        least.pack[i] = lesser(least.pack[i], lesser(a.value, b.value));
        most.pack[i] = greater(most.pack[i], greater(a.value, b.value));
        const Between<Pack> path = enclosure(guards_of(a, b, time, resolved), resolved);
        const Pack excess = greater(path.high - most.pack[i], least.pack[i] - path.low);
        doubtful = greater(doubtful, excess);
        certain = greater(certain, lesser(excess, -a.rate * b.rate));
    }
    if (any_positive(doubtful)) return any_positive(certain) ? Verdict::certain : Verdict::doubtful;
    put(desk.least, least);
    put(desk.most, most);
    return Verdict::clear;
}

ROUTINE void note_series(Desk& desk, double end) {
    for (int o = lane(); o < OUTPUTS; o += THREADS) {
        const Series series = series_of(desk, o);
        const double a = series.at(0), b = series.at(series.turning(0, end)), c = series.at(end);
        desk.least.row[o] = lesser(lesser(desk.least.row[o], a), lesser(b, c));
        desk.most.row[o] = greater(greater(desk.most.row[o], a), greater(b, c));
    }
    converge();
}
