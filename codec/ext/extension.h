/*
 * The extension field F = GF(q^N) = GF(q)[x] / P.
 *
 * An element is N symbols, the coefficient of 1 first, and a run of elements is those one after
 * the other. y^[j] stands for y^(q^j). The field holds scratch memory, so it serves one thread at
 * a time. The arithmetic allocates nothing.
 */
#ifndef CODEC_EXT_EXTENSION_H
#define CODEC_EXT_EXTENSION_H

#include "codec/field.h"

enum {
    SS_EXT_MAX_N = 256,
    SS_EXT_SLACK = 64, /* see ss_ext_apply() */
};

struct ss_ext {
    const struct ss_field *base;
    size_t N;
    size_t tail;             /* P = x^N + p(x), and p has this many coefficients */
    uint8_t p[SS_EXT_MAX_N]; /* zero past `tail` */

    /* N x N matrices for ss_ext_apply(): y -> y^[1], y -> y^[-1], and the last ss_ext_times(). */
    uint8_t *frobenius, *root, *times;
};

/*
 * 1 <= N <= SS_EXT_MAX_N, and `base` must outlive the field. Release it with free(). NULL if memory
 * runs out. P is part of the wire format of `kk`, and is the same in every release:
 *  - x^N + g if N divides q - 1. Frobenius then only scales each power of x.
 *  - Otherwise the first irreducible x^N + p_i(x), i = 1, 2, ..., where the coefficients of p_i are
 *    the lowest base-q digits, N at most, of 0x9E3779B1 * i mod 2^32.
 */
struct ss_ext *ss_ext_new(const struct ss_field *base, size_t N);

bool ss_ext_is_zero(const struct ss_ext *F, const uint8_t *a);

/* dst += src, for runs of `count` elements that do not overlap. */
void ss_ext_add(const struct ss_ext *F, uint8_t *dst, const uint8_t *src, size_t count);

/* In these four, `out` may be an input. */
void ss_ext_mul(const struct ss_ext *F, uint8_t *out, const uint8_t *a, const uint8_t *b);
bool ss_ext_inv(const struct ss_ext *F, uint8_t *out, const uint8_t *a); /* false for zero */
void ss_ext_frobenius(const struct ss_ext *F, uint8_t *out, const uint8_t *a, size_t j); /* a^[j] */
void ss_ext_root(const struct ss_ext *F, uint8_t *out, const uint8_t *a, size_t j); /* a^[-j] */

/* The matrix of y -> c * y, valid until the next call. It pays off from a few elements up. */
const uint8_t *ss_ext_times(struct ss_ext *F, const uint8_t *c);

/*
 * Maps a run by a GF(q)-linear map, into `out` or onto it. The two runs must not overlap. A map is
 * the images of 1, x, x^2 and so on, followed by SS_EXT_SLACK symbols of any value.
 */
void ss_ext_apply(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *run,
                  size_t count);
void ss_ext_apply_add(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *run,
                      size_t count);

/*
 * Many elements that meet the same factors are faster side by side: N rows of `count` symbols, row
 * i holding their coefficients of x^i. A `wide` sum has 2N - 1 such rows, so that products are
 * reduced once, when all are in. The cost of a product grows with the nonzero symbols of `c`.
 */
void ss_ext_wide_add(const struct ss_ext *F, uint8_t *wide, const uint8_t *c, const uint8_t *rows,
                     size_t count);

/* Leaves the sum in the first N rows, and junk in the others. */
void ss_ext_wide_reduce(const struct ss_ext *F, uint8_t *wide, size_t count);

/* Writes a normal basis: the N elements gamma^[0] to gamma^[N - 1]. False if memory runs out. */
bool ss_ext_normal_basis(const struct ss_ext *F, uint8_t *basis);

#endif
