/* Find the samples between the columns that reach a level. The twins are in
 * `filtering/screening.py`. */

#include "loops.h"

/* ---- suspect_tiles ---- */

enum { TILE = 16, MOST_TAPS = 64, MOST_STEP = 32 };
typedef float Tile __attribute__((vector_size(4 * TILE), aligned(4), may_alias));

/* Some of a row from `first` on. Beyond its ends, they are repeated into `spare`. */
INLINE const float *extended(const float *row, Index columns, Index first, Index count,
                             float *spare)
{
    if (first >= 0 && first + count <= columns)
        return row + first;
    for (Index i = 0; i < count; i++)
        spare[i] = row[MIN(MAX(first + i, 0), columns - 1)];
    return spare;
}

WIDE Index find_suspects(const Argument *a, float least, float height)
{
    Index columns = a[0].shape[0], length = a[2].shape[0], found = 0;
    const float *bulges = a[2].data;
    float spare[2][MOST_TAPS + TILE];
    for (Index column = 0; column < columns; column += TILE) {
        const float *energy = extended(a[0].data, columns, column, TILE + 1, spare[0]);
        float ends[TILE], bounds[TILE];
        int loud = 0, suspect = 0;
        SIMD(reduction(| : loud))
        for (int i = 0; i < TILE; i++)
            loud |= (ends[i] = MAX(energy[i], energy[i + 1])) >= least;
        if (!loud)
            continue;
        Index first = column + 1 - length / 2;
        const float *bends = extended(a[1].data, columns, first, length + TILE - 1, spare[1]);
        Tile even = {0}, odd = {0};
        for (Index i = 0; i < length; i += 2) {
            even += bulges[i] * *(const Tile *)(bends + i);
            odd += bulges[i + 1] * *(const Tile *)(bends + i + 1);
        }
        *(Tile *)bounds = even + odd;
        SIMD(reduction(| : suspect))
        for (int i = 0; i < TILE; i++)
            suspect |= !(sqrtf(ends[i]) + bounds[i] < height);
        if (suspect)
            ((int64_t *)a[5].data)[found++] = column;
    }
    return found;
}

FUNCTION(suspect_tiles)
{
    TAKE("f1 f1 f1 x x q1!");
    REQUIRE(a[1].shape[0] == a[0].shape[0] && a[5].shape[0] > a[0].shape[0] / TILE);
    REQUIRE(a[2].shape[0] % 2 == 0 && a[2].shape[0] <= MOST_TAPS);
    return PyLong_FromSsize_t(find_suspects(a, (float)a[3].real, (float)a[4].real));
}

/* ---- interpolate_tiles ---- */

/* A phase and its mirror image, step − phase, have the same taps in reverse. So both come from the
 * sums and the differences of the samples on either side, and the middle phase from the sums. */
typedef struct { float sum, difference, middle; } Fold;

static void fold_taps(const Argument *taps, Index phase, Fold *folded)
{
    Index length = taps->shape[1];
    const float *own = ROW(float, *taps, phase), *middle = ROW(float, *taps, taps->shape[0] / 2);
    for (Index i = 0; i < length / 2; i++) {
        float near = own[i], far = own[length - 1 - i];
        folded[i] = (Fold){(near + far) / 2, (near - far) / 2, middle[i]};
    }
}

/* Two rows at a time share each tap. `out` is [phase][row][column]. */
WIDE void fill_tile(const Argument *values, const Fold *folded, Index step, Index length,
                    Index column, Tile *out)
{
    Index rank = values->shape[0], columns = values->shape[1], first = column + 1 - length / 2;
    float edges[2][MOST_TAPS + TILE];
    for (Index row = 0; row < rank; row += 2) {
        Index rows[2] = {row, MIN(row + 1, rank - 1)};
        const float *y[2];
        for (int r = 0; r < 2; r++) {
            const float *all = ROW(float, *values, rows[r]);
            y[r] = extended(all, columns, first, length + TILE - 1, edges[r]);
            out[rows[r]] = *(const Tile *)(y[r] + length / 2 - 1);
        }
        for (Index phase = 1; phase < MAX(step / 2, 2); phase++) {
            const Fold *taps = folded + (phase - 1) * (length / 2);
            Tile even[2] = {{0}}, odd[2] = {{0}}, middle[2] = {{0}};
            for (Index i = 0; i < length / 2; i++)
                for (int r = 0; r < 2; r++) {
                    Tile near = *(const Tile *)(y[r] + i);
                    Tile far = *(const Tile *)(y[r] + length - 1 - i), sum = near + far;
                    even[r] += taps[i].sum * sum, middle[r] += taps[i].middle * sum;
                    odd[r] += taps[i].difference * (near - far);
                }
            for (int r = 0; r < 2; r++) {
                out[phase * rank + rows[r]] = even[r] + odd[r];
                out[(step - phase) * rank + rows[r]] = even[r] - odd[r];
                out[step / 2 * rank + rows[r]] = middle[r];
            }
        }
    }
}

/* `energy` is [phase][column]. */
WIDE int weigh_tile(const Tile *tile, const float *weights, Index rank, Index step, float level,
                    Tile *energy)
{
    int loud = 0;
    for (Index phase = 0; phase < step; phase++) {
        Tile sum = {0};
        for (Index row = 0; row < rank; row++)
            sum += weights[row] * (tile[phase * rank + row] * tile[phase * rank + row]);
        energy[phase] = sum;
    }
    for (Index i = 0; i < step * TILE; i++)
        loud |= ((const float *)energy)[i] >= level;
    return loud;
}

FUNCTION(interpolate_tiles)
{
    TAKE("f2 q1 f2 f1 x q1! f2!");
    Index rank = a[0].shape[0], step = a[2].shape[0], room = a[1].shape[0] * TILE * step, found = 0;
    REQUIRE(a[0].shape[1] > 0 && a[3].shape[0] == rank && a[6].shape[0] == rank);
    REQUIRE(step > 0 && step % 2 == 0 && step <= MOST_STEP);
    REQUIRE(a[2].shape[1] > 0 && a[2].shape[1] % 2 == 0 && a[2].shape[1] <= MOST_TAPS);
    REQUIRE(a[5].shape[0] >= room && a[6].shape[1] >= room);
    const int64_t *starts = a[1].data;
    for (Index at = 0; at < a[1].shape[0]; at++)
        REQUIRE(starts[at] >= 0 && starts[at] <= a[0].shape[1]);
    Tile *tile = PyMem_Malloc((rank + 1) * step * sizeof *tile);
    if (!tile)
        return PyErr_NoMemory();
    Tile *energy = tile + rank * step;
    float level = (float)a[4].real;
    Fold folded[MOST_STEP / 2 * MOST_TAPS / 2];
    for (Index phase = 1; phase < MAX(step / 2, 2); phase++)
        fold_taps(&a[2], phase, folded + (phase - 1) * (a[2].shape[1] / 2));
    for (Index at = 0; at < a[1].shape[0]; at++) {
        fill_tile(&a[0], folded, step, a[2].shape[1], starts[at], tile);
        if (!weigh_tile(tile, a[3].data, rank, step, level, energy))
            continue;
        for (Index column = 0; column < TILE; column++)
            for (Index phase = 0; phase < step; phase++)
                if (energy[phase][column] >= level) {
                    for (Index row = 0; row < rank; row++)
                        ROW(float, a[6], row)[found] = tile[phase * rank + row][column];
                    ((int64_t *)a[5].data)[found++] = (starts[at] + column) * step + phase;
                }
    }
    PyMem_Free(tile);
    return PyLong_FromSsize_t(found);
}

PyMethodDef screening_methods[] = {METHOD(suspect_tiles), METHOD(interpolate_tiles), {0}};
