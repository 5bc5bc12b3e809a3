/* Checks of the strain as it comes in. The twins are in `checks.py`. */

#include "loops.h"

WIDE double squares_or_nan(const double *samples, Index count)
{
    double squares = samples[0] * samples[0];
    int64_t faults = samples[0] == 0;
    SIMD(reduction(+ : squares, faults))
    for (Index i = 1; i < count; i++) {
        squares += samples[i] * samples[i];
        faults += samples[i] == 0;
    }
    return faults ? NAN : squares;
}

FUNCTION(is_plainly_good)
{
    TAKE("d1 n x");
    const double *samples = a[0].data;
    Index length = a[0].shape[0], apart = a[1].integer, piece = 1024 * apart;
    REQUIRE(apart > 0 && apart < 1024);
    double squares = 0;
    int repeats = 0;
    for (Index start = 0; start < length; start += piece) {
        Index stop = MIN(start + piece, length);
        squares += squares_or_nan(samples + start, stop - start);
        for (Index i = MAX(start, apart); i < stop; i += apart)
            repeats |= samples[i] == samples[i - apart];
    }
    return PyBool_FromLong(!repeats && squares < a[2].real * a[2].real);
}

/* Each lane sums every `LANES`-th word, over few enough turns that nothing can overflow. */
enum { LANES = 32, TURNS = 256 };

WIDE void add_words(const uint8_t *bytes, Index turns, uint64_t *plain, uint64_t *running)
{
    uint32_t sums[LANES] = {0}, totals[LANES] = {0};
    for (Index turn = 0; turn < turns; turn++) {
        uint16_t words[LANES];
        memcpy(words, bytes + turn * sizeof words, sizeof words);
        SIMD()
        for (int lane = 0; lane < LANES; lane++) {
            uint16_t word = words[lane];
            sums[lane] += PY_BIG_ENDIAN ? word : (uint16_t)(word << 8 | word >> 8);
            totals[lane] += sums[lane];
        }
    }
    *running += *plain * turns * LANES;
    for (int lane = 0; lane < LANES; lane++) {
        *running += (uint64_t)totals[lane] * LANES - (uint64_t)sums[lane] * lane;
        *plain += sums[lane];
    }
    *plain %= 65535, *running %= 65535;
}

FUNCTION(fletcher_sums)
{
    TAKE("b1");
    const uint8_t *bytes = a[0].data;
    Index length = a[0].shape[0], turns = length / (2 * LANES);
    uint64_t plain = 0, running = 0;
    for (Index turn = 0; turn < turns; turn += TURNS)
        add_words(bytes + turn * 2 * LANES, MIN(turns - turn, TURNS), &plain, &running);
    for (Index i = turns * 2 * LANES; i < length; i += 2)
        running += plain += bytes[i] << 8 | (i + 1 < length ? bytes[i + 1] : 0);
    return Py_BuildValue("ii", (int)(plain % 65535), (int)(running % 65535));
}

PyMethodDef checking_methods[] = {METHOD(is_plainly_good), METHOD(fletcher_sums), {0}};
