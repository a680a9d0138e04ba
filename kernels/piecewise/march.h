// Piecewise-linear time integration: exact steps, and over each switch a leap or a descent of the
// ladder.
#pragma once

#include "extremes.h"
#include "leap.h"
#include "lookahead.h"

// The progress of one variant's march. Times are in steps.
struct Flight {
    int present;  // which of `team.state` is the present state
    Regime regime;
    double time;
    double budget;   // products left; bounds the work of a hinge that chatters without end
    int edge;        // after a switch, its `edge_number`; otherwise −1
    bool measuring;  // whether the outputs' extremes are tracked
    SwitchStops stops;
    bool leapt;  // whether the state lies past its last switch, and not on it

    // The present state.
    INLINE Vector& state(Workspace work) const { return work.team().state[present]; }
};

// The regime that the variant is in at its trim.
INLINE Regime trim_regime(const Variant& variant) {
    Regime regime = 0;
    for (int h = 0; h < HINGES; ++h) regime += int(variant.trim_piece[h]) * piece_increment(h);
    return regime;
}

// The value of one output at the state x.
INLINE double output_of(Workspace work, const Vector& x, int output) {
    double sum = 0;
    for (int j = 0; j < STATES; ++j) sum += work.shared().outputs[output][j] * x.row[j];
    return sum;
}

// Sets the flight's regime to match a state that was assigned rather than marched to. Returns
// `arrived` if it can fly from there, `out_of_range` if it or the trim is beyond the limits, or
// `failed` if it is not finite.
ROUTINE Stop locate_regime(Workspace work, Flight& flight) {
    const Variant& variant = work.variant();
    for (int o = 0; o < BOUNDED; ++o) {
        const double value = output_of(work, flight.state(work), o);
        const Range limits = limits_of(variant, o);
        if (!is_finite(value + limits.low + limits.high)) return Stop::failed;
        if (!limits.contains(0) || !limits.contains(value)) return Stop::out_of_range;
        while (value > range_of(variant, flight.regime, o).high)
            flight.regime += piece_increment(o);
        while (value < range_of(variant, flight.regime, o).low) flight.regime -= piece_increment(o);
    }
    set_ranges(work, flight.regime);
    return Stop::arrived;
}

// Initializes `flight` at the variant's starting state. Returns Stop::arrived if it can fly.
ROUTINE Stop start_flight(Workspace work, Flight& flight) {
    const Variant& variant = work.variant();
    const double budget = PRODUCTS_PER_STEP * (variant.duration / variant.step + SHORTEST_WINDOW);
    flight = {0, trim_regime(variant), 0, budget, -1, false};
    flight.stops = no_stops();
    converge();
    for (int r = lane(); r < ROWS; r += THREADS)
        flight.state(work).row[r] = r < STATES ? variant.start[r] : 0.0;
    converge();
    return locate_regime(work, flight);
}

// Moves the hinge that `exit` names into its next piece, and returns `switched`. Returns
// `out_of_range` instead if the bound that was reached is one of the output's limits.
INLINE Stop cross_switch(Workspace work, Flight& flight, const Exit& exit) {
    const Range range = range_of(work.variant(), flight.regime, exit.output);
    const Range limits = limits_of(work.variant(), exit.output);
    if (exit.direction > 0 ? range.high == limits.high : range.low == limits.low)
        return Stop::out_of_range;
    const int hinge = exit.output;
    flight.edge = edge_number(hinge, piece_of(flight.regime, hinge), exit.direction);
    flight.regime += exit.direction * piece_increment(hinge);
    set_ranges(work, flight.regime);
    return Stop::switched;
}

// Makes the next state the present one, and the room of the present one that for the next.
INLINE void exchange(Vector*& x, Vector*& next) {
    Vector* const former = x;
    x = next, next = former;
}

// Tries whole steps from x, at most `most`, until the guards of one are not clear. It takes all but
// the last that it tries, whose end it leaves in `next` and whose verdict it returns. `taken` gets
// the number of the others.
INLINE Verdict try_whole_steps(TeamMemory& team, const LadderEntry& entry, int most, Vector*& x,
                               Vector*& next, int& taken) {
    const HeldMatrix<> rung{entry.rungs()[0]};
    for (taken = 0;; ++taken) {
        publish(*next, rung.image_of(*x));
        const Verdict verdict = check_guards(*next, team, entry.resolving == 0);
        if (verdict != Verdict::clear || taken + 1 >= most) return verdict;
        exchange(x, next);
    }
}

// Marches for `span` steps, or to the next switch or just past it, and returns why it stopped.
// `span` is left holding the steps that remain.
//
// Any rung whose guards hold is an exact step, so the choice of rung costs only time. A rung that
// fails is halved. Once a switch or a peak is certain, the halving goes on as a bisection.
ROUTINE Stop advance(Workspace work, Flight& flight, double& span) {
    LadderEntry entry = ladder_of(work, flight.regime);
    if (!entry.ladder) return Stop::failed;
    TeamMemory& team = work.team();
    Vector *x = &flight.state(work), *next = team.state + 1 - flight.present;
    const bool measuring = flight.measuring;
    const double end = flight.time + span;
    double left = span, budget = flight.budget, time = 1, bracket = infinity();
    int rung = 0, leaping = entry.resolving;
    if (measuring || flight.time >= flight.stops.every) leaping = -1;
    Exit exit{0, -1, 0};
    int streak = 0;       // whole steps in a row
    bool probed = false;  // whether `team.earlier` holds the probe's values at x
    flight.leapt = false;
    // Beside a switch, the guards of any longer rung would fail.
    for (; flight.edge >= 0 && rung < entry.resolving; time /= 2) ++rung;

    while (left > 0 && --budget > 0) {
        const double room = lesser(left, bracket);
        for (; time >= room && rung <= entry.depth; time /= 2, ++rung)
            if (time == room && (time != bracket || rung == leaping)) break;
        if (rung > entry.depth) {
            expand_series(team, entry.tables().generator, *x);
            exit = first_exit(work, flight.regime, lesser(2 * time, left));
            if (measuring) track_series_extremes(work, exit.time);
            publish(*next, state_after(team, *x, exit.time));
            left -= exit.time, bracket = infinity(), budget -= SERIES_ORDER, probed = false;
            exchange(x, next), --rung, time *= 2;
            if (exit.output >= 0) break;
            continue;
        }

        Verdict verdict;
        if (rung > 0) {
            publish(*next, image(entry.rungs()[rung], *x));
            verdict = check_guards(*next, team, rung >= entry.resolving);
        } else if (const double wait = greater(LOOK_FROM - (end - left), LOOK_AFTER - streak);
                   wait > 0 || left < AHEAD / 2) {
            const int most = measuring || bracket <= 1 ? 1 : int(lesser(left, ceiling(wait)));
            int taken;
            verdict = try_whole_steps(team, entry, most, x, next, taken);
            left -= taken, budget -= taken, streak += taken + (verdict == Verdict::clear);
        } else {
            const int steps =
                lesser(count_clear_steps(work, entry, *x, measuring), int(lesser(left, AHEAD)));
            if (steps < AHEAD - 1) streak = LOOK_AFTER - 1;
            if (steps == 0) continue;
            publish(*next, image(stride_of(entry, steps), *x));
            left -= steps, probed = false, exchange(x, next);
            if (streak < LOOK_AFTER && entry.resolving > 0) rung = 1, time = 0.5;
            continue;
        }

        if (measuring && verdict == Verdict::clear) {
            if (!probed) publish(team.earlier, image(entry.tables().probe, *x));
            verdict = track_step_extremes(work, entry, rung, time, *x, *next), probed = true;
            if (verdict == Verdict::clear) publish(team.earlier, fetch(team.reading));
            else streak -= rung == 0;
        }
        if (verdict == Verdict::clear) {
            left -= time, bracket -= time, exchange(x, next);
            if (rung > 0) --rung, time *= 2;
            continue;
        }
        if (HINGES > 0 && verdict == Verdict::certain && rung == leaping) {
            const Leap leap =
                leap_over(work, entry, rung, leaping, time, *x, *next, flight.stops, end - left);
            if (leap.direction) {
                exit = {time, leap.hinge, leap.direction}, flight.leapt = true;
                left -= time, exchange(x, next);
                break;
            }
        }
        if (verdict == Verdict::certain) bracket = time;
        ++rung, time /= 2;
    }

    flight.present = x != team.state, flight.budget = budget, flight.edge = -1;
    flight.time += span - left;
    span = left;
    if (exit.output >= 0) return cross_switch(work, flight, exit);
    return left > 0 ? Stop::failed : Stop::arrived;
}

// Marches for `span` steps, through any switches. Returns Stop::arrived unless it ends early.
INLINE Stop fly(Workspace work, Flight& flight, double span) {
    Stop stop;
    do stop = advance(work, flight, span);
    while (stop == Stop::switched);
    return stop;
}
