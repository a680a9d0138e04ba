// Vectors, and affine maps of the state. Time is counted in steps throughout this family.
#pragma once

#include "../common/basics.h"

// Below its state rows, a vector has spare rows that ride along in the same product.
constexpr int ROWS = rounded_up(STATES + SPARE_ROWS, ROW_GROUP);
constexpr int PACKS = (ROWS + LANES - 1) / LANES;
constexpr int STATE_PACKS = (STATES + LANES - 1) / LANES;

// An affine map from the state to `Rows` rows, by columns. The last column is the constant term.
template <int Rows>
struct Affine {
    Column<Rows> column[STATES + 1];
};

// A column of `Rows` rows, held in registers as SIMD packs.
template <int Rows>
struct Packs {
    static constexpr int COUNT = (Rows + LANES - 1) / LANES;
    Pack pack[COUNT];
};

using Vector = Column<ROWS>;
using Matrix = Affine<ROWS>;

// Returns factor × column, in registers.
template <int Rows>
INLINE Packs<Rows> scaled(const Column<Rows>& column, double factor) {
    Packs<Rows> result;
    UNROLLED for (int i = 0; i < result.COUNT; ++i) result.pack[i] = factor * column.pack(i);
    return result;
}

// Loads a column from memory into registers.
template <int Rows>
INLINE Packs<Rows> fetch(const Column<Rows>& column) {
    return scaled(column, 1.0);
}

// Returns sum + factor × column.
template <int Rows>
INLINE Packs<Rows> plus(Packs<Rows> sum, const Column<Rows>& column, double factor) {
    UNROLLED for (int i = 0; i < sum.COUNT; ++i) sum.pack[i] += factor * column.pack(i);
    return sum;
}

// Stores `packs` in `column`, with no barrier. Each thread writes its own rows, so call converge()
// before any thread reads another's. The threads beyond a column's end read its last row.
template <int Rows>
INLINE void put(Column<Rows>& column, const Packs<Rows>& packs) {
    UNROLLED for (int i = 0; i < packs.COUNT; ++i) column.set(i, packs.pack[i]);
}

// Stores `packs` in `column` between two barriers: no thread still reads the old rows, and all see
// the new ones on return.
template <int Rows>
INLINE void publish(Column<Rows>& column, const Packs<Rows>& packs) {
    converge();
    put(column, packs);
    converge();
}

// Returns sum + map × x, without the map's constant term, for the packs from `First` on. This is
// the product that the kernels spend their time in.
template <int Rows, int First = 0>
INLINE Packs<Rows> plus_product(Packs<Rows> sum, const Affine<Rows>& map, const Vector& x) {
    constexpr int LEFT = Packs<Rows>::COUNT - First;
    constexpr int STRIPS = (LEFT + SUMS_HELD - 1) / SUMS_HELD;
    constexpr int COUNT = (LEFT + STRIPS - 1) / STRIPS;
    constexpr int CHAINS = (SUMS_WANTED + COUNT - 1) / COUNT;
    constexpr int WHOLE = STATES / CHAINS * CHAINS;

    Pack chain[CHAINS][COUNT];
    UNROLLED for (int c = 0; c < CHAINS; ++c)
        UNROLLED for (int i = 0; i < COUNT; ++i) {
            const Pack term = c < STATES ? x.entry(c) * map.column[c].pack(First + i) : splat(0);
            chain[c][i] = c == 0 ? sum.pack[First + i] + term : term;
        }
    STREAMED for (int j = CHAINS; j < WHOLE; j += CHAINS)
        UNROLLED for (int c = 0; c < CHAINS; ++c)
            UNROLLED for (int i = 0; i < COUNT; ++i)
                chain[c][i] += x.entry(j + c) * map.column[j + c].pack(First + i);
    UNROLLED for (int j = WHOLE > CHAINS ? WHOLE : CHAINS; j < STATES; ++j)
        UNROLLED for (int i = 0; i < COUNT; ++i)
            chain[j % CHAINS][i] += x.entry(j) * map.column[j].pack(First + i);
    UNROLLED for (int i = 0; i < COUNT; ++i) {
        UNROLLED for (int c = 1; c < CHAINS; ++c) chain[0][i] += chain[c][i];
        sum.pack[First + i] = chain[0][i];
    }
    if constexpr (COUNT < LEFT) sum = plus_product<Rows, First + COUNT>(sum, map, x);
    return sum;
}

// Returns map × x, without the map's constant term.
template <int Rows>
INLINE Packs<Rows> product(const Affine<Rows>& map, const Vector& x) {
    return plus_product(Packs<Rows>{}, map, x);
}

// Returns the image of x under an affine map: map × x plus the map's constant term.
template <int Rows>
INLINE Packs<Rows> image(const Affine<Rows>& map, const Vector& x) {
    return plus_product(fetch(map.column[STATES]), map, x);
}

// A matrix that is about to be applied many times. A warp holds it in registers if each thread has
// only one row of it.
template <bool InRegisters = (THREADS > 1 && PACKS == 1)>
struct HeldMatrix {
    const Matrix& matrix;

    // The image of x, as image() gives it.
    INLINE Packs<ROWS> image_of(const Vector& x) const { return image(matrix, x); }
};
template <>
struct HeldMatrix<true> {
    Pack column[STATES + 1];

    // Loads the matrix.
    INLINE HeldMatrix(const Matrix& matrix) {
        UNROLLED for (int j = 0; j <= STATES; ++j) column[j] = matrix.column[j].pack(0);
    }
    // The image of x, as image() gives it.
    INLINE Packs<ROWS> image_of(const Vector& x) const {
        Pack chain[2] = {column[STATES], splat(0)};
        UNROLLED for (int j = 0; j < STATES; ++j) chain[j % 2] += x.entry(j) * column[j];
        return {{chain[0] + chain[1]}};
    }
};

// Computes one tile of left × right for multiply_into(): `Count` packs of rows from pack `first`,
// in `Columns` columns from column j. Several columns at once share each load.
template <int Count, int Columns, class Finish>
INLINE void multiply_tile(Matrix& result, const Matrix& left, const Matrix& right, int first, int j,
                          Finish finish) {
    Pack sum[Columns][Count] = {};
    STREAMED for (int k = 0; k < STATES; k += ENTRIES_PER_LOAD) {
        if (k % 4 == 0) converge();  // Or a GPU loads so far ahead that its callers spill.
        UNROLLED for (int n = k; n < k + ENTRIES_PER_LOAD; ++n)
            UNROLLED for (int i = 0; i < Count && n < STATES; ++i) {
                const Pack rows = left.column[n].pack(first + i);
                UNROLLED for (int c = 0; c < Columns; ++c)
                    sum[c][i] += right.column[j + c].entry(n) * rows;
            }
    }
    UNROLLED for (int c = 0; c < Columns; ++c)
        UNROLLED for (int i = 0; i < Count; ++i)
            result.column[j + c].set(first + i, finish(sum[c][i], j + c, first + i));
}

// How many columns a tile of so many packs of rows takes at once, within the registers.
INLINE constexpr int tile_columns(int packs) {
    return THREADS > 1 ? (SUMS_HELD + 1) / packs : packs > 3 ? 3 : 4;
}

// Computes `Left` packs of rows of left × right, from pack `First` on, without left's constant
// term. Each passes through `finish(sum, column, pack)` into `result`, which must be neither input.
template <int Left, int First = 0, class Finish>
INLINE void multiply_into(Matrix& result, const Matrix& left, const Matrix& right, Finish finish) {
    constexpr int STRIPS = (Left + SUMS_HELD / 3 - 1) / (SUMS_HELD / 3);
    constexpr int COUNT = (Left + STRIPS - 1) / STRIPS, COLUMNS = tile_columns(COUNT);
    constexpr int WHOLE = (STATES + 1) / COLUMNS * COLUMNS;
    for (int j = 0; j < WHOLE; j += COLUMNS)
        multiply_tile<COUNT, COLUMNS>(result, left, right, First, j, finish);
    if constexpr (WHOLE <= STATES)
        multiply_tile<COUNT, STATES + 1 - WHOLE>(result, left, right, First, WHOLE, finish);
    if constexpr (COUNT < Left)
        multiply_into<Left - COUNT, First + COUNT>(result, left, right, finish);
    else converge();
}

// Sets result = factor × left × right, without left's constant term. All lie in main memory.
ROUTINE void multiply(Matrix& result, const Matrix& left, const Matrix& right, double factor) {
    multiply_into<PACKS>(in_main_memory(result), in_main_memory(left), in_main_memory(right),
                         [=](Pack sum, int, int) { return factor * sum; });
}

// Sets `result` to the affine map that applies `right` and then `left`, constant terms included.
INLINE void compose(Matrix& result, const Matrix& left, const Matrix& right) {
    multiply(result, left, right, 1.0);
    publish(result.column[STATES], plus(fetch(result.column[STATES]), left.column[STATES], 1.0));
}

// The dot product of two vectors over their state rows, without the spare rows.
INLINE double dot(const Packs<ROWS>& a, const Packs<ROWS>& b) {
    Pack sum = splat(0);
    UNROLLED for (int i = 0; i < STATE_PACKS; ++i)
        sum += first_rows(a.pack[i] * b.pack[i], STATES - i * LANES);
    return total(sum);
}

// The same dot product, by this thread alone, so that each thread may take another.
INLINE double dot_in_thread(const Vector& a, const Vector& b) {
    if constexpr (THREADS == 1) return dot(fetch(a), fetch(b));
    double sum = 0;
    STREAMED for (int r = 0; r < STATES; ++r) sum += a.row[r] * b.row[r];
    return sum;
}

// Calls `take(row, column, entry)` for `count` rows of map × right, without the map's constant
// term. `row_of(n)` is the n-th of those rows. A warp shares the columns among its threads, since
// the rows are few.
template <int Rows, class RowOf, class Take>
INLINE void take_rows_of_product(const Affine<Rows>& map, const Matrix& right, int count,
                                 RowOf row_of, Take take) {
    for (int j = lane(); j <= STATES; j += THREADS) {
        const Vector& column = right.column[j];
        if constexpr (THREADS == 1) {
            Column<Rows> rows;
            put(rows, product(map, column));
            for (int n = 0; n < count; ++n) take(n, j, rows.row[row_of(n)]);
        } else {
            ROLLED for (int n = 0; n < count; ++n) {
                double sum = 0;
                STREAMED for (int k = 0; k < STATES; k += 2)
                    UNROLLED for (int i = k; i < k + 2 && i < STATES; ++i)
                        sum += map.column[i].row[row_of(n)] * column.entry(i);
                take(n, j, sum);
            }
        }
    }
    converge();
}

// The Euclidean length of a vector's state rows.
INLINE double length(const Packs<ROWS>& x) { return square_root(dot(x, x)); }

// The squared length of each row of the map's linear part.
INLINE Packs<ROWS> row_squares(const Matrix& map) {
    Packs<ROWS> sum{};
    STREAMED for (int j = 0; j < STATES; ++j) {
        const Packs<ROWS> column = fetch(map.column[j]);
        UNROLLED for (int i = 0; i < sum.COUNT; ++i) sum.pack[i] += column.pack[i] * column.pack[i];
    }
    return sum;
}

// The Frobenius norm of a matrix's state rows, given its row_squares().
INLINE double norm(const Packs<ROWS>& squares) {
    Pack sum = splat(0);
    UNROLLED for (int i = 0; i < STATE_PACKS; ++i)
        sum += first_rows(squares.pack[i], STATES - i * LANES);
    return square_root(total(sum));
}
