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
enum { LANES = 64, TURNS = 256 };

/* Add words of one or two bytes to the sums that both checksums are made of: their total, and
 * the total of their running totals. */
INLINE void add_words(const uint8_t *bytes, Index length, int size, uint64_t modulus, uint64_t *to)
{
    Index turns = length / (size * LANES);
    for (Index first = 0; first < turns; first += TURNS) {
        uint32_t sums[LANES] = {0}, totals[LANES] = {0};
        Index stop = MIN(first + TURNS, turns);
        for (Index turn = first; turn < stop; turn++) {
            const uint8_t *next = bytes + turn * size * LANES;
            SIMD()
            for (int lane = 0; lane < LANES; lane++) {
                uint16_t word = next[lane];
                if (size == 2) {
                    memcpy(&word, next + 2 * lane, 2);
                    word = PY_BIG_ENDIAN ? word : (uint16_t)(word << 8 | word >> 8);
                }
                totals[lane] += sums[lane] += word;
            }
        }
        to[1] += to[0] * (stop - first) * LANES;
        for (int lane = 0; lane < LANES; lane++) {
            to[1] += (uint64_t)totals[lane] * LANES - (uint64_t)sums[lane] * lane;
            to[0] += sums[lane];
        }
        to[0] %= modulus, to[1] %= modulus;
    }
    for (Index i = turns * size * LANES; i < length; i += size)
        to[1] += to[0] +=
            size == 1 ? bytes[i] : bytes[i] << 8 | (i + 1 < length ? bytes[i + 1] : 0);
    to[0] %= modulus, to[1] %= modulus;
}

WIDE void add_bytes(const uint8_t *bytes, Index length, uint64_t *sums)
{
    add_words(bytes, length, 1, 65521, sums);
}

WIDE void add_pairs(const uint8_t *bytes, Index length, uint64_t *sums)
{
    add_words(bytes, length, 2, 65535, sums);
}

uint32_t adler_checksum(const uint8_t *bytes, Index length)
{
    uint64_t sums[2] = {1, 0};
    add_bytes(bytes, length, sums);
    return sums[1] << 16 | sums[0];
}

FUNCTION(fletcher_sums)
{
    TAKE("b1");
    uint64_t sums[2] = {0, 0};
    add_pairs(a[0].data, a[0].shape[0], sums);
    return Py_BuildValue("ii", (int)sums[0], (int)sums[1]);
}

PyMethodDef checking_methods[] = {METHOD(is_plainly_good), METHOD(fletcher_sums), {0}};
