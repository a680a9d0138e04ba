// The entry points of the large-angle wing, with the arguments of those in piecewise_linear.cpp.
#include "survey.h"
#include "twins.h"

INLINE Workspace workspace(Desk& desk, char* memory, long long bytes, const Shared* groups,
                           const Variant& variant) {
    static_assert(sizeof(Scratch) <= LEAST_BYTES, "the launcher must leave room for the scratch");
    Scratch& scratch = *reinterpret_cast<Scratch*>(memory + team() * bytes);
    return {desk, scratch, groups[(long long)variant.group], variant};
}

#include "../entry.h"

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
