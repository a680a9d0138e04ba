// An output's path over a resolved step, as one polynomial of u from −1 to 1.
#pragma once

#include "ladder.h"

// Fills the ladder's path n, the map from a state to the polynomial of an output over one step of
// `rung`. `half` is half that step's length. The ladder must have the next rung too.
ROUTINE void fill_path(Workspace work, LadderEntry entry, int n, int rung, double half) {
    Path& path = entry.tables().paths[n];
    const int output = n < HINGES ? n : n - HINGES;
    Vector* rows = work.team().derivative;
    converge();
    for (int r = lane(); r < ROWS; r += THREADS)
        rows[0].row[r] = r < STATES ? work.shared().outputs[output][r] : 0.0;
    for (int k = 0; k < LEAP_TERMS; ++k) {
        converge();
        const Matrix& map = k == 0 ? entry.rungs()[rung + 1] : entry.tables().generator;
        const double factor = k == 0 ? 1.0 : half / k;
        for (int j = lane(); j <= STATES; j += THREADS)
            path.terms.column[j].row[k] = rows[1 - k % 2].row[j] =
                factor * dot_in_thread(rows[k % 2], map.column[j]);
    }
    if (lane() == 0) path.rung = rung;
    converge();
}

// Returns the coefficients of an output's polynomial in u, from −1 to 1, over a step of `rung` that
// starts at x and lasts `time`. `n` is a hinge's index when finding its switch, or HINGES plus an
// output's when finding its peak. The coefficients are valid until the next call.
INLINE const double* path_from(Workspace work, const LadderEntry& entry, int n, int rung,
                               double time, const Vector& x) {
    Path& path = entry.tables().paths[n];
    if (path.rung != rung) fill_path(work, entry, n, rung, time / 2);
    publish(work.team().path, image(path.terms, x));
    return work.team().path.row;
}

// The falling factorial k (k − 1) …, with `count` factors.
INLINE constexpr double falling_factorial(int k, int count) {
    double product = 1;
    for (int n = 0; n < count; ++n) product *= k - n;
    return product;
}

// Evaluates at u the derivative of order `Order` of the polynomial whose coefficients are `terms`.
// It uses Estrin's scheme, whose chain of products is short; `First` and `Count` serve its
// recursion.
template <int Order, int First = Order, int Count = LEAP_TERMS>
INLINE double estrin(const double* terms, double u) {
    if constexpr (First >= LEAP_TERMS) return 0;
    else if constexpr (Count == 1) return falling_factorial(First, Order) * terms[First];
    else {
        double power = u;
        UNROLLED for (int n = 2; n < Count; n *= 2) power *= power;
        const double low = estrin<Order, First, Count / 2>(terms, u);
        if constexpr (First + Count / 2 >= LEAP_TERMS) return low;
        else return low + power * estrin<Order, First + Count / 2, Count / 2>(terms, u);
    }
}

// Returns the u in [−1, 1] at which the polynomial's derivative of order `Order` equals `level`, or
// the nearer end if it does not get there. NaN if that derivative may not be monotonic, or Newton's
// method does not converge. The tolerance is loose: callers' errors go with the square of u's.
template <int Order>
INLINE double solve_monotonic(const double* terms, double level) {
    constexpr double FIRST = falling_factorial(Order + 1, Order + 1);
    double bends[2] = {0, 0};
    UNROLLED for (int k = Order + 2; k < LEAP_TERMS; ++k)
        bends[k % 2] += falling_factorial(k, Order + 1) * magnitude(terms[k]);
    if (!(bends[0] + bends[1] < FIRST * magnitude(terms[Order + 1]))) return not_a_number();
    const auto within = [](double u) { return lesser(greater(u, -1.0), 1.0); };
    double u = within((level - falling_factorial(Order, Order) * terms[Order]) /
                      (FIRST * terms[Order + 1]));
    for (int iteration = 0; iteration < 8; ++iteration) {
        const double before = u;
        u = within(u - (estrin<Order>(terms, u) - level) / estrin<Order + 1>(terms, u));
        if (magnitude(u - before) <= 1e-4) return u;
    }
    return not_a_number();
}
