// The memory that one variant works in. Its size depends on the system, never on the flight time.
#pragma once

#include "algebra.h"
#include "spectrum.h"

// The piece that each hinge is in, four bits to a hinge.
using Regime = unsigned long long;
static_assert(HINGES <= 16 && PIECES <= 16, "a regime holds 16 hinges of 16 pieces");

INLINE int piece_of(Regime regime, int hinge) { return regime >> 4 * hinge & 15; }
INLINE Regime one_piece(int hinge) { return Regime(1) << 4 * hinge; }

// A probe gives every output, then every output's rate, then every output's acceleration.
constexpr int OUTPUT_ROWS = (OUTPUTS + LANES - 1) / LANES * LANES;
constexpr int PROBE_ROWS = 3 * OUTPUT_ROWS;
using Probe = Affine<PROBE_ROWS>;

// What one regime needs to be marched. Its rungs follow it in memory: rung k advances by 2⁻ᵏ.
struct Ladder {
    Matrix generator;  // ẋ in the state rows, the outputs in the spare rows
    Probe probe;
};

struct LadderEntry {
    Regime regime;
    Ladder* ladder;
    double radius;  // about the largest |root|
    int depth;      // of the last rung

    INLINE Matrix* rungs() const { return reinterpret_cast<Matrix*>(ladder + 1); }
};

constexpr int SERIES_ORDER = 8;

// Small and busy: shared memory on a GPU, the stack on a CPU.
struct Desk {
    Vector state[2];
    Vector derivative[SERIES_ORDER];
    Vector anchor, saved, gain;
    Column<PROBE_ROWS> reading;
    Column<OUTPUT_ROWS> least, most;
    double low[BOUNDED], high[BOUNDED];  // the range of each output in the present regime
};

// Large: the head of a block of main memory, the rest of which holds ladders.
struct Scratch {
    Matrix spare[4];
    Bank bank;
    LadderEntry ladders[MOST_LADDERS];
};

struct Workspace {
    Desk& desk;
    Scratch& scratch;
    long long capacity;  // bytes for ladders
    long long used;
    int ladder_count;
    const Shared& shared;
    const Variant& variant;
};
