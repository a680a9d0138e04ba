// The outputs of a state, and their extremes along a flight.
#pragma once

#include "equations.h"

// In the order of `Deployments`. The state's plain rates must have been the last ones found.
ROUTINE void measure(Workspace& work, const State& at, Cell* outputs) {
    Scratch& s = work.scratch;
    for (int h = 0; h < HINGES; ++h)
        outputs[h] = at.position[h], outputs[HINGES + h] = s.launch.inertia[h] * s.swings[h][0];
    Pack turned = {};
    for (int p = 0; p < PARTS; ++p) {
        const Part& part = work.parts[p];
        Pack tip[6] = {};
        for (int i = 0; i < (int)part.modes; ++i)
            UNROLLED for (int k = 0; k < 6; ++k) tip[k] +=
                part.tip[i][k] * at.position[(int)part.first_mode + i];
        turned = greater(turned, tip[3] * tip[3] + tip[4] * tip[4] + tip[5] * tip[5]);
        const bool joined = !FREE || p > 0;
        const Vector force = joined ? vector(s.loads[first_load(p)]) : unit(3);
        const Vector moment = joined ? vector(s.loads[first_load(p) + 3]) : unit(3);
        Cell* own = outputs + 2 * HINGES + p;
        own[0] = tip[2], own[PARTS] = tip[1], own[2 * PARTS] = tip[3];
        own[3 * PARTS] = square_root(dot(force, force));
        own[4 * PARTS] = dot(vector(part.turn_axes[1]), moment);
        own[5 * PARTS] = -dot(vector(part.turn_axes[2]), moment);
        own[6 * PARTS] = -dot(vector(part.turn_axes[0]), moment);
        if (part.hinge >= 0) outputs[HINGES + (int)part.hinge] += dot(vector(part.axis), moment);
    }
    if (FREE) put(outputs + OUTPUTS - 3, vector(at.base + 3));
    s.turned = square_root(turned);
}

// One output of one lane. All but `peak` is of the flight's last quarter.
struct Watch {
    double before[2], peak, low, high, sum, squares;
};

// The times of the last two samples, and how many there have been since a switch.
struct Samples {
    double time[2];
    int count;
};

// A peak between samples is that of the parabola through three, unless their steps are very unlike.
INLINE void watch(Watch& own, const Samples& samples, double time, double value, double quarter) {
    const double early = samples.time[1] - samples.time[0], late = time - samples.time[1];
    double turning = value;
    if (samples.count >= 2 && early < 6 * late && late < 6 * early) {
        const double rising = (own.before[1] - own.before[0]) / early,
                     falling = (value - own.before[1]) / late;
        const double slope = (rising * late + falling * early) / (early + late);
        if (rising * falling < 0)
            turning = own.before[1] - slope * slope * (early + late) / (4 * (falling - rising));
    }
    own.peak = greater(own.peak, greater(magnitude(value), magnitude(turning)));
    if (time >= quarter) {
        if (samples.time[0] < quarter) turning = value;
        own.low = lesser(own.low, lesser(value, turning)),
        own.high = greater(own.high, greater(value, turning));
    }
    if (samples.time[1] >= quarter) {
        own.sum += late * (value + own.before[1]) / 2;
        own.squares += late * (value * value + own.before[1] * own.before[1]) / 2;
    }
    own.before[0] = own.before[1], own.before[1] = value;
}
