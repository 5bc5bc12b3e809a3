/* The passes between the transforms. The twins are in `filtering/passes.py`. */

#include "loops.h"

INLINE double from_bits(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, 4);
    return value;
}

/* ---- narrow_samples ---- */

WIDE uint32_t narrow(const double *restrict samples, Index count, float *restrict out)
{
    uint32_t peak = 0;
    for (Index i = 0; i < count; i++) {
        out[i] = (float)samples[i];
        peak = MAX(peak, size_bits(out[i]));
    }
    return peak;
}

FUNCTION(narrow_samples)
{
    TAKE("d1 f1!");
    Index length = a[0].shape[0], size = a[1].shape[0];
    REQUIRE(length <= size);
    memset((float *)a[1].data + length, 0, (size - length) * sizeof(float));
    return PyFloat_FromDouble(from_bits(narrow(a[0].data, length, a[1].data)));
}

/* ---- halve_samples, in both precisions ---- */

enum { REACH = 7, HALVED = 512 };

/* `x` starts `REACH` samples before the first output's. The peak is given in single precision. */
#define HALVING_LOOP(real)                                                                      \
    WIDE uint32_t halve_##real(const double *restrict x, const double *taps, Index length,      \
                               real *restrict y)                                                \
    {                                                                                           \
        real even[HALVED + REACH], odd[HALVED + REACH], t[REACH + 1];                           \
        uint32_t peak = 0;                                                                      \
        for (int i = 0; i <= REACH; i++)                                                        \
            t[i] = (real)taps[i];                                                               \
        for (Index i = 0; i < length + REACH; i++) {                                            \
            even[i] = (real)x[2 * i], odd[i] = (real)x[2 * i + 1];                              \
            uint32_t higher = MAX(size_bits((float)even[i]), size_bits((float)odd[i]));         \
            peak = MAX(peak, higher);                                                           \
        }                                                                                       \
        for (Index i = 0; i < length; i++) {                                                    \
            const real *e = even + i, *o = odd + i;                                             \
            y[i] = t[0] * (e[0] + e[7]) + t[1] * (o[0] + o[6]) + t[2] * (e[1] + e[6]) +         \
                   t[3] * (o[1] + o[5]) + t[4] * (e[2] + e[5]) + t[5] * (o[2] + o[4]) +         \
                   t[6] * (e[3] + e[4]) + t[7] * o[3];                                          \
        }                                                                                       \
        return peak;                                                                            \
    }

HALVING_LOOP(float)
HALVING_LOOP(double)

FUNCTION(halve_samples)
{
    TAKE("d1 d1 fd1!");
    Index length = a[0].shape[0], size = 2 * a[2].shape[0];
    REQUIRE(a[1].shape[0] == 2 * REACH + 1 && size >= REACH && length <= size);
    const double *samples = a[0].data;
    double edge[2 * (HALVED + REACH)];
    uint32_t peak = 0;
    for (Index at = 0; at < size / 2; at += HALVED) {
        Index outputs = MIN(size / 2 - at, HALVED), first = 2 * at - REACH;
        Index needed = 2 * (outputs + REACH);
        int inside = first >= 0 && first + needed <= length;
        if (!inside) {
            memset(edge, 0, sizeof edge);
            for (Index turn = -size; turn <= size; turn += size) {
                Index low = MAX(first, turn), high = MIN(first + needed, turn + length);
                if (low < high)
                    memcpy(edge + (low - first), samples + (low - turn), (high - low) * 8);
            }
        }
        const double *x = inside ? samples + first : edge;
        uint32_t highest = a[2].type == 'f'
                               ? halve_float(x, a[1].data, outputs, (float *)a[2].data + at)
                               : halve_double(x, a[1].data, outputs, (double *)a[2].data + at);
        peak = MAX(peak, highest);
    }
    return PyFloat_FromDouble(from_bits(peak));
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
    METHOD(narrow_samples), METHOD(halve_samples),  METHOD(multiply_pairs),
    METHOD(split_pairs),    METHOD(measure_energy), {0},
};
