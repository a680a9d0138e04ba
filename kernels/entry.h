// The entry points that both families share. Each first defines its Desk, its workspace(), its
// survey_variant() and its separation_rate(). A team is a warp on a GPU and a thread on a CPU, and
// has `bytes` of `memory`.
#pragma once

// The last state is kept apart from the summary, which each thread holds a copy of.
struct Record {
    Summary summary;
    double state[CARRIED];
};

// Teams take variants from a common counter, so one that ends early leaves no team idle.
ENTRY survey(const Shared* groups, const Variant* variants, Record* records, long long count,
             unsigned long long* counter, long long flying, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    for (long long v = claim(counter); v < count; v = claim(counter)) {
        Workspace work = workspace(desk, memory, bytes, groups, variants[v]);
        const Summary summary = survey_variant(work, Flying(flying), records[v].state);
        if (lane() == 0) records[v].summary = summary;
    }
}

ENTRY separate(const Shared* groups, const Variant* variants, double* exponents, long long count,
               unsigned long long* counter, long long, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    for (long long v = claim(counter); v < count; v = claim(counter)) {
        Workspace work = workspace(desk, memory, bytes, groups, variants[v]);
        const double exponent = separation_rate(work);
        if (lane() == 0) exponents[v] = exponent;
    }
}
