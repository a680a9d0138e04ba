// The entry points, for both targets. A team is a warp on a GPU and a thread on a CPU; each has
// `bytes` of `memory` to itself.
#include "survey.h"
#include "trace.h"

INLINE Workspace workspace(Desk& desk, char* memory, long long bytes, const Shared* groups,
                           const Variant& variant) {
    Scratch& scratch = *reinterpret_cast<Scratch*>(memory + team() * bytes);
    const long long capacity = bytes - (long long)sizeof(Scratch);
    return {desk, scratch, capacity, 0, 0, groups[(long long)variant.group], variant};
}

// Teams take variants from a common counter, so one that ends early leaves no team idle.
ENTRY survey(const Shared* groups, const Variant* variants, Summary* summaries, long long count,
             unsigned long long* counter, long long whole_flight, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    static_assert(sizeof(Scratch) + sizeof(Ladder) + (DEEPEST_RUNG + 1) * sizeof(Matrix) <=
                      LEAST_BYTES, "the launcher must leave room for the deepest ladder");
    for (long long v = claim(counter); v < count; v = claim(counter)) {
        Workspace work = workspace(desk, memory, bytes, groups, variants[v]);
        const Summary summary = survey_variant(work, whole_flight);
        if (lane() == 0) summaries[v] = summary;
    }
}

// For one team. `spacing` is in steps.
ENTRY trace(const Shared* groups, const Variant* variant, double* samples, long long count,
            double spacing, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    Workspace work = workspace(desk, memory, bytes, groups, *variant);
    trace_variant(work, spacing, count, samples);
}
