// A regime's equations, from the matrices that a group shares and a variant's few numbers.
#pragma once

#include "workspace.h"

// Fills `generator` with the regime's equations ẋ = A x + b, per step, in its state rows, and with
// the map from the state to the outputs in its spare rows.
INLINE void assemble(Matrix& generator, Workspace work, Regime regime) {
    const Shared& shared = work.shared();
    const Variant& variant = work.variant();
    for (int j = 0; j <= STATES; ++j) {
        double moment[HINGES + 1];
        for (int h = 0; h < HINGES; ++h) {
            const int piece = piece_of(regime, h);
            moment[h] = j < STATES ? -variant.slopes[h][piece] * shared.outputs[h][j]
                                   : variant.offsets[h][piece];
        }
        double* column = generator.column[j].row;
        for (int r = lane(); r < STATES; r += THREADS) {
            double sum = 0;
            if (j < STATES)
                for (int t = 0; t < TERMS; ++t) sum += variant.weights[t] * shared.terms[t][j][r];
            for (int h = 0; h < HINGES; ++h) sum += moment[h] * shared.inputs[h][r];
            column[r] = variant.step * sum;
        }
        for (int o = lane(); o < ROWS - STATES; o += THREADS)
            column[STATES + o] = j < STATES && o < OUTPUTS ? shared.outputs[o][j] : 0.0;
    }
    converge();
}

// Fills the map from a state to the outputs, their rates and their accelerations. These are the
// spare rows of the generator's `first`, `second` and `third` powers.
INLINE void fill_probe(Probe& probe, const Matrix& first, const Matrix& second,
                       const Matrix& third) {
    for (int j = lane(); j <= STATES; j += THREADS)
        for (int o = 0; o < OUTPUT_ROWS; ++o) {
            double* column = probe.column[j].row + o;
            column[0] = o < OUTPUTS ? first.column[j].row[STATES + o] : 0.0;
            column[OUTPUT_ROWS] = o < OUTPUTS ? second.column[j].row[STATES + o] : 0.0;
            column[2 * OUTPUT_ROWS] = o < OUTPUTS ? third.column[j].row[STATES + o] : 0.0;
        }
    converge();
}
