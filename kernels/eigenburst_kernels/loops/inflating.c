/* Inflate several zlib streams (RFC 1950 and 1951) side by side. The twin is in `inflating.py`.
 *
 * Strain hardly compresses, so its streams are nearly all literal bytes. Each literal's code must
 * be looked up before the next can be found, and that wait sets the pace of any decoder of one
 * stream. Here the waits of several streams overlap. */

#include "loops.h"

enum { STREAMS = 4, QUICK_BITS = 10, QUICK = 1 << QUICK_BITS, LONGEST = 15, BURST = 5 };
enum { END = 256, LITERALS = 288, DISTANCES = 32 };
/* The most that one turn may read and write beyond the limits, which are checked between turns. */
enum { READ_SLACK = 64, WRITE_SLACK = 288 };

typedef struct {
    uint16_t quick[QUICK]; /* A symbol times 16, plus the length of its code; or 0 if longer. */
    uint16_t counts[LONGEST + 1], sorted[LITERALS];
} Code;

typedef struct {
    const uint8_t *in;
    uint8_t *out, *first, *limit;
    size_t at, end; /* In bits. */
    int is_last;
    int64_t *length;
    uint32_t literals[QUICK]; /* Its bytes: the length of the code, the literal, 0, 1. Or 0. */
    Code lengths, distances;
} Stream;

INLINE int is_within_limits(const Stream *s)
{
    return (s->at <= s->end) & (s->out <= s->limit);
}

/* The next 57 bits or more. */
INLINE uint64_t peek(const Stream *s, size_t at)
{
    uint64_t bits;
    memcpy(&bits, s->in + at / 8, 8);
    return (PY_BIG_ENDIAN ? __builtin_bswap64(bits) : bits) >> at % 8;
}

INLINE unsigned take_bits(Stream *s, int count)
{
    s->at += count;
    return peek(s, s->at - count) & ((1u << count) - 1);
}

/* −1 if the bits are no code. */
INLINE int take_symbol(Stream *s, const Code *code)
{
    uint64_t bits = peek(s, s->at);
    unsigned entry = code->quick[bits % QUICK];
    if (entry) {
        s->at += entry % 16;
        return entry / 16;
    }
    for (int length = 1, rank = 0, before = 0; length <= LONGEST; length++, bits /= 2) {
        rank = 2 * rank + bits % 2;
        if (rank < code->counts[length]) {
            s->at += length;
            return code->sorted[before + rank];
        }
        rank -= code->counts[length], before += code->counts[length];
    }
    return -1;
}

/* From the length of each symbol's code. Gives 0 if there are too many short ones. */
INLINE int make_code(Code *code, const uint8_t *lengths, int symbols)
{
    int starts[LONGEST + 1], room = 1, sorted = 0;
    memset(code->counts, 0, sizeof code->counts);
    for (int symbol = 0; symbol < symbols; symbol++)
        code->counts[lengths[symbol]]++;
    for (int length = 1; length <= LONGEST; length++) {
        if ((room = 2 * room - code->counts[length]) < 0)
            return 0;
        starts[length] = sorted, sorted += code->counts[length];
    }
    for (int symbol = 0; symbol < symbols; symbol++)
        if (lengths[symbol])
            code->sorted[starts[lengths[symbol]]++] = symbol;
    /* The table doubles with each length. Codes come highest bit first, so they count backwards. */
    unsigned reversed = 0;
    const uint16_t *next = code->sorted;
    code->quick[0] = 0;
    for (int length = 1; length <= QUICK_BITS; length++) {
        unsigned half = 1u << (length - 1);
        memcpy(code->quick + half, code->quick, half * sizeof *code->quick);
        for (int i = 0; i < code->counts[length]; i++) {
            code->quick[reversed] = 16 * *next++ + length;
            unsigned carry = 0x80000000u >> __builtin_clz((reversed ^ (2 * half - 1)) | 1);
            reversed = (reversed & (carry - 1)) | carry;
        }
    }
    return 1;
}

/* The lengths of the codes of a block that brings its own, which are themselves coded. */
INLINE int take_lengths(Stream *s, uint8_t *lengths, int count)
{
    static const uint8_t order[] = {
        16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
    };
    uint8_t own[sizeof order] = {0};
    for (int i = 0, given = 4 + take_bits(s, 4); i < given; i++)
        own[order[i]] = take_bits(s, 3);
    if (!make_code(&s->distances, own, sizeof own))
        return 0;
    for (int i = 0; i < count;) {
        int symbol = s->at > s->end ? -1 : take_symbol(s, &s->distances);
        if (symbol < 0 || (symbol == 16 && !i))
            return 0;
        if (symbol < 16) {
            lengths[i++] = symbol;
            continue;
        }
        int times = symbol == 18 ? 11 + take_bits(s, 7) : 3 + take_bits(s, symbol - 14);
        if (times > count - i)
            return 0;
        memset(lengths + i, symbol == 16 ? lengths[i - 1] : 0, times);
        i += times;
    }
    return 1;
}

/* The stream ends with the checksum of its output, highest byte first. */
static void finish(Stream *s)
{
    size_t at = (s->at + 7) / 8;
    if (8 * at + 32 != s->end || s->out > s->limit)
        return;
    const uint8_t *sum = s->in + at;
    uint32_t stated = (uint32_t)sum[0] << 24 | sum[1] << 16 | sum[2] << 8 | sum[3];
    if (stated == adler_checksum(s->first, s->out - s->first))
        *s->length = s->out - s->first;
}

/* Go on to the next block that has codes. Gives 0 if there is none, or if the stream is unsound. */
WIDE int next_block(Stream *s)
{
    unsigned kind = 0;
    while (!kind) {
        if (s->is_last || s->at > s->end)
            return finish(s), 0;
        s->is_last = take_bits(s, 1), kind = take_bits(s, 2);
        if (kind)
            break;
        s->at = (s->at + 7) / 8 * 8;
        size_t length = take_bits(s, 16), check = take_bits(s, 16);
        if (length + check != 0xffff || s->at + 8 * length > s->end)
            return 0;
        if ((Index)length > s->limit - s->out)
            return 0;
        memcpy(s->out, s->in + s->at / 8, length);
        s->out += length, s->at += 8 * length;
    }
    uint8_t lengths[LITERALS + DISTANCES];
    int literals = LITERALS, distances = DISTANCES;
    if (kind == 1)
        for (int i = 0; i < LITERALS + DISTANCES; i++)
            lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < LITERALS ? 8 : 5;
    else {
        literals = 257 + take_bits(s, 5), distances = 1 + take_bits(s, 5);
        if (kind != 2 || !take_lengths(s, lengths, literals + distances))
            return 0;
    }
    if (!make_code(&s->lengths, lengths, literals))
        return 0;
    for (int i = 0; i < QUICK; i++) {
        uint32_t entry = s->lengths.quick[i];
        s->literals[i] = entry - 1 < 16 * END - 1 ? entry % 16 | entry / 16 << 8 | 1 << 24 : 0;
    }
    return make_code(&s->distances, lengths + literals, distances);
}

/* Some literals of each stream, with no branch to guess wrong: anything else takes no bits, and so
 * holds its stream up. Gives a bit for each stream that was held up, or has passed its limits. */
INLINE unsigned take_literals(Stream *all)
{
    uint64_t bits[STREAMS];
    uint32_t totals[STREAMS] = {0};
    uint8_t *out[STREAMS];
    unsigned held = 0;
    for (int k = 0; k < STREAMS; k++)
        bits[k] = peek(all + k, all[k].at), out[k] = all[k].out;
    PRAGMA(GCC unroll 8)
    for (int i = 0; i < BURST; i++)
        for (int k = 0; k < STREAMS; k++) {
            uint32_t entry = all[k].literals[bits[k] % QUICK];
            bits[k] >>= entry % 64, totals[k] += entry, out[k][i] = entry >> 8;
        }
    for (int k = 0; k < STREAMS; k++) {
        unsigned count = totals[k] >> 24;
        all[k].at += totals[k] & 255, all[k].out = out[k] + count;
        held |= ((count < BURST) | !is_within_limits(all + k)) << k;
    }
    return held;
}

/* Any one symbol. Gives 0 if the stream has ended or is unsound. */
INLINE int take_any(Stream *s)
{
    int symbol = take_symbol(s, &s->lengths);
    if (symbol == END)
        return next_block(s);
    if (symbol < END) {
        *s->out++ = symbol;
        return symbol >= 0;
    }
    int rank = symbol - END - 1, extra = rank / 4 - 1;
    Index length = rank < 8 ? 3 + rank : 258;
    if (rank >= 8 && rank < 28)
        length = 3 + ((4 + rank % 4) << extra) + take_bits(s, extra);
    int far = take_symbol(s, &s->distances);
    if (rank > 28 || far < 0 || far > 29)
        return 0;
    extra = MAX(far / 2 - 1, 0);
    Index distance = 1 + (far < 2 ? far : (2 + far % 2) << extra) + take_bits(s, extra);
    uint8_t *out = s->out;
    if (distance > out - s->first)
        return 0;
    s->out += length;
    if (distance >= 8)
        for (Index i = 0; i < length; i += 8)
            memcpy(out + i, out + i - distance, 8);
    else
        for (Index i = 0; i < length; i++)
            out[i] = out[i - distance];
    return 1;
}

/* A stream that has ended goes through the motions, with no literals to take. */
static void stop(Stream *s)
{
    memset(s->literals, 0, sizeof s->literals);
    s->at = 0, s->out = s->limit;
}

/* `running` has a bit for each stream. */
WIDE void inflate_streams(Stream *all, unsigned running)
{
    while (running)
        for (unsigned held = take_literals(all) & running; held; held &= held - 1) {
            Stream *s = all + __builtin_ctz(held);
            if (!(is_within_limits(s) && take_any(s) && is_within_limits(s)))
                stop(s), running ^= held & -held;
        }
}

static int has_header(Stream *s)
{
    unsigned method = take_bits(s, 8), flags = take_bits(s, 8);
    int is_deflate = method % 16 == 8 && method / 16 <= 7;
    return is_deflate && (256 * method + flags) % 31 == 0 && !(flags & 32);
}

FUNCTION(inflate_rows)
{
    TAKE("b2 q1! b2!");
    Index rows = a[0].shape[0];
    int64_t *lengths = a[1].data;
    REQUIRE(a[1].shape[0] == rows && a[2].shape[0] == rows && a[2].shape[1] >= WRITE_SLACK);
    for (Index row = 0; row < rows; row++)
        REQUIRE(lengths[row] >= 0 && lengths[row] <= a[0].shape[1] - READ_SLACK);
    Stream *all = PyMem_Malloc(STREAMS * sizeof *all);
    if (!all)
        return PyErr_NoMemory();
    uint8_t spare[BURST];
    Py_BEGIN_ALLOW_THREADS
    for (Index first = 0; first < rows; first += STREAMS) {
        unsigned running = 0;
        for (int k = 0; k < STREAMS; k++) {
            Index row = MIN(first + k, rows - 1);
            Stream *s = all + k;
            s->in = ROW(uint8_t, a[0], row), s->out = s->first = ROW(uint8_t, a[2], row);
            s->limit = s->first + a[2].shape[1] - WRITE_SLACK;
            if (row < first + k) {
                s->limit = spare, stop(s);
                continue;
            }
            s->at = s->is_last = 0, s->end = 8 * lengths[row];
            *(s->length = lengths + row) = -1;
            if (has_header(s) && next_block(s) && is_within_limits(s))
                running |= 1 << k;
            else
                stop(s);
        }
        inflate_streams(all, running);
    }
    Py_END_ALLOW_THREADS
    PyMem_Free(all);
    Py_RETURN_NONE;
}

PyMethodDef inflating_methods[] = {METHOD(inflate_rows), {0}};
