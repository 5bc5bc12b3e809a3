/* The level of the outputs. The twins are in `statistics/covariance.py` and `slices.py`. */

#include "loops.h"

/* ---- sum_products ---- */

/* Two rows against four at a time, so that each load serves several sums. */
#define PRODUCT_LOOP(real)                                                                     \
    WIDE void products_##real(const Argument *y, Index start, Index stop, double *out)          \
    {                                                                                           \
        Index rank = y->shape[0];                                                               \
        for (Index i = 0; i < rank; i += 2)                                                     \
            for (Index j = 0; j <= i + 1 && j < rank; j += 4) {                                 \
                Index at[6] = {i, i + 1, j, j + 1, j + 2, j + 3};                               \
                const real *r[6];                                                               \
                for (int k = 0; k < 6; k++)                                                     \
                    r[k] = ROW(real, *y, at[k] = MIN(at[k], rank - 1));                         \
                real a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0;                    \
                SIMD(reduction(+ : a, b, c, d, e, f, g, h))                                     \
                for (Index n = start; n < stop; n++) {                                          \
                    real u = r[0][n], v = r[1][n];                                              \
                    a += u * r[2][n], b += u * r[3][n], c += u * r[4][n], d += u * r[5][n];     \
                    e += v * r[2][n], f += v * r[3][n], g += v * r[4][n], h += v * r[5][n];     \
                }                                                                               \
                real sums[8] = {a, b, c, d, e, f, g, h};                                        \
                for (int k = 0; k < 8; k++) {                                                   \
                    Index row = at[k / 4], column = at[2 + k % 4];                              \
                    out[row * rank + column] = out[column * rank + row] = sums[k];              \
                }                                                                               \
            }                                                                                   \
    }

PRODUCT_LOOP(float)
PRODUCT_LOOP(double)

FUNCTION(sum_products)
{
    TAKE("fd2 n n d3!");
    Index rank = a[0].shape[0], columns = a[0].shape[1], head = a[1].integer, length = a[2].integer;
    REQUIRE(a[3].shape[1] == rank && a[3].shape[2] == rank);
    REQUIRE(head > 0 && head <= length && length < INT32_MAX && a[3].shape[0] < INT32_MAX);
    for (Index piece = 0; piece < a[3].shape[0]; piece++) {
        Index stop = head + piece * length, start = MAX(stop - length, 0);
        if (a[0].type == 'f')
            products_float(&a[0], start, MIN(stop, columns), ROW(double, a[3], piece));
        else
            products_double(&a[0], start, MIN(stop, columns), ROW(double, a[3], piece));
    }
    Py_RETURN_NONE;
}

/* ---- robust_means ---- */

enum { MOST_BINS = 64 };

/* `level` and `spread` are each bin's mean variance, and the squared size of the rest of it. */
WIDE Index robust_mean(const Argument *bins, Index first, Index window, const double *level,
                       const double *spread, double dead, double *restrict mean)
{
    Index rank = bins->shape[1], count = 0, not_above[MOST_BINS] = {0};
    double power[MOST_BINS], share[MOST_BINS], median = 1e300, total = 0;
    for (Index i = 0; i < window; i++) {
        power[i] = level[i] > dead ? level[i] : INFINITY;
        count += power[i] < INFINITY;
    }
    for (Index j = 0; j < window; j++)
        for (Index i = 0; i < window; i++)
            not_above[i] += power[j] <= power[i];
    for (Index i = 0; i < window; i++)
        median = MIN(median, not_above[i] > (count - 1) / 2 ? power[i] : INFINITY);
    for (Index i = 0; i < window; i++) {
        double ratio = power[i] / median;
        total += share[i] = MAX(MIN(MIN(4.75 - 2.5 * ratio, 5 * ratio - 1.5), 1), 0);
    }
    double mean_level = 0, chance = 0, size = 0;
    memset(mean, 0, rank * rank * sizeof *mean);
    for (Index i = 0; i < window; i++) {
        const double *restrict bin = ROW(double, *bins, first + i), part = share[i] / MAX(total, 1);
        if (!part)
            continue;
        for (Index k = 0; k < rank * rank; k++)
            mean[k] += part * bin[k];
        mean_level += part * level[i], chance += part * spread[i];
    }
    for (Index k = 0; k < rank; k++)
        mean[k * (rank + 1)] -= mean_level;
    SIMD(reduction(+ : size))
    for (Index k = 0; k < rank * rank; k++)
        size += mean[k] * mean[k];
    chance = (chance - size) / MAX(count - 1, 1);
    double kept = MAX(1 - MAX(chance, 0) / MAX(size, 1e-200), 0);
    for (Index k = 0; k < rank * rank; k++)
        mean[k] *= kept;
    for (Index k = 0; k < rank; k++)
        mean[k * (rank + 1)] += mean_level;
    return count;
}

FUNCTION(robust_means)
{
    TAKE("d3 x d3! q1!");
    Index bins = a[0].shape[0], rank = a[0].shape[1], window = bins - a[2].shape[0] + 1;
    REQUIRE(a[0].shape[2] == rank && a[2].shape[1] == rank && a[2].shape[2] == rank);
    REQUIRE(window > 0 && window <= MOST_BINS && a[3].shape[0] == a[2].shape[0]);
    double *level = PyMem_Calloc(2 * bins, sizeof *level), *spread = level + bins;
    if (!level)
        return PyErr_NoMemory();
    for (Index i = 0; i < bins; i++) {
        const double *bin = ROW(double, a[0], i);
        for (Index k = 0; k < rank; k++)
            level[i] += bin[k * (rank + 1)];
        level[i] /= rank;
        double sum = 0;
        for (Index j = 0; j < rank; j++)
            for (Index k = 0; k < rank; k++) {
                double departure = bin[j * rank + k] - (j == k ? level[i] : 0);
                sum += departure * departure;
            }
        spread[i] = sum;
    }
    for (Index i = 0; i < a[2].shape[0]; i++)
        ((int64_t *)a[3].data)[i] =
            robust_mean(&a[0], i, window, level + i, spread + i, a[1].real, ROW(double, a[2], i));
    PyMem_Free(level);
    Py_RETURN_NONE;
}

/* ---- invert_roots ---- */

FUNCTION(invert_roots)
{
    TAKE("d3!");
    Index n = a[0].shape[1];
    REQUIRE(a[0].shape[2] == n);
    for (Index at = 0; at < a[0].shape[0]; at++) {
        double *m = ROW(double, a[0], at);
        /* Cholesky's factor, with the inverses of its diagonal; then its inverse, row by row. */
        for (Index i = 0; i < n; i++)
            for (Index j = 0; j <= i; j++) {
                double rest = m[i * n + j];
                for (Index k = 0; k < j; k++)
                    rest -= m[i * n + k] * m[j * n + k];
                int positive_definite = j < i || !(rest <= 0);
                REQUIRE(positive_definite);
                m[j * n + i] = 0;
                m[i * n + j] = j < i ? rest * m[j * n + j] : 1 / sqrt(rest);
            }
        for (Index i = 0; i < n; i++)
            for (Index j = 0; j < i; j++) {
                double sum = 0;
                for (Index k = j; k < i; k++)
                    sum += m[i * n + k] * m[k * n + j];
                m[i * n + j] = -sum * m[i * n + i];
            }
    }
    Py_RETURN_NONE;
}

/* ---- judge_slices ---- */

INLINE double sum_between(const Argument *energy, Index start, Index stop)
{
    double sum = 0;
    if (energy->type == 'd') {
        for (Index i = start; i < stop; i++)
            sum += ((const double *)energy->data)[i];
        return sum;
    }
    typedef float Lanes __attribute__((vector_size(32), aligned(4), may_alias));
    const float *values = energy->data;
    Lanes even = {0}, odd = {0};
    for (; start + 16 <= stop; start += 16)
        even += *(const Lanes *)(values + start), odd += *(const Lanes *)(values + start + 8);
    for (; start < stop; start++)
        sum += values[start];
    even += odd;
    for (int lane = 0; lane < 8; lane += 2)
        sum += even[lane] + even[lane + 1];
    return sum;
}

/* Gives whether any slice fails, or −1 if the bins run out. */
WIDE int judge(const Argument *a)
{
    Index end = a[2].integer, length = a[3].integer, bin_end = a[4].integer + a[5].integer;
    Index columns = a[0].shape[0], done = 0, bin = 0;
    double per_step = 1.0 / a[1].integer, *carried = a[7].data;
    int any = 0;
    for (Index slice = 0; slice < a[8].shape[0]; slice++, end += length) {
        for (; end > bin_end; bin_end += a[5].integer)
            bin++;
        if (bin >= a[6].shape[1])
            return -1;
        Index edge = MIN((Index)((MAX(end, 0) + a[1].integer - 0.5) * per_step), columns);
        double count = carried[1] + edge - done;
        double mean = (carried[0] + sum_between(&a[0], done, edge)) / MAX(count, 1);
        int fails = !(mean < ROW(double, a[6], 0)[bin]) + 2 * !(mean > ROW(double, a[6], 1)[bin]);
        any |= ((uint8_t *)a[8].data)[slice] = fails;
        carried[0] = carried[1] = 0, done = edge;
    }
    carried[0] += sum_between(&a[0], done, columns), carried[1] += columns - done;
    return any;
}

FUNCTION(judge_slices)
{
    TAKE("fd1 n n n n n d2 d1! b1!");
    for (int i = 1; i <= 5; i++)
        REQUIRE(a[i].integer > -INT32_MAX && a[i].integer < INT32_MAX);
    REQUIRE(a[1].integer > 0 && a[3].integer > 0 && a[5].integer > 0);
    REQUIRE(a[2].integer > a[4].integer && a[8].shape[0] < INT32_MAX);
    REQUIRE(a[6].shape[0] == 2 && a[7].shape[0] == 2);
    int any = judge(a), enough_bins = any >= 0;
    REQUIRE(enough_bins);
    return PyBool_FromLong(any);
}

PyMethodDef level_methods[] = {
    METHOD(sum_products), METHOD(robust_means), METHOD(invert_roots), METHOD(judge_slices), {0},
};
