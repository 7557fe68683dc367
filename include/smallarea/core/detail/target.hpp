#pragma once

#include <smallarea/version.hpp>

// What the compiler's flags mean for the library. Every header includes this one first.

// NaN marks unsampled areas and missing cells, and the vector maths depends on the order of sums.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error \
    "smallarea would give wrong numbers with -ffast-math, -Ofast, -ffinite-math-only, -funsafe-math-optimizations or /fp:fast. Add -fno-fast-math for the files that include it"
#endif

// Clang has no macro for -fassociative-math, so the blocks that it would spoil begin with this.
#if defined(__clang__) && __clang_major__ >= 12
#define SMALLAREA_EXACT_ORDER _Pragma("clang fp reassociate(off)")
#else
#define SMALLAREA_EXACT_ORDER
#endif

// The width of a SIMD register decides the layout of the kernels' data. So the kernels, and the
// functions that hold their data, go in a namespace named for it, and files that are compiled for
// different processors cannot be linked to each other's.
#if !defined(__GNUC__) || defined(SMALLAREA_NO_SIMD)
#define SMALLAREA_PACK_BYTES 8
#define SMALLAREA_TARGET simd_none
#elif defined(__AVX512F__)
#define SMALLAREA_PACK_BYTES 64
#define SMALLAREA_TARGET simd_512
#elif defined(__AVX2__)
#define SMALLAREA_PACK_BYTES 32
#define SMALLAREA_TARGET simd_256
#else
#define SMALLAREA_PACK_BYTES 16
#define SMALLAREA_TARGET simd_128
#endif

#if defined(__GNUC__)
#define SMALLAREA_NOINLINE [[gnu::noinline]]
#else
#define SMALLAREA_NOINLINE
#endif
