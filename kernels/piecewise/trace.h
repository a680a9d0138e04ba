// The time history of one variant: the only thing here that grows with the flight time.
#pragma once

#include "march.h"

// Flies the variant and writes `count` samples, `spacing` steps apart, each as the outputs and then
// their rates per second. Samples after an early end of the flight are left as they are.
INLINE void trace_variant(Workspace work, double spacing, long long count, double* samples) {
    Flight flight;
    Stop stop = start_flight(work, flight);
    for (long long n = 0; n < count && stop == Stop::arrived; ++n) {
        const LadderEntry entry = ladder_of(work, flight.regime);
        if (!entry.ladder) return;
        publish(work.team().reading, image(entry.tables().probe, flight.state(work)));
        for (int o = lane(); o < OUTPUTS; o += THREADS) {
            const Jet<double> jet = jet_of(work.team().reading, o);
            samples[2 * n * OUTPUTS + o] = jet.value;
            samples[(2 * n + 1) * OUTPUTS + o] = jet.rate / work.variant().step;
        }
        stop = fly(work, flight, spacing);
    }
}
