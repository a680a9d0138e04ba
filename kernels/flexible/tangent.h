// The residual's derivatives, and the linear systems that they make.
#pragma once

#include "equations.h"

constexpr int EXTRA_ROWS = 3;  // the tip's place

// Hands out a block of memory that the caller owns.
struct Arena {
    char* next;

    template <class T>
    INLINE T* take(long long count) {
        T* taken = reinterpret_cast<T*>(next);
        next += (count * sizeof(T) + 63) / 64 * 64;
        return taken;
    }
};

// Column j of `matrix` is the change as x[j], v[j] and a[j] change by their `factors`.
ROUTINE void tangent(const Model& model, const State<double>& state, const double* factors,
                     double* matrix, Arena arena) {
    const int size = model.size, rows = size + EXTRA_ROWS;
    Node<Dual>* nodes = arena.take<Node<Dual>>(model.count + 1) + 1;
    Dual *all = arena.take<Dual>(3 * size), *residual = arena.take<Dual>(rows);
    for (int i = 0; i < size; ++i)
        all[i] = state.x[i], all[size + i] = state.v[i], all[2 * size + i] = state.a[i];
    for (int first = 0; first < size; first += LANES) {
        const int count = lesser(LANES, size - first);
        bool seeded = false;
        for (int k = 0; k < count; ++k)
            for (int i = first + k; i < 3 * size; i += size)
                all[i].slope[k] = factors[i], seeded |= factors[i] != 0;
        if (seeded)
            evaluate<Dual>(model, {all, all + size, all + 2 * size, state.time}, nodes, residual);
        for (int k = 0; k < count; ++k) {
            double* column = matrix + (long long)(first + k) * rows;
            for (int i = 0; i < rows; ++i) column[i] = seeded ? residual[i].slope[k] : 0.0;
            for (int i = first + k; i < 3 * size; i += size) all[i].slope[k] = 0;
        }
    }
}

// Gaussian elimination with partial pivoting, on rows that are scaled to a like size.
struct Factors {
    int size, rows;
    double *matrix, *scales;
    int* pivots;

    INLINE double* column(int j) const { return matrix + (long long)j * rows; }

    ROUTINE void factorize() const {
        for (int i = 0; i < size; ++i) scales[i] = 0;
        for (int j = 0; j < size; ++j)
            for (int i = 0; i < size; ++i) scales[i] = greater(scales[i], magnitude(column(j)[i]));
        for (int i = 0; i < size; ++i) scales[i] = 1 / scales[i];
        for (int j = 0; j < size; ++j) {
            double* own = column(j);
            eliminate(own, j);
            int best = j;
            for (int i = j + 1; i < size; ++i)
                if (magnitude(own[i]) > magnitude(own[best])) best = i;
            pivots[j] = best;
            for (int k = 0; k <= j; ++k) exchange(column(k)[j], column(k)[best]);
            own[j] = 1 / own[j];
            for (int i = j + 1; i < size; ++i) own[i] *= own[j];
        }
    }

    ROUTINE void solve(double* __restrict b) const {
        eliminate(b, size);
        for (int k = size - 1; k >= 0; --k) {
            const double *own = column(k), known = b[k] *= own[k];
            for (int i = 0; i < k; ++i) b[i] -= known * own[i];
        }
    }

    INLINE static void exchange(double& a, double& b) {
        const double kept = a;
        a = b, b = kept;
    }

    // Applies the first `done` steps of the elimination.
    INLINE void eliminate(double* __restrict b, int done) const {
        for (int i = 0; i < size; ++i) b[i] *= scales[i];
        for (int k = 0; k < done; ++k) exchange(b[k], b[pivots[k]]);
        for (int k = 0; k < done; ++k) {
            const double *own = column(k), known = b[k];
            if (known != 0)
                for (int i = k + 1; i < size; ++i) b[i] -= known * own[i];
        }
    }
};
