// The first flutter onset of linear models that are quadratic in the speed. It runs on the CPU.
//
// The search is that of sweep/analysis/flutter/locus.py, which uses LAPACK. A variant is handed
// back to that one wherever rounding could decide its result.
// The constants and the record Onset come from a prelude that sweep/analysis/flutter/compiled.py
// writes.
#include "spectrum.h"

constexpr double DOUBT = 30;  // A root within this many rounding errors of neutral is in doubt.
constexpr int MOST_HALVINGS = 40;

// Whether a root may cross and come back within this `change` of speed. A hump lies below its
// tangents. Two modes that meet can also part sideways, by about as much as they approach.
INLINE bool may_cross(const Spectrum& spectrum, double change) {
    const auto damped = [](const Root& root) { return root.value.imag > 0 && !root.grows(); };
    for (int i = 0; i < spectrum.count; ++i) {
        const Root& root = spectrum.roots[i];
        const double ahead = root.value.real + change * root.slope.real;
        if (root.grows() ? ahead < 0 : ahead > 4 * root.noise) return true;
        for (int j = 0; damped(root) && j < spectrum.count; ++j) {
            const Root& other = spectrum.roots[j];
            const double approach = squared(change * (root.slope - other.slope));
            if (damped(other) && squared(root.value - other.value) < approach &&
                root.value.real * root.value.real < approach)
                return true;
        }
    }
    return false;
}

// The search of one variant. Each step returns whether it is to go on.
struct Search {
    const Square* coefficients;  // of 1, of the speed and of its square
    Schur schur;
    Square change, spare;
    Onset& onset;

    // Searches upward from the grid of `count` speeds, and fills `onset`.
    ROUTINE void run(const double* speeds, int count) {
        Spectrum ends[2];
        onset.speed = onset.frequency = onset.divergence = not_a_number();
        onset.decided = 1, onset.starts_unstable = 0;
        if (!solve_at(speeds[0], ends[0])) return;
        onset.starts_unstable = ends[0].unstable > 0;
        for (int n = 1; n < count && !onset.starts_unstable; ++n)
            if (!solve_at(speeds[n], ends[n % 2]) || !between(ends[1 - n % 2], ends[n % 2], 0))
                return;
    }

    // Marks the variant as one for LAPACK, and ends its search.
    INLINE bool give_up() { return onset.decided = 0, false; }

    // Fills `spectrum` with the roots at this speed.
    ROUTINE bool solve_at(double speed, Spectrum& spectrum) {
        for (int i = 0; i < change.size * change.stride; ++i) {
            const double linear = coefficients[1].entries[i];
            const double square = speed * coefficients[2].entries[i];
            schur.t.entries[i] = coefficients[0].entries[i] + speed * (linear + square);
            change.entries[i] = linear + 2 * square;
        }
        spectrum.speed = speed;
        if (!solve(schur, change, spare, spectrum)) return give_up();
        for (int n = 0; n < spectrum.count; ++n) {
            const Root& root = spectrum.roots[n];
            const bool is_clear = magnitude(root.value.real) > DOUBT * root.noise;
            if (!is_clear || !is_finite(squared(root.slope))) return give_up();
        }
        return true;
    }

    // Searches between two spectra, bisecting wherever a root may cross.
    ROUTINE bool between(const Spectrum& low, const Spectrum& high, int halvings) {
        const double width = high.speed - low.speed;
        if (width <= RESOLUTION * low.speed) return place_crossings(low, high);
        if (low.unstable == high.unstable && !may_cross(low, width) && !may_cross(high, -width))
            return true;
        if (halvings == MOST_HALVINGS) return give_up();
        Spectrum middle;
        return solve_at(low.speed + width / 2, middle) && between(low, middle, halvings + 1) &&
               between(middle, high, halvings + 1);
    }

    // Records an onset or a divergence within a narrow bracket, placed by a Newton step. It is of
    // the growing root that is the fewest m/s from neutral.
    INLINE bool place_crossings(const Spectrum& low, const Spectrum& high) {
        const int added = high.unstable - low.unstable;
        if (added <= 0) return true;
        const Root* nearest = nullptr;
        double distance = infinity();
        for (const Root* root = high.roots; root < high.roots + high.count; ++root) {
            const double away = root->value.real / greater(magnitude(root->slope.real), 1e-100);
            if (root->grows() && away < distance) nearest = root, distance = away;
        }
        const double speed = greater(high.speed - distance, low.speed);
        if (nearest && nearest->value.imag > 0) {
            onset.speed = speed;
            onset.frequency =
                (nearest->value.imag + nearest->slope.imag * (speed - high.speed)) / (2 * PI);
            return false;
        }
        if (!nearest || added > 1) return give_up();  // An onset may hide behind the divergence.
        onset.divergence = lesser(onset.divergence, speed);
        return true;
    }
};

// Searches `count` variants of `size` states, starting from a grid of `speed_count` `speeds`.
// A variant's matrix is the sum of its group's `term_count` `terms`, each times its entry in the
// variant's row of `weights` and times the speed to its entry in `powers`. `memory` is aligned, and
// has room for 7 matrices whose rows are padded to a multiple of 8.
ENTRY first_onsets(const double* terms, const double* powers, const double* groups,
                   const double* weights, long long size, long long term_count, long long count,
                   const double* speeds, long long speed_count, Onset* onsets, double* memory) {
    const int stride = (size + LANES - 1) / LANES * LANES;
    Square matrices[7];
    for (int n = 0; n < 7; ++n) matrices[n] = {int(size), stride, memory + n * size * stride};
    for (long long v = 0; v < count; ++v) {
        for (const Square& matrix : matrices) matrix.clear();
        const double* shared = terms + (long long)groups[v] * term_count * size * size;
        for (int t = 0; t < term_count; ++t)
            for (int i = 0; i < size; ++i)
                for (int j = 0; j < size; ++j)
                    matrices[int(powers[t])][i][j] +=
                        weights[v * term_count + t] * shared[(t * size + i) * size + j];
        Search{matrices, {matrices[3], matrices[4]}, matrices[5], matrices[6], onsets[v]}.run(
            speeds, speed_count);
    }
}
