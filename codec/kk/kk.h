/*
 * The code of Koetter and Kschischang, `stripes` times side by side. Private to this folder.
 *
 * F = GF(q^m) has the modulus of ss_ext_new(), and alpha_i = x^i. A `band` is one element of F for
 * each stripe, laid out as m rows of `stripes` symbols: coefficient c of stripe s is symbol
 * c * stripes + s. A message is k bands, the coefficients of f from that of X up. Row i of its
 * codeword is the i-th unit vector of length n, then the band f(alpha_i).
 */
#ifndef CODEC_KK_KK_H
#define CODEC_KK_KK_H

#include "codec/ext/koetter.h"
#include "codec/family.h"

/*
 * What Newton's interpolation needs to know of up to n independent points x_0, x_1, ... of F.
 * N_t is the monic linearized polynomial of q-degree t that vanishes on the first t of them.
 */
struct kk_nodes {
    uint8_t *values;       /* k x n elements: N_t(x_i) for i > t, and 1 / N_t(x_t) for i = t */
    uint8_t *coefficients; /* k x k elements: those of N_t */
};

struct kk {
    size_t n, m, k, stripes;
    size_t band; /* symbols */
    struct ss_ext *F;
    uint8_t *moore;         /* k x n elements: alpha_i^[j] */
    struct kk_nodes alphas; /* made once, for generations without erasures */

    /* Scratch. */
    struct kk_nodes nodes;
    uint8_t *wide, *spare_row, *differences, *message;
    struct ss_koetter *koetter;
    uint8_t *points, *codeword;
    struct ss_lin f;

    /* The part of the received space that is still trusted. Each packet has m symbols after it. */
    uint8_t *rows;
    size_t stride, rank;
};

static inline uint8_t *kk_row(const struct kk *kk, size_t i)
{
    return kk->rows + i * kk->stride;
}

/* Writes f(alpha_i) for each i, `stride` apart, where f is k bands of `stripes` elements. */
void ss_kk_evaluate(struct kk *kk, uint8_t *out, size_t stride, const uint8_t *f, size_t stripes);

/* Completes `nodes`, whose first `count` values are the points. k <= count <= n. */
void ss_kk_prepare(struct kk *kk, struct kk_nodes *nodes, size_t count);

/*
 * Solves all stripes at once from the first k rows, whose x are the points of `nodes`. If the other
 * rows agree, writes kk->message and returns true. Otherwise names a stripe in which one does not.
 */
bool ss_kk_solve(struct kk *kk, const struct kk_nodes *nodes, size_t *stripe);

struct ss_outcome ss_kk_decode(struct ss_code *code, const struct ss_decoding *decoding);

#endif
