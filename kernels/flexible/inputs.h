// What is prescribed over time. A negative time is the steady state before any of it.
#pragma once

#include "dual.h"

INLINE double pulse(double fraction) {
    return fraction > 0 && fraction < 1 ? 0.5 - 0.5 * cosine(2 * PI * fraction) : 0.0;
}

INLINE double deflection(const Control& control, double time) {
    const double fraction = (time - control.start) / control.duration;
    const double shapes[3] = {pulse(fraction), pulse(2 * fraction) - pulse(2 * fraction - 1),
                              fraction < 1 ? pulse(fraction / 2) : 1.0};
    return control.angle + control.input * shapes[int(control.shape)];
}

INLINE double strength(const Load& load, double time) {
    if (load.start < 0) return 1;
    if (time < load.start) return 0;
    return load.frequency > 0 ? sine(load.frequency * (time - load.start)) : 1.0;
}

struct Spin {
    double angle, rate, acceleration;
};

// It spins up as in eq. 68 of Weng and Greenwood (1992).
INLINE Spin spin_at(const Header& model, double time) {
    const double rate = model.spin_rate, span = model.spin_up_time;
    if (time < 0) return {0, rate, 0};
    if (time >= span) return {rate * (time - span / 2), rate, 0};
    const double lag = span / (2 * PI), phase = time / lag, slope = rate / span;
    return {slope * (time * time / 2 - lag * lag * (1 - cosine(phase))),
            slope * (time - lag * sine(phase)), slope * (1 - cosine(phase))};
}
