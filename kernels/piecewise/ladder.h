// Matrix exponentials by scaling and squaring, keeping every square as a rung of a ladder.
#pragma once

#include "assemble.h"
#include "guards.h"

// The last rung is so short that the fastest root turns by at most this angle in it. There a
// Taylor series of order 10 is exact to rounding, and one of SERIES_ORDER to about 1e-11.
constexpr double LAST_RUNG_TURN = 0.25;

// Sets `result` to exp(A t) − I for a short `time` t, given `first` = A and `second` = A². `spare`
// is overwritten, and only the packs that hold state rows are filled.
//
// It sums Σ (A t)^(2k) (A t / (2k+1)! + (A t)² / (2k+2)!) by Horner's rule in A². Without its I, a
// tiny step loses no digits, however often it is squared.
INLINE void exp_increment(Matrix& result, Matrix& spare, const Matrix& first, const Matrix& second,
                          double time) {
    double factor[11] = {1};
    UNROLLED for (int k = 1; k <= 10; ++k) factor[k] = factor[k - 1] * time / k;
    for (int j = 0; j <= STATES; ++j)
        put(result.column[j],
            plus(scaled(first.column[j], factor[9]), second.column[j], factor[10]));
    converge();
    for (int k = 7; k > 0; k -= 2) {
        const double odd = factor[k], even = factor[k + 1];
        const bool back = k % 4 == 1;
        multiply_into<STATE_PACKS>(back ? result : spare, second, back ? spare : result,
                                   [&](Pack sum, int j, int i) {
                                       return sum + (odd * first.column[j].pack(i) +
                                                     even * second.column[j].pack(i));
                                   });
    }
}

// Puts in the spare rows of `increment` what it adds to each hinge's angle, rate and acceleration,
// in that order. Being rows times E, they then double along with it.
INLINE void add_hinge_rows(Matrix& increment, const Probe& probe) {
    for (int j = lane(); j <= STATES; j += THREADS)
        for (int r = STATES; r < ROWS; ++r) increment.column[j].row[r] = 0;
    take_rows_of_product(probe, increment, 3 * HINGES, [](int n) { return jet_row(n); },
                         [&](int n, int j, double x) { increment.column[j].row[STATES + n] = x; });
}

// Doubles a step: from `half` = E = exp(A t) − I, sets `result` to exp(2 A t) − I = 2 E + E².
INLINE void double_increment(Matrix& result, const Matrix& half) {
    constexpr int CARRIED = (STATES + 3 * HINGES + LANES - 1) / LANES;
    multiply_into<CARRIED>(result, half, half, [&](Pack sum, int j, int i) {
        return sum + 2 * half.column[j].pack(i);
    });
}

// Fills the rung that advances by `time` steps: the propagator I + `increment` in its state rows,
// and the guards in its spare rows. `resolved` says that no root turns by more than π in that time.
INLINE void fill_rung(Matrix& rung, const Matrix& increment, const Probe& probe, double time,
                      bool resolved) {
    STREAMED for (int j = 0; j <= STATES; ++j)
        UNROLLED for (int i = 0; i < PACKS; ++i)
            rung.column[j].set(i, i < STATE_PACKS ? increment.column[j].pack(i) : splat(0));
    converge();
    for (int j = lane(); j <= STATES; j += THREADS) {
        fill_guards(rung.column[j], probe.column[j], increment.column[j], time, resolved);
        if (j < STATES) rung.column[j].row[j] += 1;
    }
    converge();
}

// Adds a ladder with the rungs 0 to `entry.depth` to the cache, and points `entry` at its memory.
// When the memory is full, all ladders are dropped first. One that is built again has the same
// bits, so the size of that memory changes no result.
INLINE void allocate_ladder(Workspace work, LadderEntry& entry) {
    TeamMemory& team = work.team();
    const long long bytes = sizeof(Ladder) + (entry.depth + 1) * sizeof(Matrix);
    const bool full = team.used + bytes > team.capacity || team.ladder_count == MOST_LADDERS;
    const long long used = full ? 0 : team.used;
    const int count = full ? 0 : team.ladder_count;
    entry.ladder = reinterpret_cast<Ladder*>(reinterpret_cast<char*>(&work.scratch() + 1) + used);
    converge();
    if (lane() > 0) return;
    work.scratch().ladders[count] = entry;
    team.used = used + bytes, team.ladder_count = count + 1;
}

// Builds a regime's ladder of propagators, adds it to the cache and returns its entry. The entry's
// `ladder` is null if the equations are not finite, or too stiff for the deepest ladder.
ROUTINE LadderEntry build_ladder(Workspace work, Regime regime) {
    Matrix* spare = work.scratch().spare;
    converge();
    assemble(spare[0], work, regime);
    multiply(spare[1], spare[0], spare[0], 1.0);
    // Unlike |A|, the root of an even power's norm is near the largest root, however the states
    // are scaled (Al-Mohy and Higham, 2009).
    multiply(spare[2], spare[1], spare[1], 1.0);
    const double radius = square_root(square_root(norm(row_squares(spare[2]))));
    int depth = 0, resolving = 0;
    double time = 1;
    for (; !(radius * time <= LAST_RUNG_TURN); time /= 2) {
        if (++depth > DEEPEST_RUNG) return {regime, nullptr, radius, 0, 0};
        resolving += radius * time > PI;
    }

    LadderEntry entry{regime, nullptr, radius, depth, resolving};
    allocate_ladder(work, entry);
    Ladder& ladder = entry.tables();
    for (int j = 0; j <= STATES; ++j) put(ladder.generator.column[j], fetch(spare[0].column[j]));
    for (int n = lane(); n < HINGES + OUTPUTS; n += THREADS) ladder.paths[n].rung = -1;
    for (int h = lane(); h < HINGES; h += THREADS) ladder.responses[h].rung = -1;
    if (lane() == 0) ladder.lookahead.filled = false;
    multiply(spare[2], spare[0], spare[1], 1.0);
    fill_probe(ladder.probe, spare[0], spare[1], spare[2]);
    exp_increment(spare[2 + depth % 2], spare[3 - depth % 2], spare[0], spare[1], time);
    add_hinge_rows(spare[2 + depth % 2], ladder.probe);
    for (int rung = depth; rung >= 0; --rung, time *= 2) {
        fill_rung(entry.rungs()[rung], spare[2 + rung % 2], ladder.probe, time, rung >= resolving);
        if (rung > 0) double_increment(spare[3 - rung % 2], spare[2 + rung % 2]);
    }
    return entry;
}

// Returns a regime's ladder of propagators from the cache, and builds it on first use. The entry is
// valid until the next call, which may drop the cache.
INLINE LadderEntry ladder_of(Workspace work, Regime regime) {
    for (int i = 0; i < work.team().ladder_count; ++i)
        if (work.scratch().ladders[i].regime == regime) return work.scratch().ladders[i];
    return build_ladder(work, regime);
}
