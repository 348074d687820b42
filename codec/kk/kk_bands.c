/*
 * Evaluation and interpolation of all stripes at once.
 *
 * Both are sums of bands times elements of F. If m divides q - 1 and the points are the alpha_i,
 * each of those elements is a single term c x^i, and a product costs one pass instead of m.
 */
#include "codec/kk/kk.h"

#include <string.h>

/* Starts a sum of bands that are `stripes` wide, from `band` or else from zero. */
static void begin(struct kk *kk, const uint8_t *band, size_t stripes)
{
    size_t given = band ? kk->m * stripes : 0;

    if (band)
        memcpy(kk->wide, band, given);
    memset(kk->wide + given, 0, (2 * kk->m - 1) * stripes - given);
}

static const uint8_t *finish(struct kk *kk, size_t stripes)
{
    ss_ext_wide_reduce(kk->F, kk->wide, stripes);
    return kk->wide;
}

void ss_kk_evaluate(struct kk *kk, uint8_t *out, size_t stride, const uint8_t *f, size_t stripes)
{
    size_t band = kk->m * stripes;

    for (size_t i = 0; i < kk->n; i++) {
        begin(kk, NULL, stripes);
        for (size_t j = 0; j < kk->k; j++)
            ss_ext_wide_add(kk->F, kk->wide, kk->moore + (j * kk->n + i) * kk->m, f + j * band,
                            stripes);
        memcpy(out + i * stride, finish(kk, stripes), band);
    }
}

static uint8_t *value(const struct kk *kk, const struct kk_nodes *nodes, size_t t, size_t i)
{
    return nodes->values + (t * kk->n + i) * kk->m;
}

static uint8_t *coefficient(const struct kk *kk, const struct kk_nodes *nodes, size_t t, size_t j)
{
    return nodes->coefficients + (t * kk->k + j) * kk->m;
}

void ss_kk_prepare(struct kk *kk, struct kk_nodes *nodes, size_t count)
{
    struct ss_ext *F = kk->F;
    uint8_t factor[SS_EXT_MAX_N];

    memset(nodes->coefficients, 0, kk->k * kk->k * kk->m);
    nodes->coefficients[0] = 1;
    for (size_t t = 0;; t++) {
        uint8_t *pivot = value(kk, nodes, t, t);

        ss_ext_frobenius(F, factor, pivot, 1);
        ss_ext_inv(F, pivot, pivot);
        if (t + 1 == kk->k)
            return;

        /* N_(t+1) = N_t^q - N_t(x_t)^(q-1) N_t */
        ss_ext_mul(F, factor, factor, pivot);
        const uint8_t *scale = ss_ext_times(F, factor);
        const uint8_t *values = value(kk, nodes, t, t + 1);
        const uint8_t *N_t = coefficient(kk, nodes, t, 0);

        ss_ext_apply(F, value(kk, nodes, t + 1, t + 1), scale, values, count - t - 1);
        ss_ext_apply_add(F, value(kk, nodes, t + 1, t + 1), F->frobenius, values, count - t - 1);
        ss_ext_apply(F, coefficient(kk, nodes, t + 1, 0), scale, N_t, t + 1);
        ss_ext_apply_add(F, coefficient(kk, nodes, t + 1, 1), F->frobenius, N_t, t + 1);
    }
}

/* Newton writes f as the sum of d_t N_t. This is what the first `terms` of it leave of row i's y.
 */
static const uint8_t *remainder_at(struct kk *kk, const struct kk_nodes *nodes, size_t i,
                                   size_t terms)
{
    begin(kk, kk_row(kk, i) + kk->n, kk->stripes);
    for (size_t t = 0; t < terms; t++)
        ss_ext_wide_add(kk->F, kk->wide, value(kk, nodes, t, i), kk->differences + t * kk->band,
                        kk->stripes);
    return finish(kk, kk->stripes);
}

bool ss_kk_solve(struct kk *kk, const struct kk_nodes *nodes, size_t *stripe)
{
    for (size_t t = 0; t < kk->k; t++) {
        uint8_t *d_t = kk->differences + t * kk->band;

        memcpy(d_t, remainder_at(kk, nodes, t, t), kk->band);
        begin(kk, NULL, kk->stripes);
        ss_ext_wide_add(kk->F, kk->wide, value(kk, nodes, t, t), d_t, kk->stripes);
        memcpy(d_t, finish(kk, kk->stripes), kk->band);
    }
    for (size_t i = kk->k; i < kk->rank; i++) {
        size_t misfit = ss_first_nonzero(remainder_at(kk, nodes, i, kk->k), kk->band);

        if (misfit < kk->band) {
            *stripe = misfit % kk->stripes;
            return false;
        }
    }
    for (size_t j = 0; j < kk->k; j++) {
        begin(kk, kk->differences + j * kk->band, kk->stripes);
        for (size_t t = j + 1; t < kk->k; t++)
            ss_ext_wide_add(kk->F, kk->wide, coefficient(kk, nodes, t, j),
                            kk->differences + t * kk->band, kk->stripes);
        memcpy(kk->message + j * kk->band, finish(kk, kk->stripes), kk->band);
    }
    return true;
}
