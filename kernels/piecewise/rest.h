// Decides that a motion has come to rest, or is bound to.
#pragma once

#include "linear.h"
#include "march.h"

// What the test of whether a motion has come to rest knows and remembers.
struct RestTest {
    bool trim_attracts;  // the trim's regime is stable
    bool trim_repels;    // the trim's regime is unstable, and the trim is not on a switch
    double first_size, first_rate;  // the lengths of the state and of its rate at the start
    Regime unstable;     // the last regime found to be unstable, which is not tried again
    bool vanished;       // the state has shrunk to VANISHED times its first size
};

// The length of the state's rate ẋ at x, per step, in the regime of `entry`.
INLINE double rate_norm(const LadderEntry& entry, const Vector& x) {
    return length(image(entry.tables().generator, x));
}

// Sets up the test for rest at the start of a flight. `growth` is the growth rate about the trim,
// and `radius` the size of the largest root there, both per step.
ROUTINE RestTest make_rest_test(Workspace work, const Flight& flight, double growth,
                                double radius) {
    const Regime trim = trim_regime(work.variant());
    bool inside = true;
    for (int h = 0; h < HINGES; ++h) {
        const Range range = range_of(work.variant(), trim, h);
        inside &= range.low < 0 && range.high > 0;
    }
    const LadderEntry entry = ladder_of(work, flight.regime);
    const double size = length(fetch(flight.state(work)));
    const double rate = entry.ladder ? lesser(rate_norm(entry, flight.state(work)), size) : 0;
    const double neutral = NEUTRAL * radius;
    return {growth < -neutral, inside && growth > neutral, size, rate, ~Regime(0), false};
}

// Whether a state of length `size` is too small for the linear motion about the trim ever to reach
// a switch or a limit.
INLINE bool is_captured(Workspace work, Regime trim, double size) {
    bool captured = true;
    for (int o = 0; o < BOUNDED; ++o) {
        const Range range = range_of(work.variant(), trim, o);
        const double reach = CAPTURE_MARGIN * size * square_root(work.team().gain.row[STATES + o]);
        captured &= range.contains(reach) && range.contains(-reach);
    }
    return captured;
}

// Whether the motion has died out or is bound to, at the trim or at another stable equilibrium.
// `quiet` says that no hinge has switched since the last call.
ROUTINE bool is_at_rest(Workspace work, const Flight& flight, RestTest& rest, bool quiet) {
    const Regime trim = trim_regime(work.variant());
    if (rest.trim_repels && flight.regime == trim) return false;
    const double size = length(fetch(flight.state(work)));
    if (rest.trim_attracts && flight.regime == trim && is_captured(work, trim, size)) return true;
    // A trim on a switch captures nothing, and a free hinge may stop short of the trim.
    rest.vanished = !rest.trim_repels && size <= VANISHED * rest.first_size;
    if (rest.vanished) return true;
    if (!quiet || flight.regime == rest.unstable) return false;
    const LadderEntry entry = ladder_of(work, flight.regime);
    // Beside a trim that repels, only another balance can hold it, as at either end of a gap.
    const double still = rest.trim_repels ? VANISHED * size : STILLED * rest.first_rate;
    if (!entry.ladder || !(rate_norm(entry, flight.state(work)) <= still)) return false;
    if (dominant_root(work, entry, work.team().derivative[2]).growth <= NEUTRAL * entry.radius)
        return true;
    rest.unstable = flight.regime;
    return false;
}
