// Vectors, rotations and screws, for plain and dual numbers alike.
#pragma once

#include "dual.h"

template <class S>
struct Vec {
    S x, y, z;
};

// Plain numbers fill one vector register, which halves the time of a step.
typedef double Four __attribute__((vector_size(32)));

template <>
struct Vec<double> {
    union {
        Four lanes;
        struct {
            double x, y, z;
        };
    };

    Vec() = default;
    INLINE Vec(double x, double y, double z) : lanes{x, y, z, 0} {}
    INLINE explicit Vec(const Four& lanes) : lanes(lanes) {}
    INLINE operator Vec<Dual>() const { return {x, y, z}; }
    INLINE Vec rolled() const { return {lanes[1], lanes[2], lanes[0], lanes[3]}; }

  private:
    INLINE Vec(double x, double y, double z, double pad) : lanes{x, y, z, pad} {}
};

using Plain = Vec<double>;
INLINE Plain operator+(const Plain& a, const Plain& b) { return Plain(a.lanes + b.lanes); }
INLINE Plain operator-(const Plain& a, const Plain& b) { return Plain(a.lanes - b.lanes); }
INLINE Plain times(double a, const Plain& b) { return Plain(a * b.lanes); }
INLINE Plain cross(const Plain& a, const Plain& b) {
    return Plain(a.lanes * b.rolled().lanes - a.rolled().lanes * b.lanes).rolled();
}

template <class A, class B>
using Either = decltype(A() * B());

#define OF_TWO template <class A, class B> INLINE
OF_TWO Vec<Either<A, B>> operator+(const Vec<A>& a, const Vec<B>& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
}
OF_TWO Vec<Either<A, B>> operator-(const Vec<A>& a, const Vec<B>& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
}
OF_TWO Vec<Either<A, B>> times(const A& a, const Vec<B>& b) { return {a * b.x, a * b.y, a * b.z}; }
OF_TWO Either<A, B> dot(const Vec<A>& a, const Vec<B>& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
OF_TWO Vec<Either<A, B>> cross(const Vec<A>& a, const Vec<B>& b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

INLINE Vec<double> vec(const double* a) { return {a[0], a[1], a[2]}; }

// A matrix by its rows. As a rotation, it takes a frame's own components to its parent's.
template <class S>
struct Mat {
    Vec<S> x, y, z;
};

INLINE Mat<double> mat(const double (&a)[3][3]) { return {vec(a[0]), vec(a[1]), vec(a[2])}; }

OF_TWO Vec<Either<A, B>> outward(const Mat<A>& m, const Vec<B>& a) {
    return {dot(m.x, a), dot(m.y, a), dot(m.z, a)};
}
OF_TWO Vec<Either<A, B>> inward(const Mat<A>& m, const Vec<B>& a) {
    return times(a.x, m.x) + times(a.y, m.y) + times(a.z, m.z);
}
OF_TWO Mat<Either<A, B>> composed(const Mat<A>& m, const Mat<B>& n) {
    return {inward(n, m.x), inward(n, m.y), inward(n, m.z)};
}

// A velocity and a spin, or a force and a moment, in the axes of one frame and at its origin.
template <class S>
struct Screw {
    Vec<S> linear, angular;

    INLINE void add(double factor, const Screw& other) {
        linear = linear + times(factor, other.linear);
        angular = angular + times(factor, other.angular);
    }
    INLINE Screw scaled(double factor) const {
        return {times(factor, linear), times(factor, angular)};
    }
};

template <class S>
INLINE Screw<S> no_screw() { return {{0.0, 0.0, 0.0}, {0.0, 0.0, 0.0}}; }

// The Lie bracket of two motions.
template <class S>
INLINE Screw<S> bracket(const Screw<S>& a, const Screw<S>& b) {
    return {cross(a.angular, b.linear) + cross(a.linear, b.angular), cross(a.angular, b.angular)};
}

// The rate of a load or a momentum that a motion carries along.
template <class S>
INLINE Screw<S> carried(const Screw<S>& motion, const Screw<S>& load) {
    return {cross(motion.angular, load.linear),
            cross(motion.angular, load.angular) + cross(motion.linear, load.linear)};
}
