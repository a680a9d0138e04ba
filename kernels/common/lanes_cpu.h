// The CPU's version of all that differs between the targets. One thread is the whole team that
// marches a variant, and the rows of a vector lie across its SIMD lanes.
#pragma once

#define INLINE inline __attribute__((always_inline))
#define ROUTINE inline __attribute__((noinline))
#define UNROLLED _Pragma("GCC unroll 16")
#define PRAGMA(text) _Pragma(#text)
#define UNROLLED_BY(count) PRAGMA(GCC unroll count)
#define STREAMED
#define ROLLED
#if defined(_WIN32)
#define ENTRY extern "C" __declspec(dllexport) void
#else
#define ENTRY extern "C" __attribute__((visibility("default"))) void
#endif

#if defined(__AVX512F__)
constexpr int LANES = 8;
#elif defined(__AVX__)
constexpr int LANES = 4;
#else
constexpr int LANES = 2;
#endif
constexpr int THREADS = 1;
constexpr int ENTRIES_PER_LOAD = 1;  // of those that common_entry() reads
constexpr int ROW_GROUP = LANES;  // a column in memory has a multiple of this many rows
// Independent sums that keep the multiply-add units busy, and the most that fit in registers.
constexpr int SUMS_WANTED = 8;
constexpr int SUMS_HELD = LANES == 8 ? 16 : 12;

// One thread's share of LANES consecutive rows: here all of them, in one SIMD register.
typedef double Pack __attribute__((vector_size(8 * LANES), may_alias));

// This thread's index within its team: always 0 on a CPU.
INLINE int lane() { return 0; }
// Which block of the launch's memory is this team's: always 0, as each thread is passed its own.
INLINE long long team_index() { return 0; }
// The team's barrier, which makes each thread's writes visible to the others. A CPU needs none.
INLINE void converge() {}

// The object itself. On a GPU this tells the compiler which memory holds it.
template <class Type>
INLINE Type& in_main_memory(Type& object) { return object; }

// Loads LANES consecutive doubles from an address that is aligned to a pack. The second argument is
// the number of rows from there on, which here always fill the pack.
INLINE Pack load(const double* rows, int = LANES) { return *reinterpret_cast<const Pack*>(rows); }
// Stores a pack as LANES consecutive doubles, at an address that is aligned to a pack.
INLINE void store(double* rows, Pack pack, int = LANES) { *reinterpret_cast<Pack*>(rows) = pack; }
// The entry i of an aligned array.
INLINE double common_entry(const double* entries, int i) { return entries[i]; }
// A pack with `value` in every lane.
INLINE Pack splat(double value) { return value - Pack{}; }

// Loads LANES consecutive doubles from an address that need not be aligned to a pack.
INLINE Pack load_unaligned(const double* rows, int = LANES) {
    Pack pack;
    __builtin_memcpy(&pack, rows, sizeof pack);
    return pack;
}

// A pack that holds each lane's index: 0, 1, 2, …
INLINE Pack lane_numbers() {
    Pack pack{};
    UNROLLED for (int i = 0; i < LANES; ++i) pack[i] = i;
    return pack;
}

// The pack with its first `count` lanes kept, and the others set to zero.
INLINE Pack first_rows(Pack pack, int count) {
    UNROLLED for (int i = 0; i < LANES; ++i) pack[i] = i < count ? pack[i] : 0.0;
    return pack;
}

// The sum of the pack's lanes.
INLINE double total(Pack pack) {
    UNROLLED for (int half = LANES / 2; half > 0; half /= 2)
        UNROLLED for (int i = 0; i < half; ++i) pack[i] += pack[i + half];
    return pack[0];
}

// The smallest value among the pack's lanes.
INLINE double lane_minimum(Pack pack) {
    UNROLLED for (int half = LANES / 2; half > 0; half /= 2)
        UNROLLED for (int i = 0; i < half; ++i)
            pack[i] = pack[i] < pack[i + half] ? pack[i] : pack[i + half];
    return pack[0];
}

// Whether `vote` is true in any thread of the team, which on a CPU is this thread alone.
INLINE bool any_thread(bool vote) { return vote; }

// Whether any lane of the pack is above zero.
INLINE bool any_positive(Pack pack) {
    bool positive = false;
    UNROLLED for (int i = 0; i < LANES; ++i) positive |= pack[i] > 0;
    return positive;
}

// Atomically increments the counter that all teams share, and returns its former value: the index
// of the next piece of work that no team has taken.
INLINE long long claim_next(unsigned long long* counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}

// ∞, NaN, sqrt, log, cos, ceil and fabs, under names that both targets define.
INLINE double infinity() { return __builtin_inf(); }
INLINE double not_a_number() { return __builtin_nan(""); }
INLINE double square_root(double x) { return __builtin_sqrt(x); }
INLINE double logarithm(double x) { return __builtin_log(x); }
INLINE double cosine(double x) { return __builtin_cos(x); }
INLINE double ceiling(double x) { return __builtin_ceil(x); }
INLINE double magnitude(double x) { return __builtin_fabs(x); }
// The magnitude of each lane.
INLINE Pack magnitude(Pack x) { return x > -x ? x : -x; }

// Copies eight bytes of any type.
INLINE void copy_word(void* to, const void* from) { __builtin_memcpy(to, from, 8); }
