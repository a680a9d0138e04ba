// Vectors and turns in space, for each lane.
#pragma once

#include "cells.h"

struct Vector {
    Pack x, y, z;
};

INLINE Vector vector(const double* from) {
    return {splat(from[0]), splat(from[1]), splat(from[2])};
}
INLINE Vector vector(const Cell* from) { return {from[0], from[1], from[2]}; }
INLINE Vector unit(int axis) { return {splat(axis == 0), splat(axis == 1), splat(axis == 2)}; }
INLINE void put(Cell* into, Vector a) { into[0] = a.x, into[1] = a.y, into[2] = a.z; }

INLINE Vector operator+(Vector a, Vector b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE Vector operator-(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE Vector operator*(Pack s, Vector a) { return {s * a.x, s * a.y, s * a.z}; }
INLINE Pack dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

INLINE Vector cross(Vector a, Vector b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// By its columns.
struct Turn {
    Vector x, y, z;

    INLINE Vector operator()(Vector a) const { return a.x * x + a.y * y + a.z * z; }
    INLINE Vector back(Vector a) const { return {dot(x, a), dot(y, a), dot(z, a)}; }
    INLINE Turn operator()(const Turn& b) const {
        return {(*this)(b.x), (*this)(b.y), (*this)(b.z)};
    }
};

INLINE Turn no_turn() { return {unit(0), unit(1), unit(2)}; }

// 1 + first a× + second a× a×, which is the form of a turn about a however it is measured.
INLINE Turn turn_about(Vector a, Pack first, Pack second) {
    const Pack same = 1 - second * dot(a, a);
    const Vector b = second * a, c = first * a;
    return {{same + b.x * a.x, b.y * a.x + c.z, b.z * a.x - c.y},
            {b.x * a.y - c.z, same + b.y * a.y, b.z * a.y + c.x},
            {b.x * a.z + c.y, b.y * a.z - c.x, same + b.z * a.z}};
}

// A symmetric tensor, held as xx, yy, zz, yz, xz, xy, times a vector.
INLINE Vector times(const Pack* t, Vector a) {
    return {t[0] * a.x + t[5] * a.y + t[4] * a.z, t[5] * a.x + t[1] * a.y + t[3] * a.z,
            t[4] * a.x + t[3] * a.y + t[2] * a.z};
}
