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

/* Few enough words that neither sum can overflow. */
#define WORDS 256

WIDE void add_words(const uint8_t *bytes, uint32_t words, uint64_t *plain, uint64_t *running)
{
    uint32_t sum = 0, weighted = 0;
    SIMD(reduction(+ : sum, weighted))
    for (size_t i = 0; i < words; i++) {
        uint32_t word = bytes[2 * i] << 8 | bytes[2 * i + 1];
        sum += word;
        weighted += word * (words - (uint32_t)i);
    }
    *running = (*running + *plain * words + weighted) % 65535;
    *plain = (*plain + sum) % 65535;
}

FUNCTION(fletcher_sums)
{
    TAKE("b1");
    const uint8_t *bytes = a[0].data;
    Index words = a[0].shape[0] / 2;
    uint64_t plain = 0, running = 0;
    for (Index start = 0; start < words; start += WORDS)
        add_words(bytes + 2 * start, MIN(words - start, WORDS), &plain, &running);
    if (a[0].shape[0] % 2)
        add_words((uint8_t[]){bytes[2 * words], 0}, 1, &plain, &running);
    return Py_BuildValue("ii", (int)plain, (int)running);
}

PyMethodDef checking_methods[] = {METHOD(is_plainly_good), METHOD(fletcher_sums), {0}};
