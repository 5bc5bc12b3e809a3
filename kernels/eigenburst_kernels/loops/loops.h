/* What all the loops share: their arguments, and the choice of instructions. */

#pragma once

#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* One build serves every processor: the loader picks the widest version that this one can run. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"))) static
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default"))) static
#else
#define WIDE static
#endif

#define INLINE __attribute__((always_inline)) static inline
#define SIMD(clauses) PRAGMA(omp simd clauses)
#define PRAGMA(words) _Pragma(#words)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

typedef Py_ssize_t Index;

/* The greatest of some sizes is taken on their bits, where a NaN counts as the greatest of all. */
INLINE uint32_t size_bits(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, 4);
    return bits & 0x7fffffff;
}

/* An array, or a number. `row` is the bytes from one index of the first axis to the next. */
typedef struct {
    void *data;
    Index shape[3], row;
    char type;
    Index integer;
    double real;
} Argument;

#define ROW(type, array, index) ((type *)((char *)(array).data + (index) * (array).row))

/* Fill `taken` from a call, or give 0 if the arguments are not of these kinds.
 *
 * `kinds` has a word for each argument: `n` for an integer, `x` for a real number, or an array's
 * allowed types, its number of axes, and `!` if it is written to. The types are b (bytes),
 * q (int64), f and d (float32 and 64), and c and z (complex64 and 128). Only the first axis of
 * several may have a stride. The caller holds the arrays until the loop is done. */
int take(PyObject *const *given, Index count, const char *kinds, Argument *taken);

PyObject *call_twin(PyObject *module, const char *name, PyObject *const *given, Index count);

uint32_t adler_checksum(const uint8_t *bytes, Index length);

/* Start a Python function, with its arguments in `a`. */
#define FUNCTION(name) static PyObject *name(PyObject *module, PyObject *const *given, Index count)
#define TAKE(kinds)                     \
    Argument a[12];                     \
    if (!take(given, count, kinds, a))  \
    return call_twin(module, __func__, given, count)
#define REQUIRE(condition) \
    if (!(condition))      \
    return PyErr_Format(PyExc_ValueError, "%s: needs %s", __func__, #condition)
#define METHOD(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}
