/* The spectrogram search. The twins are in `spectrogram/passes.py`. */

#include "loops.h"

/* As in `spectrogram/pixels.py`. */
enum { FRAMES = 104, KNEE = 6, INSTANT_LIMIT = 45, FREQUENCY_LIMIT = 100 };

/* A NaN passes through these, as it does through NumPy's. */
#define AT_MOST(value, limit) MIN(limit, value)
#define AT_LEAST(value, limit) MAX(limit, value)
#define SAME(a, b, axes) (!memcmp((a).shape, (b).shape, (axes) * sizeof(Index)))

/* ---- clip_to_single ---- */

WIDE void clip(const double *restrict samples, Index count, float limit, float *restrict out)
{
    for (Index i = 0; i < count; i++)
        out[i] = AT_LEAST(AT_MOST((float)samples[i], limit), -limit);
}

FUNCTION(clip_to_single)
{
    TAKE("d1 x f1!");
    REQUIRE(SAME(a[0], a[2], 1));
    clip(a[0].data, a[0].shape[0], a[1].real, a[2].data);
    Py_RETURN_NONE;
}

/* ---- typical_levels ---- */

/* Each column of `sorted` loses one value and gains another. Rows of -∞ and ∞ enclose it. */
INLINE void exchange(float *restrict sorted, Index window, Index bins, const float *restrict old,
                     const float *restrict new)
{
    for (float *row = sorted + bins; old && row <= sorted + window * bins; row += bins)
        SIMD() for (Index b = 0; b < bins; b++) {
            float here = row[b], above = row[b + bins];
            row[b] = here >= old[b] ? above : here;
        }
    for (float *row = sorted + window * bins; row > sorted; row -= bins)
        SIMD() for (Index b = 0; b < bins; b++) {
            float value = MIN(new[b], row[b]);
            row[b] = MAX(value, row[b - bins]);
        }
}

WIDE void levels(const Argument *a, Index window, Index bins, float *restrict sorted)
{
    float *restrict unit = sorted + (window + 2) * bins;
    for (Index i = 0; i < (window + 2) * bins; i++)
        sorted[i] = i < bins ? -INFINITY : INFINITY;
    for (Index run = 1 - window; run < a[1].shape[0]; run++) {
        const float *old = run > 0 ? ROW(float, a[0], run - 1) : NULL;
        exchange(sorted, window, bins, old, ROW(float, a[0], run + window - 1));
        if (run < 0)
            continue;
        Index count = window;
        while (sorted[count * bins] == INFINITY)
            count--;
        const float *median = sorted + (1 + count / 2) * bins;
        float *restrict power = ROW(float, a[1], run), *restrict total = ROW(float, a[2], run);
        SIMD() for (Index b = 0; b < bins; b++)
            unit[b] = 1 / MIN(median[b], 1e30f), power[b] = total[b] = 0;
        for (Index i = run; i < run + window; i++) {
            const float *means = ROW(float, a[0], i);
            SIMD() for (Index b = 0; b < bins; b++) {
                float ratio = AT_MOST(means[b] * unit[b], 4);
                float share = MIN(4 - ratio, 10 * ratio - 1);
                share = AT_MOST(share, 1), share = AT_LEAST(share, 0);
                total[b] += share, power[b] += share * ratio;
            }
        }
        SIMD() for (Index b = 0; b < bins; b++) {
            total[b] = AT_LEAST(total[b], 1);
            float mean = power[b] / total[b] / unit[b];
            power[b] = count ? mean : 1;
        }
        ((int64_t *)a[3].data)[run] = count;
    }
}

FUNCTION(typical_levels)
{
    TAKE("f2 f2! f2! q1!");
    Index window = a[0].shape[0] - a[1].shape[0] + 1, bins = a[0].shape[1];
    REQUIRE(window > 0 && bins > 0 && a[1].shape[1] == bins);
    REQUIRE(SAME(a[1], a[2], 2) && SAME(a[1], a[3], 1));
    float *sorted = PyMem_Malloc((window + 3) * bins * sizeof *sorted);
    if (!sorted)
        return PyErr_NoMemory();
    levels(a, window, bins, sorted);
    PyMem_Free(sorted);
    Py_RETURN_NONE;
}

/* ---- divide_by_levels ---- */

enum { PIECE = 256, OUTLIER = 12 };

WIDE void divide(float *restrict pixels, Index frames, Index bins, Index width,
                 const float *restrict level, const float *restrict groups)
{
    float total[PIECE];
    for (Index b = 0; b < width; b++)
        total[b] = level[b] * groups[b] * frames;
    for (Index frame = 0; frame < frames; frame++, pixels += bins)
        for (Index b = 0; b < width; b++) {
            float power = AT_MOST(pixels[b] * pixels[b], OUTLIER * level[b]);
            pixels[b] *= sqrtf((groups[b] * (float)frames + (float)(frame - 2)) / total[b]);
            total[b] += power;
        }
}

FUNCTION(divide_by_levels)
{
    TAKE("f3! f2 f2");
    Index bins = a[0].shape[2];
    REQUIRE(SAME(a[0], a[1], 1) && SAME(a[1], a[2], 2) && a[1].shape[1] == bins);
    for (Index i = 0; i < a[0].shape[0]; i++)
        for (Index b = 0; b < bins; b += PIECE)
            divide(ROW(float, a[0], i) + b, a[0].shape[1], bins, MIN(bins - b, PIECE),
                   ROW(float, a[1], i) + b, ROW(float, a[2], i) + b);
    Py_RETURN_NONE;
}

/* ---- summarise_groups and limit_excess ---- */

INLINE float power_of(float pixel)
{
    return pixel == pixel ? pixel * pixel : 1;
}

INLINE float instant_scale(const float *pixels, Index bins)
{
    float loud = 0;
    SIMD(reduction(+ : loud))
    for (Index b = 0; b < bins; b++)
        loud += AT_LEAST(power_of(pixels[b]) - KNEE, 0);
    return INSTANT_LIMIT / AT_LEAST(loud, INSTANT_LIMIT);
}

WIDE void summarise(const float *pixels, Index frames, Index bins, const double *importance,
                    float ceiling, double *power, double *taken)
{
    double total = 0;
    float scales = 0;
    int searched = 0;
    for (Index start = 0; start < bins; start += PIECE) {
        float sums[PIECE] = {0};
        Index width = MIN(bins - start, PIECE);
        for (Index frame = 0; frame < frames; frame++)
            for (Index b = 0; b < width; b++)
                sums[b] += AT_MOST(power_of(pixels[frame * bins + start + b]), ceiling);
        SIMD(reduction(+ : total, searched))
        for (Index b = 0; b < width; b++) {
            total += sums[b] * importance[start + b];
            searched += pixels[start + b] == pixels[start + b];
        }
    }
    for (Index frame = 0; frame < frames; frame++)
        scales += instant_scale(pixels + frame * bins, bins);
    *power = searched ? total / frames : NAN, *taken = 1 - scales / frames;
}

FUNCTION(summarise_groups)
{
    TAKE("f3 d1 x d2!");
    REQUIRE(a[0].shape[1] > 0 && a[0].shape[2] == a[1].shape[0]);
    REQUIRE(a[3].shape[0] == 2 && a[3].shape[1] == a[0].shape[0]);
    for (Index i = 0; i < a[0].shape[0]; i++)
        summarise(ROW(float, a[0], i), a[0].shape[1], a[0].shape[2], a[1].data, a[2].real,
                  ROW(double, a[3], 0) + i, ROW(double, a[3], 1) + i);
    Py_RETURN_NONE;
}

WIDE void limit(const Argument *a, Index frames, Index bins)
{
    for (Index frame = 0; frame < frames; frame++) {
        const float *pixels = ROW(float, a[0], frame);
        float scale = instant_scale(pixels, bins), *out = ROW(float, a[1], FRAMES - 1 + frame);
        SIMD() for (Index b = 0; b < bins; b++)
            out[b] = (power_of(pixels[b]) - 1) * scale;
    }
    for (Index start = 0; start < bins; start += PIECE) {
        double loud[PIECE] = {0};
        Index width = MIN(bins - start, PIECE);
        for (Index frame = 1 - FRAMES; frame < frames; frame++) {
            const float *new = ROW(float, a[1], frame + FRAMES - 1) + start;
            for (Index b = 0; b < width; b++)
                loud[b] += AT_LEAST(new[b] - (KNEE - 1), 0);
            if (frame < 0)
                continue;
            const float *old = ROW(float, a[1], frame) + start;
            float *out = ROW(float, a[2], frame) + start;
            SIMD() for (Index b = 0; b < width; b++) {
                out[b] = new[b] * (FREQUENCY_LIMIT / AT_LEAST((float)loud[b], FREQUENCY_LIMIT));
                loud[b] -= AT_LEAST(old[b] - (KNEE - 1), 0);
            }
        }
    }
}

FUNCTION(limit_excess)
{
    TAKE("f2 f2! f2!");
    Index frames = a[0].shape[0], bins = a[0].shape[1];
    REQUIRE(SAME(a[0], a[2], 2) && a[1].shape[0] == FRAMES - 1 + frames && a[1].shape[1] == bins);
    limit(a, frames, bins);
    Py_RETURN_NONE;
}

/* ---- correlate_maps ---- */

/* FFTW is slow down the columns of an array, though there every butterfly is a whole vector. */
enum { BLOCK = 256, HOP = BLOCK - FRAMES + 1, LANES = 16 };
typedef struct { float re[LANES], im[LANES]; } Lanes;
static float cosines[BLOCK / 2], sines[BLOCK / 2];
static uint8_t reversed[BLOCK];

static void fill_tables(void)
{
    for (int k = 0; k < BLOCK / 2; k++) {
        cosines[k] = cos(2 * M_PI * k / BLOCK), sines[k] = sin(2 * M_PI * k / BLOCK);
        reversed[2 * k] = reversed[k] / 2, reversed[2 * k + 1] = reversed[k] / 2 + BLOCK / 2;
    }
}

/* The forward transform of each lane, in place. Frequency k comes out at `reversed[k]`. */
INLINE void transform(Lanes *rows)
{
    for (int half = BLOCK / 2, turn = 1; half; half /= 2, turn *= 2)
        for (Lanes *first = rows; first < rows + BLOCK; first += 2 * half)
            for (int k = 0; k < half; k++) {
                Lanes *x = first + k, *y = x + half;
                float c = cosines[k * turn], s = sines[k * turn];
                SIMD() for (int i = 0; i < LANES; i++) {
                    float re = x->re[i] - y->re[i], im = x->im[i] - y->im[i];
                    x->re[i] += y->re[i], x->im[i] += y->im[i];
                    y->re[i] = re * c + im * s, y->im[i] = im * c - re * s;
                }
            }
}

INLINE void load_lanes(const Argument *excess, Index frame, Index bin, float *restrict lanes)
{
    Index width = frame < excess->shape[0] ? MIN(excess->shape[1] - bin, LANES) : 0;
    const float *from = width ? ROW(float, *excess, frame) + bin : NULL;
    if (width == LANES)
        memcpy(lanes, from, LANES * sizeof *lanes);
    else
        for (int i = 0; i < LANES; i++)
            lanes[i] = i < width ? from[i] : 0;
    SIMD() for (int i = 0; i < LANES; i++)
        lanes[i] = lanes[i] == lanes[i] ? lanes[i] : 0;
}

/* Frequencies k and -k of `LANES` maps. They change places, so that `transform` inverts them. */
INLINE void multiply(const Lanes *spectra, int k, const float *responses, Index bins, Index maps,
                     Lanes *products)
{
    int back = (BLOCK - k) % BLOCK;
    float p[2 * LANES] = {0}, q[2 * LANES] = {0}, r[2 * LANES] = {0}, s[2 * LANES] = {0};
    for (size_t b = 0; b < (size_t)bins; b++, responses += 2 * maps) {
        const Lanes *rows = spectra + b / LANES * BLOCK;
        const Lanes *x = rows + reversed[k], *y = rows + reversed[back];
        float xr = x->re[b % LANES], xi = x->im[b % LANES];
        float yr = y->re[b % LANES], yi = y->im[b % LANES];
        for (int i = 0; i < 2 * LANES; i++) {
            p[i] += xr * responses[i], q[i] += xi * responses[i];
            r[i] += yr * responses[i], s[i] += yi * responses[i];
        }
    }
    Lanes *x = products + back, *y = products + k;
    SIMD() for (int i = 0; i < LANES; i++) {
        x->re[i] = p[2 * i] - q[2 * i + 1], x->im[i] = q[2 * i] + p[2 * i + 1];
        y->re[i] = r[2 * i] + s[2 * i + 1], y->im[i] = s[2 * i] - r[2 * i + 1];
    }
}

/* Two blocks of frames share each transform, as its real and imaginary parts. */
#ifndef __clang__
__attribute__((optimize("no-loop-unroll-and-jam"))) /* It keeps `multiply` from using vectors. */
#endif
WIDE void correlate(const Argument *a, Lanes *spectra, Lanes *products)
{
    Index bins = a[1].shape[1], maps = a[1].shape[2], count = a[2].shape[0];
    for (Index start = 0; start < count; start += 2 * HOP) {
        for (Index b = 0; b < bins; b += LANES) {
            Lanes *rows = spectra + b / LANES * BLOCK;
            for (int t = 0; t < BLOCK; t++) {
                load_lanes(a, start + t, b, rows[t].re);
                load_lanes(a, start + HOP + t, b, rows[t].im);
            }
            transform(rows);
        }
        for (int k = 0; k <= BLOCK / 2; k++)
            for (Index m = 0; m < maps; m += LANES)
                multiply(spectra, k, ROW(float, a[1], k) + 2 * m, bins, maps,
                         products + m / LANES * BLOCK);
        for (Index m = 0; m < maps; m += LANES) {
            Lanes *rows = products + m / LANES * BLOCK;
            transform(rows);
            for (int t = 0; t < MIN(2 * HOP, count - start); t++) {
                const Lanes *row = rows + reversed[t % HOP];
                const float *sums = t < HOP ? row->re : row->im;
                memcpy(ROW(float, a[2], start + t) + m, sums, LANES * sizeof *sums);
            }
        }
    }
}

FUNCTION(correlate_maps)
{
    TAKE("f2 c3 f2!");
    Index bins = a[0].shape[1], maps = a[2].shape[1], pieces = (bins + LANES - 1) / LANES;
    REQUIRE(a[1].shape[0] == BLOCK / 2 + 1 && a[1].shape[1] == bins && a[1].shape[2] == maps);
    REQUIRE(maps % LANES == 0 && a[2].shape[0] == a[0].shape[0] - FRAMES + 1);
    char *memory = PyMem_Malloc(((pieces + maps / LANES) * BLOCK + 1) * sizeof(Lanes));
    if (!memory)
        return PyErr_NoMemory();
    if (!cosines[0])
        fill_tables();
    Lanes *spectra = (Lanes *)(memory + -(uintptr_t)memory % sizeof(Lanes));
    correlate(a, spectra, spectra + pieces * BLOCK);
    PyMem_Free(memory);
    Py_RETURN_NONE;
}

/* ---- below_best ---- */

WIDE void look_up(const Argument *a, int maps, int length, float origin)
{
    const float *scales = a[1].data, *table = a[3].data;
    for (Index t = 0; t < a[0].shape[0]; t++) {
        const float *sums = ROW(float, a[0], t);
        float *values = ROW(float, a[4], t), best = -INFINITY, spoilt = 0;
        SIMD(reduction(max : best) reduction(+ : spoilt))
        for (int m = 0; m < maps; m++) {
            float place = AT_LEAST(sums[m] * scales[m] + origin, 0);
            int step = MIN(place, (float)(length - 2)), at = m * length + step;
            values[m] = table[at] + (place - step) * (table[at + 1] - table[at]);
            best = MAX(values[m], best), spoilt += 0 * values[m];
        }
        ((float *)a[5].data)[t] = best += spoilt;
        for (int m = 0; m < maps; m++)
            values[m] -= best;
    }
}

FUNCTION(below_best)
{
    TAKE("f2 f1 x f2 f2! f1!");
    Index maps = a[0].shape[1], length = a[3].shape[1];
    REQUIRE(a[1].shape[0] == maps && SAME(a[1], a[3], 1));
    REQUIRE(SAME(a[0], a[4], 2) && SAME(a[0], a[5], 1));
    REQUIRE(maps > 0 && length > 1 && maps * length < 1 << 24);
    REQUIRE(maps == 1 || a[3].row == length * (Index)sizeof(float));
    look_up(a, maps, length, a[2].real);
    Py_RETURN_NONE;
}

/* ---- fit_rectangles ---- */

static int within(const Argument *ranges, Index length)
{
    int fits = ranges->shape[0] == 2 && ranges->shape[1] > 0;
    for (Index i = 0; fits && i < ranges->shape[1]; i++) {
        int64_t start = ROW(int64_t, *ranges, 0)[i], stop = ROW(int64_t, *ranges, 1)[i];
        fits = 0 <= start && start < stop && stop <= length;
    }
    return fits;
}

/* No fit is above sum² / (4 area), so few need their logarithm. */
INLINE int may_beat(float sum, float area, float best)
{
    return !(sum * fabsf(sum) <= 4 * area * best);
}

/* `totals` is [bin, frame], and `strips` gets [bin, range of frames]. */
WIDE float best_fit(const Argument *a, const float *totals, float *restrict strips, Index *where)
{
    Index height = a[0].shape[0] + 1, rows = a[1].shape[1], columns = a[2].shape[1];
    const int64_t *starts = ROW(int64_t, a[1], 0), *stops = ROW(int64_t, a[1], 1);
    float *lengths = strips + (a[0].shape[1] + 1) * rows, best = 0;
    for (Index b = 0; b <= a[0].shape[1]; b++, totals += height)
        for (Index row = 0; row < rows; row++)
            strips[b * rows + row] = totals[stops[row]] - totals[starts[row]];
    for (Index row = 0; row < rows; row++)
        lengths[row] = stops[row] - starts[row];
    for (Index column = 0; column < columns; column++) {
        int64_t low = ROW(int64_t, a[2], 0)[column], high = ROW(int64_t, a[2], 1)[column];
        const float *below = strips + low * rows, *above = strips + high * rows;
        float width = high - low;
        int hopeful = 0;
        for (Index row = 0; row < rows; row++)
            hopeful |= may_beat(above[row] - below[row], lengths[row] * width, best);
        for (Index row = 0; hopeful && row < rows; row++) {
            float sum = above[row] - below[row], area = lengths[row] * width;
            if (!may_beat(sum, area, best))
                continue;
            float fit = (sum - area * log1pf(sum / area)) / 2;
            if (!(fit <= best))
                best = fit, where[0] = row, where[1] = column;
            if (fit != fit)
                return fit;
        }
    }
    return best;
}

FUNCTION(fit_rectangles)
{
    TAKE("f2 q2 q2");
    Index frames = a[0].shape[0], bins = a[0].shape[1], height = frames + 1, where[2] = {0, 0};
    REQUIRE(within(&a[1], frames) && within(&a[2], bins));
    float *totals = PyMem_Calloc((bins + 2) * (height + a[1].shape[1]), sizeof *totals);
    if (!totals)
        return PyErr_NoMemory();
    for (Index b = 0; b < bins; b++) {
        float *column = totals + (b + 1) * height + 1, sum = 0;
        for (Index t = 0; t < frames; t++)
            column[t] = column[t - height] + (sum += ROW(float, a[0], t)[b]);
    }
    double fit = best_fit(a, totals, totals + (bins + 1) * height, where);
    PyMem_Free(totals);
    return Py_BuildValue("dnn", fit, where[0], where[1]);
}

PyMethodDef spectrogram_methods[] = {
    METHOD(clip_to_single),   METHOD(typical_levels), METHOD(divide_by_levels),
    METHOD(summarise_groups), METHOD(limit_excess),   METHOD(correlate_maps),
    METHOD(below_best),       METHOD(fit_rectangles), {0},
};
