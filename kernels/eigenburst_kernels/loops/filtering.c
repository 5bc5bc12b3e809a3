/* The passes between the transforms. The twins are in `filtering/passes.py`. */

#include "loops.h"

INLINE double from_bits(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, 4);
    return value;
}

/* ---- deal_samples ---- */

WIDE uint32_t narrow(const double *restrict samples, Index count, float *restrict out)
{
    uint32_t peak = 0;
    for (Index i = 0; i < count; i++) {
        out[i] = (float)samples[i];
        peak = MAX(peak, size_bits(out[i]));
    }
    return peak;
}

WIDE void deal_to_two(const float *restrict from, Index turns, float *restrict a, float *restrict b)
{
    for (Index i = 0; i < turns; i++) {
        a[2 * i] = from[4 * i], a[2 * i + 1] = from[4 * i + 1];
        b[2 * i] = from[4 * i + 2], b[2 * i + 1] = from[4 * i + 3];
    }
}

FUNCTION(deal_samples)
{
    TAKE("d1 c2!");
    enum { PIECE = 2048 };
    Index length = a[0].shape[0], rows = a[1].shape[0], step = 2 * rows;
    Index size = step * a[1].shape[1];
    REQUIRE(rows > 0 && PIECE % step == 0 && length <= size);
    float piece[PIECE];
    uint32_t peak = 0;
    for (Index start = 0; start < size; start += PIECE) {
        Index have = MAX(MIN(length - start, PIECE), 0), turns = MIN(size - start, PIECE) / step;
        uint32_t highest = have ? narrow((double *)a[0].data + start, have, piece) : 0;
        peak = MAX(peak, highest);
        memset(piece + have, 0, (PIECE - have) * sizeof *piece);
        Index at = start / rows;
        if (rows == 2)
            deal_to_two(piece, turns, ROW(float, a[1], 0) + at, ROW(float, a[1], 1) + at);
        else
            for (Index row = 0; row < rows; row++)
                for (Index i = 0; i < turns; i++)
                    memcpy(ROW(float, a[1], row) + at + 2 * i, piece + step * i + 2 * row, 8);
    }
    return PyFloat_FromDouble(from_bits(peak));
}

/* ---- gather_spectrum ---- */

enum { GATHERED = 512 };

/* `last` is the end of Z[−k] for the first k. Read backwards, its imaginary part comes first. */
WIDE void add_bins(const float *restrict z, const float *restrict last, const float *restrict w,
                   Index bins, float *restrict y)
{
    float back[2 * GATHERED];
    for (Index k = 0; k < 2 * bins; k++)
        back[k] = last[-k];
    for (Index k = 0; k < 2 * bins; k += 2) {
        float real = w[k] * y[k] - w[k + 1] * y[k + 1] + (z[k + 1] + back[k]) / 2;
        float imaginary = w[k] * y[k + 1] + w[k + 1] * y[k] + (back[k + 1] - z[k]) / 2;
        y[k] = w[k] * real - w[k + 1] * imaginary + (z[k] + back[k + 1]) / 2;
        y[k + 1] = w[k] * imaginary + w[k + 1] * real + (z[k + 1] - back[k]) / 2;
    }
}

FUNCTION(gather_spectrum)
{
    TAKE("c2 c1 c1!");
    Index rows = a[0].shape[0], size = a[0].shape[1], bins = a[2].shape[0];
    REQUIRE(a[1].shape[0] == bins);
    REQUIRE(size > 0 && bins <= size + 1);
    /* The bins k = 0 and k = size wrap round, and go alone. */
    for (Index k = 0, length; k < bins; k += length) {
        length = k % size ? MIN(MIN(bins, size) - k, GATHERED) : 1;
        float *out = (float *)a[2].data + 2 * k;
        memset(out, 0, 8 * length);
        for (Index row = rows - 1; row >= 0; row--) {
            const float *z = ROW(float, a[0], row), *turns = (float *)a[1].data + 2 * k;
            add_bins(z + 2 * (k % size), z + 2 * ((size - k) % size) + 1, turns, length, out);
        }
    }
    Py_RETURN_NONE;
}

/* ---- multiply_pairs and split_pairs, in both precisions ---- */

#define PAIR_LOOPS(real)                                                                       \
    WIDE void multiply_##real(const real *restrict x, const real *restrict r, Index size,       \
                              real *restrict y)                                                 \
    {                                                                                           \
        Index half = 2 * (size / 2 + 1);                                                        \
        for (Index k = 0; k < half; k += 2) {                                                   \
            y[k] = x[k] * r[k] - x[k + 1] * r[k + 1];                                           \
            y[k + 1] = x[k] * r[k + 1] + x[k + 1] * r[k];                                       \
        }                                                                                       \
        /* Read backwards as plain numbers, each bin gives its imaginary part first. */         \
        enum { PIECE = 512 };                                                                   \
        real back[PIECE];                                                                       \
        for (Index start = half; start < 2 * size; start += PIECE) {                            \
            Index length = MIN(2 * size - start, PIECE);                                        \
            const real *last = x + 2 * size - start + 1, *q = r + start;                        \
            for (Index k = 0; k < length; k++)                                                  \
                back[k] = last[-k];                                                             \
            for (Index k = 0; k < length; k += 2) {                                             \
                y[start + k] = back[k + 1] * q[k] + back[k] * q[k + 1];                         \
                y[start + k + 1] = back[k + 1] * q[k + 1] - back[k] * q[k];                     \
            }                                                                                   \
        }                                                                                       \
    }                                                                                           \
    WIDE void split_##real(const real *restrict z, Index length, float *restrict first,         \
                           float *restrict second)                                              \
    {                                                                                           \
        for (Index i = 0; i < length; i++)                                                      \
            first[i] = (float)z[2 * i], second[i] = (float)z[2 * i + 1];                        \
    }

PAIR_LOOPS(float)
PAIR_LOOPS(double)

FUNCTION(multiply_pairs)
{
    TAKE("cz1 cz2 cz2!");
    Index size = a[1].shape[1];
    REQUIRE(a[0].type == a[1].type && a[0].type == a[2].type);
    REQUIRE(size > 0 && a[0].shape[0] == size / 2 + 1);
    REQUIRE(a[2].shape[0] == a[1].shape[0] && a[2].shape[1] == size);
    for (Index row = 0; row < a[1].shape[0]; row++)
        if (a[0].type == 'c')
            multiply_float(a[0].data, ROW(float, a[1], row), size, ROW(float, a[2], row));
        else
            multiply_double(a[0].data, ROW(double, a[1], row), size, ROW(double, a[2], row));
    Py_RETURN_NONE;
}

FUNCTION(split_pairs)
{
    TAKE("cz2 f2!");
    Index length = a[1].shape[1];
    REQUIRE(a[1].shape[0] == 2 * a[0].shape[0] && a[0].shape[1] >= length);
    for (Index row = 0; row < a[0].shape[0]; row++) {
        float *first = ROW(float, a[1], 2 * row), *second = ROW(float, a[1], 2 * row + 1);
        if (a[0].type == 'c')
            split_float(ROW(float, a[0], row), length, first, second);
        else
            split_double(ROW(double, a[0], row), length, first, second);
    }
    Py_RETURN_NONE;
}

/* ---- measure_energy ---- */

WIDE void measure(const Argument *values, const float *weights, float *restrict energy,
                  float *restrict bends, uint32_t *peak, uint32_t *bend)
{
    enum { PIECE = 1024 };
    Index columns = values->shape[1];
    uint32_t highest = 0, sharpest = 0;
    for (Index start = 0; start < columns; start += PIECE) {
        Index length = MIN(columns - start, PIECE), inner = MIN(columns - start - 2, PIECE);
        float sums[PIECE] = {0}, squares[PIECE] = {0};
        for (Index row = 0; row < values->shape[0]; row++) {
            const float *restrict y = ROW(float, *values, row) + start, weight = weights[row];
            for (Index i = 0; i < inner; i++) {
                float second = y[i] + y[i + 2] - 2 * y[i + 1];
                sums[i] += weight * (y[i] * y[i]);
                squares[i] += weight * (second * second);
            }
            for (Index i = MAX(inner, 0); i < length; i++)
                sums[i] += weight * (y[i] * y[i]);
        }
        for (Index i = 0; i < length; i++) {
            energy[start + i] = sums[i];
            highest = MAX(highest, size_bits(sums[i]));
        }
        for (Index i = 0; i < inner; i++) {
            float size = bends[start + 1 + i] = sqrtf(squares[i]);
            sharpest = MAX(sharpest, size_bits(size));
        }
    }
    *peak = highest, *bend = sharpest;
}

FUNCTION(measure_energy)
{
    TAKE("f2 f1 f1! f1!");
    REQUIRE(a[1].shape[0] == a[0].shape[0]);
    REQUIRE(a[2].shape[0] == a[0].shape[1] && a[3].shape[0] == a[0].shape[1]);
    uint32_t peak, bend;
    measure(&a[0], a[1].data, a[2].data, a[3].data, &peak, &bend);
    return Py_BuildValue("dd", from_bits(peak), from_bits(bend));
}

PyMethodDef filtering_methods[] = {
    METHOD(deal_samples), METHOD(gather_spectrum), METHOD(multiply_pairs),
    METHOD(split_pairs),  METHOD(measure_energy),  {0},
};
