// Flies one piecewise-linear variant from its start, and summarizes its motion.
#pragma once

#include "../common/settle.h"
#include "rest.h"

// The last stretch of a flight that does not settle, which is flown again for its spectrum: when it
// starts, in steps, the regime at that time, and how it is sampled.
struct Replay {
    double time;
    Regime regime;
    SamplingPlan plan;
};

// Plans the replay of the last stretch of a flight of `duration` steps. Its regime is set later.
INLINE Replay plan_replay(double duration) {
    const SamplingPlan plan = plan_for_last_quarter(duration);
    return {duration - plan.record * plan.spacing, 0, plan};
}

// The state at a switch, in the form that repeats() takes to test for a cycle.
struct SectionState {
    static constexpr bool SWINGS = false;
    TeamMemory& team;
    const Vector& x;

    // The length of the state.
    INLINE double size() const { return length(fetch(x)); }
    // The distance of the state from the anchor, the earlier state that it is compared with.
    INLINE double distance() const { return length(plus(fetch(x), team.anchor, -1.0)); }
    // Saves the state as the anchor that later switches are compared with.
    INLINE void anchor() const { publish(team.anchor, fetch(x)); }
};

// Chooses the switches that the flight must stop on rather than leap over: those that can tell
// whether the motion repeats, and all those whose sizes show its trend. A hinge's rate is one row
// times the state, so a rate that is far from the anchor's proves a miss.
ROUTINE SwitchStops switches_to_stop_at(Workspace work, const Recurrence& history,
                                        const Flight& flight) {
    const LadderEntry entry = ladder_of(work, flight.regime);
    if (!entry.ladder) return no_stops();
    const int row = OUTPUT_ROWS + history.edge / (2 * PIECES);
    const Probe& probe = entry.tables().probe;
    double rate = probe.column[STATES].row[row], squares = 0;
    converge();
    for (int j = 0; j < STATES; ++j) {
        const double factor = probe.column[j].row[row];
        rate += factor * work.team().anchor.row[j], squares += factor * factor;
    }
    converge();
    // The 1e-7 allows for the error of the rate at a leap's switch.
    const double miss = largest_relevant_miss(history, work.variant().tolerance) + 1e-7;
    const double every =
        lesser(next_anchor_time(history), work.variant().duration / work.variant().step / 2);
    return {every, first_relevant_time(history), rate, miss * history.size * square_root(squares),
            history.edge};
}

// A piecewise-linear variant in flight, as settle() sees it. Its times are in steps.
struct Monitor {
    Workspace work;
    Flight& flight;
    RestTest& rest;
    Replay& replay;
    bool quiet = false;    // no hinge has switched since the last test for rest
    bool to_mark = false;  // the last march was aimed at a mark, and not at a test for rest

    // The time flown, in steps.
    INLINE double time() const { return flight.time; }
    // The length of a step in this family's unit of time, which is the step itself.
    INLINE double step() const { return 1; }
    // The time from which rest and cycles count: the start, since this family has no gusts.
    INLINE double calm_time() const { return 0; }
    // Whether the state is still finite.
    INLINE bool is_finite() const { return ::is_finite(length(fetch(flight.state(work)))); }
    // Whether the motion has died out or is bound to. Also starts a new watch for switches.
    INLINE bool is_at_rest() {
        const bool at_rest = ::is_at_rest(work, flight, rest, quiet);
        return quiet = true, at_rest;
    }
    // Marches to the next switch, or else to the sooner of `until`, which is met exactly, and the
    // next test for rest at `next_check`, which is rounded up to whole steps.
    INLINE Stop advance(int, double until, double next_check) {
        const double left = until - flight.time, to_check = ceiling(next_check - flight.time);
        double span = lesser(left, to_check);
        to_mark = left <= to_check;
        return ::advance(work, flight, span);
    }
    // Whether the march stopped exactly on a switch, which serves as a Poincaré section.
    INLINE bool on_section(Stop stop) const { return stop == Stop::switched && !flight.leapt; }
    // The edge_number() of the switch that the march stopped at.
    INLINE int edge() const { return flight.edge; }
    // The present state, in the form that repeats() takes.
    INLINE SectionState state() const { return {work.team(), flight.state(work)}; }
    // Notes a switch, and after stopping on one chooses which later switches to stop on.
    INLINE void after_advance(Stop stop, const Recurrence& recurrence) {
        if (stop == Stop::switched) quiet = false;
        if (on_section(stop)) flight.stops = switches_to_stop_at(work, recurrence, flight);
    }
    // Whether the last advance() arrived at its mark.
    INLINE bool reached(Stop stop, double) const { return stop == Stop::arrived && to_mark; }
    // Starts to track the outputs' extremes from now.
    INLINE void start_measuring() { reset_extremes(work.team()), flight.measuring = true; }
    // Saves the state and the regime, from which the last stretch is flown again for its spectrum.
    INLINE void save_for_replay() {
        publish(work.team().saved, fetch(flight.state(work))), replay.regime = flight.regime;
    }
    // Whether, at the end of the flight, the motion goes on with no trend and no cycle in sight.
    INLINE bool is_aperiodic(const Recurrence& recurrence) const {
        return ::is_aperiodic(recurrence);
    }
};

// Marches a started flight until its motion rests or repeats, or the time is up, and returns how it
// ended.
ROUTINE Ending fly_until_settled(Workspace work, Flight& flight, RestTest& rest, Replay& replay) {
    Monitor monitor{work, flight, rest, replay};
    flight.stops.every = next_anchor_time(Recurrence{});
    const Variant& variant = work.variant();
    return settle(monitor, variant.duration / variant.step, replay.time, variant.tolerance);
}

// Gathers the extremes, sums and spectrum of a motion that has not come to rest: over one period of
// a cycle, or else by replaying the last stretch. Returns Stop::arrived unless that flight fails or
// leaves its range.
ROUTINE Stop measure_motion(Workspace work, Flight& flight, const Ending& ending, Replay& replay) {
    if (ending.outcome == PERIODIC) {
        reset_extremes(work.team());
        flight.measuring = true;
        const Stop stop = fly(work, flight, ending.period);
        if (stop != Stop::arrived) return stop;
        replay.plan = plan_for_period(ending.period);
    } else {
        publish(flight.state(work), fetch(work.team().saved));
        flight.regime = replay.regime;
        set_ranges(work, flight.regime);
    }
    SamplingPlan& plan = replay.plan;
    start_spectrum(work.scratch().spectrum, plan, work.team().least.row, work.team().most.row);
    flight.measuring = false;
    Stop stop = Stop::arrived;
    for (double n = 0; n < plan.record && stop == Stop::arrived; ++n) {
        const LadderEntry entry = ladder_of(work, flight.regime);
        if (!entry.ladder) return Stop::failed;
        publish(work.team().reading, image(entry.tables().probe, flight.state(work)));
        add_sample(work.scratch().spectrum, plan, n,
                   [&](int o) { return work.team().reading.row[o]; });
        stop = fly(work, flight, plan.spacing);
    }
    return stop;
}

// Flies the variant's whole duration with no test for rest or cycles, as a plain integrator would.
// Writes only the outcome and the flight time to `summary`, and the last state to `state`.
INLINE void fly_unwatched(Workspace work, Summary& summary, double* state) {
    Flight flight;
    Stop stop = start_flight(work, flight);
    const double step = work.variant().step;
    if (stop == Stop::arrived) stop = fly(work, flight, work.variant().duration / step);
    summary.outcome = stop == Stop::arrived ? UNSETTLED : stop == Stop::failed ? FAILED : DIVERGED;
    summary.flight_time = flight.time * step;
    for (int r = lane(); r < STATES; r += THREADS) state[r] = flight.state(work).row[r];
}

// Flies one variant as far as `stop_rule` says, and returns its summary. Unless it fails or
// diverges, `state` gets the state in which it ends, or will come to rest.
INLINE Summary summarize_variant(Workspace work, StopRule stop_rule, double* state) {
    const double step = work.variant().step, duration = work.variant().duration / step;
    Summary summary;
    summary.outcome = FAILED;
    summary.growth_rate = summary.linear_frequency = not_a_number();
    summary.flight_time = 0;
    clear_motion_results(summary);
    if (stop_rule == UNWATCHED) return fly_unwatched(work, summary, state), summary;

    const LadderEntry trim = ladder_of(work, trim_regime(work.variant()));
    if (!trim.ladder) return summary;
    const Root root = dominant_root(work, trim, work.team().gain);
    summary.growth_rate = root.growth / step;
    summary.linear_frequency = root.frequency / (2 * PI * step);

    Flight flight;
    Replay replay = plan_replay(duration);
    Ending ending{start_flight(work, flight), FAILED, 0};
    bool at_trim = false;
    if (ending.stop == Stop::arrived) {
        RestTest rest = make_rest_test(work, flight, root.growth, trim.radius);
        ending = fly_until_settled(work, flight, rest, replay);
        flight.stops = no_stops();
        at_trim = rest.vanished || (rest.trim_attracts && flight.regime == trim.regime);
    }
    if (stop_rule == WHOLE_FLIGHT && ending.stop == Stop::arrived) {
        flight.measuring = false;
        ending.stop = fly(work, flight, duration - flight.time);
    }
    summary.flight_time = flight.time * step;
    if (ending.stop == Stop::arrived && ending.outcome != STATIC)
        ending.stop = measure_motion(work, flight, ending, replay);
    if (ending.stop == Stop::out_of_range) summary.outcome = DIVERGED;
    if (ending.stop != Stop::arrived) return summary;

    summary.outcome = ending.outcome;
    for (int r = lane(); r < STATES; r += THREADS)
        state[r] = ending.outcome == STATIC && at_trim ? 0.0 : flight.state(work).row[r];
    if (ending.outcome == STATIC) {
        for (int o = 0; o < OUTPUTS; ++o) {
            summary.amplitudes[o] = summary.rms[o] = 0;
            summary.means[o] = at_trim ? 0.0 : output_of(work, flight.state(work), o);
        }
        return summary;
    }
    summary.frequency = dominant_frequency(work.scratch().spectrum, replay.plan) / step;
    if (ending.outcome == PERIODIC)
        summary.period_multiplicity = multiplicity_of(ending.shortest, summary.frequency * step);
    report_averages(work.scratch().spectrum, replay.plan, summary);
    for (int o = 0; o < OUTPUTS; ++o)
        summary.amplitudes[o] = (work.team().most.row[o] - work.team().least.row[o]) / 2;
    return summary;
}
