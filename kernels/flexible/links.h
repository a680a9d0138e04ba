// Along one link. A link is an element of constant strain (Su and Cesnik, 2011), or a hinge, which
// is the same without a length.
//
// Its frame turns and moves along it at the constant screw X: g' = g X, over s from 0 to 1. So the
// frame's velocity V and acceleration A, and the load W that it carries, obey linear equations:
//
//     V' = Ẋ − [X, V]        A' = Ẍ − [X, A] − [Ẋ, V]        W' = −X ×* W
//
// Their power series are summed to rounding, which gives the exponential and both its derivatives.
#pragma once

#include "spatial.h"

constexpr int MOST_TERMS = 48;

// Its axes and its place are measured from the base's.
template <class S>
struct Frame {
    Mat<S> axes;
    Vec<S> place;
    Screw<S> velocity, acceleration;

    INLINE void add(double factor, const Frame& other) {
        axes.x = axes.x + times(factor, other.axes.x);
        axes.y = axes.y + times(factor, other.axes.y);
        axes.z = axes.z + times(factor, other.axes.z);
        place = place + times(factor, other.place);
        velocity.add(factor, other.velocity), acceleration.add(factor, other.acceleration);
    }
};

// The first four terms do not vanish with the turn: they hold the length, the rates and a tangent.
template <class S>
INLINE int terms_for(const Screw<S>& shape) {
    const double turn = square_root(value_of(dot(shape.angular, shape.angular)));
    int count = 4;
    for (double size = 1.0 / 24; size * turn > 1e-12 && count < MOST_TERMS;) size *= turn / ++count;
    return count;
}

template <class S>
ROUTINE void follow(const Frame<S>& start, const Screw<S> (&shape)[3], int terms, Frame<S>& middle,
                    Frame<S>& end) {
    Frame<S> term = start, halfway = start, whole = start;
    double half = 1;
    for (int k = 1; k <= terms; ++k) {
        const Screw<S> turn = shape[0].scaled(1.0 / k);
        Screw<S> velocity = bracket(term.velocity, turn);
        term.acceleration = bracket(term.acceleration, turn);
        term.acceleration.add(1.0 / k, bracket(term.velocity, shape[1]));
        if (k == 1) velocity.add(1, shape[1]), term.acceleration.add(1, shape[2]);
        term.velocity = velocity;
        term.place = times(turn.linear.x, Vec<S>{term.axes.x.x, term.axes.y.x, term.axes.z.x});
        term.axes = {cross(term.axes.x, turn.angular), cross(term.axes.y, turn.angular),
                     cross(term.axes.z, turn.angular)};
        halfway.add(half /= 2, term), whole.add(1, term);
    }
    middle = halfway, end = whole;
}

// Takes a load half a link inboard, and adds its integral over that half to `work`.
template <class S>
ROUTINE void carry_back(Screw<S>& load, const Screw<S>& shape, int terms, Screw<S>& work) {
    Screw<S> term = load, sum = load, integral = load.scaled(0.5);
    for (int k = 1; k < terms; ++k) {
        term = carried(shape.scaled(0.5 / k), term);
        sum.add(1, term), integral.add(0.5 / (k + 1), term);
    }
    load = sum, work.add(1, integral);
}

// The frame at a link's root, from that at its parent's tip. This is where a beam may kink.
template <class S>
INLINE Frame<S> attached(const Frame<S>& parent, const Link& link) {
    if (!link.kinked) return parent;
    const Mat<double> turn = mat(link.turn);
    const Vec<double> offset = vec(link.offset);
    const auto moved = [&](const Screw<S>& a) -> Screw<S> {
        return {inward(turn, a.linear + cross(a.angular, offset)), inward(turn, a.angular)};
    };
    return {composed(parent.axes, turn), parent.place + outward(parent.axes, offset),
            moved(parent.velocity), moved(parent.acceleration)};
}

template <class S>
INLINE Screw<S> handed_on(const Screw<S>& load, const Link& link) {
    if (!link.kinked) return load;
    const Vec<S> force = outward(mat(link.turn), load.linear);
    return {force, outward(mat(link.turn), load.angular) + cross(vec(link.offset), force)};
}

// What it takes to move a body so, against gravity. `lifted` is g upward, in the base's axes.
template <class S>
ROUTINE Screw<S> inertial(const Body& body, const Frame<S>& frame, const Vec<S>& lifted) {
    const auto momentum = [&](const Screw<S>& a) -> Screw<S> {
        return {times(body.mass, a.linear) + cross(a.angular, vec(body.moment)),
                outward(mat(body.inertia), a.angular) + cross(vec(body.moment), a.linear)};
    };
    const Screw<S>& a = frame.acceleration;
    Screw<S> load = momentum({a.linear + inward(frame.axes, lifted), a.angular});
    load.add(1, carried(frame.velocity, momentum(frame.velocity)));
    return load;
}
