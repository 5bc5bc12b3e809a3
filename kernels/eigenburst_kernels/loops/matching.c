/* The work on each trigger. The twins are in `statistics/peaks.py` and `statistics/tail.py`. */

#include "loops.h"

#include <complex.h>

/* The top of the parabola through three samples, and how far it lies from the middle one. */
INLINE double refined(double left, double middle, double right, double *shift)
{
    double bend = 2 * middle - left - right;
    *shift = bend == 0 ? 0 : MAX(MIN((right - left) / (2 * bend), 0.5), -0.5);
    return middle + *shift * (right - left) / 4;
}

/* A size's bits, and then its place counted backwards: the greatest is the first of the highest. */
INLINE int64_t ranked(float value, Index place)
{
    return (int64_t)size_bits(value) << 32 | (INT32_MAX - place);
}

#define PLACE(rank) (INT32_MAX - (Index)((rank) & INT32_MAX))

/* ---- highest_peaks ---- */

WIDE void find_peaks(const float *restrict row, Index length, int64_t *restrict ranks, Index peaks,
                     double *heights, double *places)
{
    for (Index i = 0; i < length - 2; i++) {
        float size = fabsf(row[i + 1]);
        int is_peak = (size >= fabsf(row[i])) & (size > fabsf(row[i + 2]));
        ranks[i] = ranked(is_peak ? size : 0, i);
    }
    for (Index peak = 0; peak < peaks; peak++) {
        int64_t best = 0;
        for (Index i = 0; i < length - 2; i++)
            best = MAX(best, ranks[i]);
        Index at = PLACE(best);
        double shift, height = refined(row[at], row[at + 1], row[at + 2], &shift);
        heights[peak] = best >> 32 ? height : 0;
        places[peak] = at + 1 + shift;
        ranks[at] = ranked(0, at);
    }
}

FUNCTION(highest_peaks)
{
    TAKE("f2 d2! d2!");
    Index rows = a[0].shape[0], length = a[0].shape[1], peaks = a[1].shape[1];
    REQUIRE(length > 2 && length < INT32_MAX);
    REQUIRE(a[1].shape[0] == rows && a[2].shape[0] == rows && a[2].shape[1] == peaks);
    int64_t *ranks = PyMem_Malloc(length * sizeof *ranks);
    if (!ranks)
        return PyErr_NoMemory();
    for (Index row = 0; row < rows; row++)
        find_peaks(ROW(float, a[0], row), length, ranks, peaks, ROW(double, a[1], row),
                   ROW(double, a[2], row));
    PyMem_Free(ranks);
    Py_RETURN_NONE;
}

/* ---- greatest_sizes ---- */

enum { LANES = 16 };
typedef int32_t Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

/* The even lanes hold real parts, and the odd ones imaginary parts. */
WIDE void find_greatest(const float *row, Index length, double *sizes)
{
    Lanes highest = {0}, where = {0}, here = {0};
    Index whole = 2 * length / LANES * LANES;
    for (Index i = 0; i < whole; i += LANES, here += LANES) {
        Lanes size = *(const Lanes *)(row + i) & INT32_MAX, higher = (highest - size) >> 31;
        highest = (size & higher) | (highest & ~higher);
        where = (here & higher) | (where & ~higher);
    }
    for (int part = 0; part < 2; part++) {
        int64_t best = ranked(0, part);
        for (int lane = part; lane < LANES && whole; lane += 2)
            best = MAX(best, ranked(row[where[lane] + lane], where[lane] + lane));
        for (Index i = whole + part; i < 2 * length; i += 2)
            best = MAX(best, ranked(row[i], i));
        Index at = PLACE(best), all = 2 * length;
        double left = row[(at + all - 2) % all], right = row[(at + 2) % all], shift;
        sizes[part] = fabs(refined(left, row[at], right, &shift));
    }
}

FUNCTION(greatest_sizes)
{
    TAKE("c2 d1!");
    REQUIRE(a[0].shape[1] > 0 && a[0].shape[1] < INT32_MAX / 2);
    REQUIRE(a[1].shape[0] == 2 * a[0].shape[0]);
    for (Index row = 0; row < a[0].shape[0]; row++)
        find_greatest(ROW(float, a[0], row), a[0].shape[1], (double *)a[1].data + 2 * row);
    Py_RETURN_NONE;
}

/* ---- add_shifted ---- */

WIDE void add_row(const float *restrict row, Index length, double *restrict sums)
{
    for (Index i = 0; i < length; i++)
        sums[i] += row[i];
}

FUNCTION(add_shifted)
{
    TAKE("f2 q1 d1!");
    const int64_t *shifts = a[1].data;
    REQUIRE(a[1].shape[0] == a[0].shape[0]);
    for (Index row = 0; row < a[0].shape[0]; row++) {
        REQUIRE(shifts[row] >= 0 && shifts[row] <= a[2].shape[0] - a[0].shape[1]);
        add_row(ROW(float, a[0], row), a[0].shape[1], (double *)a[2].data + shifts[row]);
    }
    Py_RETURN_NONE;
}

/* ---- log_sum ---- */

FUNCTION(log_sum)
{
    TAKE("d1");
    const double *logs = a[0].data;
    REQUIRE(a[0].shape[0] > 0);
    double top = logs[0], sum = 0;
    for (Index i = 1; i < a[0].shape[0]; i++)
        top = MAX(top, logs[i]);
    for (Index i = 0; i < a[0].shape[0]; i++)
        sum += exp(logs[i] - top);
    return PyFloat_FromDouble(top + log(sum));
}

/* ---- contour_integral ---- */

enum { GAPS = 96, NODES = 144, NODES_PER_UNIT = 12 };

static double saddle_gap(double level, const double *ratios, Index rank)
{
    double factor = exp((log(10 + 4 * level) - log(1e-3)) / (GAPS - 1)), odds = 1e-3;
    double gap = 0, slope = 0;
    for (int i = 0; i < GAPS; i++, odds *= factor) {
        double last_gap = gap, last_slope = slope;
        gap = 1 / (1 + odds), slope = -1 / (1 - gap);
        for (Index k = 0; k < rank; k++)
            slope += 0.5 * ratios[k] / (1 - ratios[k] + gap * ratios[k]);
        if (slope >= level)
            return i ? gap + (last_gap - gap) * (slope - level) / (slope - last_slope) : gap;
    }
    return gap;
}

/* Divide each node's term by the square root of 1 − `scale` × step, which lies below the axis. */
WIDE void divide_by_roots(const double *restrict along, const double *restrict height, int nodes,
                          double scale, double *restrict real, double *restrict imaginary)
{
    for (int i = 0; i < nodes; i++) {
        double x = 1 - scale * along[i], y = scale * height[i], size = sqrt(x * x + y * y);
        double greater = sqrt((size + fabs(x)) / 2), lesser = y / (2 * greater);
        double u = (x >= 0 ? greater : lesser) / size, v = (x >= 0 ? lesser : greater) / size;
        double before = real[i];
        real[i] = before * u - imaginary[i] * v, imaginary[i] = before * v + imaginary[i] * u;
    }
}

FUNCTION(contour_integral)
{
    TAKE("x d1");
    const double level = a[0].real, *ratios = a[1].data;
    double gap = saddle_gap(level, ratios, a[1].shape[0]), width = MIN(gap, 1 - gap);
    double along[NODES], height[NODES], real[NODES], imaginary[NODES], logs = 0, integral = 0;
    int nodes = 0;
    /* Beyond the last node that is kept, the exponential underflows. */
    for (; nodes < NODES && (!nodes || level * along[nodes - 1] < 700); nodes++) {
        double grown = exp((double)nodes / NODES_PER_UNIT), h = width * (grown - 1 / grown) / 2;
        along[nodes] = h * h / (4 * gap), height[nodes] = h;
        double complex step = along[nodes] + h * I;
        double complex slope = (1 - 0.5 * h / gap * I) * (width * (grown + 1 / grown) / 2);
        double complex term = cexp(-level * step) * slope / (1 - gap + step);
        real[nodes] = creal(term), imaginary[nodes] = cimag(term);
    }
    for (Index k = 0; k < a[1].shape[0]; k++) {
        double base = 1 - ratios[k] + ratios[k] * gap;
        divide_by_roots(along, height, nodes, ratios[k] / base, real, imaginary);
        logs += log(base);
    }
    for (int i = 0; i < nodes; i++)
        integral += i ? real[i] : real[i] / 2;
    return PyFloat_FromDouble(log(integral / NODES_PER_UNIT / M_PI) - logs / 2 - level * (1 - gap));
}

PyMethodDef matching_methods[] = {
    METHOD(highest_peaks), METHOD(greatest_sizes),   METHOD(add_shifted),
    METHOD(log_sum),       METHOD(contour_integral), {0},
};
