// The types and small functions that every family of kernels uses.
//
// The sizes, the constants and the records Shared, Variant and Summary come from a prelude that
// sweep/engines/source.py writes. The flexible family's is in sweep/models/flexible/records.py.
#pragma once

#if defined(__CUDACC__)
#include "lanes_cuda.h"
#else
#include "lanes_cpu.h"
#endif

constexpr double PI = 3.141592653589793;

// Why a march returned: it reached the time asked for, it met a switch (such as a hinge passing
// into another piece of its law), an output left its limits, or the method could not go on.
enum class Stop { arrived, switched, out_of_range, failed };

// Whether a flight can continue after a march that returned `stop`.
INLINE bool can_continue(Stop stop) { return stop == Stop::arrived || stop == Stop::switched; }

// `count` rounded up to a multiple of `unit`.
INLINE constexpr int rounded_up(int count, int unit) { return (count + unit - 1) / unit * unit; }

// A column of `Rows` doubles, a multiple of ROW_GROUP, aligned so that it can be loaded in packs.
template <int Rows>
struct alignas(8 * ROW_GROUP) Column {
    double row[Rows];

    // Its row r, which every thread of the team reads.
    INLINE double entry(int r) const { return common_entry(row, r); }
    // Its i-th pack of rows.
    INLINE Pack pack(int i) const { return load(row + i * LANES, room(i)); }
    // Stores its i-th pack of rows, with no barrier.
    INLINE void set(int i, Pack pack) { store(row + i * LANES, pack, room(i)); }
    // The number of rows from the start of its i-th pack on.
    INLINE static int room(int i) { return Rows % LANES ? Rows - i * LANES : LANES; }
};

// The larger of two numbers or, lane by lane, of two packs. It is b if either is NaN.
template <class A, class B>
INLINE auto greater(A a, B b) {
    return a > b ? a : b;
}

// The smaller of two numbers or, lane by lane, of two packs. It is b if either is NaN.
template <class A, class B>
INLINE auto lesser(A a, B b) {
    return a < b ? a : b;
}

// One entry of a fixed, irregular state vector, which has a component along every mode.
INLINE double generic_entry(int row) { return cosine(1.0 + row * row); }

// Whether x is neither infinite nor NaN.
INLINE bool is_finite(double x) { return magnitude(x) < infinity(); }
