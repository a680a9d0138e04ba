// The entry points of the large-angle wing, with the arguments of those in piecewise_linear.cpp.
#include "survey.h"

INLINE Workspace workspace(Desk& desk, char* memory, long long bytes, const Shared* groups,
                           const Variant& variant) {
    static_assert(sizeof(Scratch) <= LEAST_BYTES, "the launcher must leave room for the scratch");
    Scratch& scratch = *reinterpret_cast<Scratch*>(memory + team() * bytes);
    return {desk, scratch, groups[(long long)variant.group], variant};
}

ENTRY survey(const Shared* groups, const Variant* variants, Summary* summaries, long long count,
             unsigned long long* counter, long long whole_flight, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    for (long long v = claim(counter); v < count; v = claim(counter)) {
        Workspace work = workspace(desk, memory, bytes, groups, variants[v]);
        const Summary summary = survey_variant(work, whole_flight);
        if (lane() == 0) summaries[v] = summary;
    }
}

ENTRY trace(const Shared* groups, const Variant* variant, double* samples, long long count,
            double spacing, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    Workspace work = workspace(desk, memory, bytes, groups, *variant);
    Flight flight;
    if (release(work, flight) != Stop::arrived) return;
    flight.budget += ATTEMPTS_PER_STEP * count * spacing;
    sample(work, flight, spacing * variant->step, count, [&](double n, double at) {
        SHARE(o, OUTPUTS) {
            double* pair = samples + 2 * (long long)n * OUTPUTS + o;
            pair[0] = desk.path[o].at(at), pair[OUTPUTS] = desk.path[o].at<1>(at) / flight.span;
        }
    });
}
