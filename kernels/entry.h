// The entry point that both families share. Each first defines its Desk, its workspace() and its
// survey_variant(). A team is a warp on a GPU and a thread on a CPU, and has `bytes` of `memory`.
#pragma once

// Teams take variants from a common counter, so one that ends early leaves no team idle.
ENTRY survey(const Shared* groups, const Variant* variants, Summary* summaries, long long count,
             unsigned long long* counter, long long whole_flight, char* memory, long long bytes) {
    ON_CHIP Desk desk;
    for (long long v = claim(counter); v < count; v = claim(counter)) {
        Workspace work = workspace(desk, memory, bytes, groups, variants[v]);
        const Summary summary = survey_variant(work, whole_flight);
        if (lane() == 0) summaries[v] = summary;
    }
}
