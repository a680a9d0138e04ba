// The memory that one variant works in. Its size depends on the system, never on the flight time.
#pragma once

#include "algebra.h"
#include "../common/spectrum.h"

// The piece of its law that each hinge is in, four bits to a hinge. Within one regime the equations
// are linear.
using Regime = unsigned long long;
static_assert(HINGES <= 16 && PIECES <= 16, "a regime holds 16 hinges of 16 pieces");

// The index of the piece of its law that `hinge` is in.
INLINE int piece_of(Regime regime, int hinge) { return regime >> 4 * hinge & 15; }
// What to add to a regime to move `hinge` up by one piece of its law.
INLINE Regime piece_increment(int hinge) { return Regime(1) << 4 * hinge; }

// A probe maps a state to every output, then every output's rate, then every acceleration.
constexpr int OUTPUT_ROWS = rounded_up(OUTPUTS, ROW_GROUP);
constexpr int PROBE_ROWS = 3 * OUTPUT_ROWS;
using Probe = Affine<PROBE_ROWS>;
// The probe's row of the n-th of: output 0, its rate, its acceleration, output 1, its rate, …
INLINE int jet_row(int n) { return n % 3 * OUTPUT_ROWS + n / 3; }

// LEAP_TERMS, padded to whole packs. A resolved step turns a root by at most π/2 from its middle,
// so a series of that many terms has an error below 1e-10.
constexpr int LEAP_ROWS = rounded_up(LEAP_TERMS, ROW_GROUP);

// The map from the state at the start of one step of a `rung` to an output's path over that step:
// the coefficients of a polynomial in u, which runs from −1 to 1.
struct Path {
    Affine<LEAP_ROWS> terms;
    int rung;  // −1 until it is filled
};

// How the state at the end of one step of a `rung` responds to a moment on one hinge. `response[k]`
// is what a unit of the integral of uᵏ times that moment adds, with u from −1 to 1 over the step.
struct MomentResponses {
    Vector response[LEAP_TERMS];
    int rung;  // −1 until it is filled
};

// An output's jets ahead are its values now and after each of the next whole steps, then its rates,
// then its accelerations. Its tangents ahead are its values plus its rates.
constexpr int JET_ROWS = 3 * AHEAD, TANGENTS = HINGES * JET_ROWS;
constexpr int WATCHED_ROWS = TANGENTS + (BOUNDED - HINGES) * AHEAD;
static_assert(AHEAD % ROW_GROUP == 0, "");

// The tables for taking several whole steps at once. `watched` maps a state to the hinges' jets
// ahead, and then to the other bounded outputs' tangents ahead. `jets` serve the outputs that are
// no hinges, while their extremes are tracked. `strides` are the propagators over two and more
// steps.
struct Lookahead {
    Affine<WATCHED_ROWS> watched;
    Affine<JET_ROWS> jets[OUTPUTS > HINGES ? OUTPUTS - HINGES : 1];
    Matrix strides[AHEAD - 2];
    bool filled;
};

// The tables with which one regime is marched. Its rungs follow it in memory: rung k is the exact
// propagator (matrix exponential) over 2⁻ᵏ steps.
struct Ladder {
    Matrix generator;  // maps a state to ẋ in the state rows, and to the outputs in the spare rows
    Probe probe;
    Path paths[HINGES + OUTPUTS];  // for the hinges' switches, and then for the outputs' peaks
    MomentResponses responses[HINGES > 0 ? HINGES : 1];
    Lookahead lookahead;
};

// A regime's entry in the cache of ladders. `ladder` is null if none could be built.
struct LadderEntry {
    Regime regime;
    Ladder* ladder;
    double radius;  // an estimate of the largest |root|, per step
    int depth;      // the index of the last, shortest rung
    int resolving;  // the first rung in which no root turns by more than half a circle

    // The ladder's tables.
    INLINE Ladder& tables() const { return in_main_memory(*ladder); }
    // The ladder's rungs, which follow it in memory: rung k advances a state by 2⁻ᵏ steps.
    INLINE Matrix* rungs() const { return reinterpret_cast<Matrix*>(&tables() + 1); }
};

constexpr int SERIES_ORDER = 8;

// The on-chip memory of the team (a warp or a CPU thread) that marches one variant. It is small and
// much used: shared memory on a GPU, the stack on a CPU.
struct TeamMemory {
    Vector state[2];                      // the present state and the next, in either order
    Vector derivative[SERIES_ORDER];      // from expand_series(); also used as temporaries
    Vector anchor, saved, gain;           // for the test of a cycle, the replay, and is_captured()
    Column<PROBE_ROWS> reading, earlier;  // a probe's values, and those at the step's start
    Column<LEAP_ROWS> path, moments;      // for a leap: a path's terms, and the integrals of uᵏ f
    Column<2 * LEAP_ROWS> integrals;      // of each power of u, from the switch to the step's end
    Column<WATCHED_ROWS> ahead;           // from a Lookahead; a pack may reach past the end of
    Column<JET_ROWS> jets[2];             // this and of jets[0], so jets[1] is only ever read
    Column<OUTPUT_ROWS> least, most;      // each output's extremes so far
    double low[BOUNDED], high[BOUNDED];   // the range of each output in the present regime
    long long capacity, used;             // the bytes that ladders may take, and now take
    int ladder_count;
};

// A team's large arrays. They head its block of main memory, the rest of which holds ladders.
struct Scratch {
    Matrix spare[4];
    Spectrum spectrum;
    LadderEntry ladders[MOST_LADDERS];
};

#include "../common/workspace.h"
