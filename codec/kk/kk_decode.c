/*
 * Decodes KK (section II).
 *
 * While the trusted part of the received space is not inside one codeword, some stripe shows it.
 * The printed decoder is run on that stripe alone, and only what agrees with its answer stays
 * trusted. Each round loses at least one error and nothing of the codeword, so t errors take at
 * most t rounds, and then linear algebra solves every stripe.
 */
#include "codec/kk/kk.h"

#include <string.h>

static void swap_rows(struct kk *kk, size_t a, size_t b)
{
    if (a == b)
        return;
    memcpy(kk->spare_row, kk_row(kk, a), kk->stride);
    memcpy(kk_row(kk, a), kk_row(kk, b), kk->stride);
    memcpy(kk_row(kk, b), kk->spare_row, kk->stride);
}

/* Brings `width` columns to reduced echelon form. Returns how many rows are not zero in them. */
static size_t eliminate(struct kk *kk, size_t first, size_t width)
{
    const struct ss_field *field = kk->F->base;
    size_t pivots = 0;

    for (size_t column = first; column < first + width; column++) {
        size_t i = pivots;

        while (i < kk->rank && kk_row(kk, i)[column] == 0)
            i++;
        if (i == kk->rank)
            continue;
        swap_rows(kk, pivots, i);

        uint8_t *pivot = kk_row(kk, pivots);
        if (pivot[column] != 1)
            ss_scale(field, pivot, pivot, ss_inv(field, pivot[column]), kk->stride);
        for (i = 0; i < kk->rank; i++)
            if (i != pivots && kk_row(kk, i)[column])
                ss_add_scaled(field, kk_row(kk, i), pivot, kk_row(kk, i)[column], kk->stride);
        pivots++;
    }
    return pivots;
}

/* A packet's first n symbols are the coordinates of x on the alpha_i, and so its coefficients. */
static void read_x(const struct kk *kk, uint8_t *x, size_t row)
{
    memcpy(x, kk_row(kk, row), kk->n);
    memset(x + kk->n, 0, kk->m - kk->n);
}

static void read_y(const struct kk *kk, uint8_t *y, size_t row, size_t stripe)
{
    const uint8_t *band = kk_row(kk, row) + kk->n;

    for (size_t c = 0; c < kk->m; c++)
        y[c] = band[c * kk->stripes + stripe];
}

/* The printed decoder: interpolate Q_0(X) + Q_1(Y), then divide to solve Q_0 + Q_1 o f = 0. */
static bool decode_stripe(struct kk *kk, size_t stripe, size_t omega)
{
    for (size_t i = 0; i < kk->rank; i++) {
        read_x(kk, kk->points + 2 * i * kk->m, i);
        read_y(kk, kk->points + (2 * i + 1) * kk->m, i, stripe);
    }

    struct ss_lin *Q = ss_koetter_interpolate(kk->koetter, kk->points, kk->rank, omega);
    memset(kk->f.a, 0, kk->k * kk->m);
    return ss_lin_divide_right(kk->F, &kk->f, &Q[0], &Q[1]) && Q[0].terms == 0 &&
           kk->f.terms <= kk->k;
}

/* Keeps the combinations of the trusted rows in which y = f(x) holds for this stripe. */
static void keep_agreeing(struct kk *kk, size_t stripe)
{
    size_t misfit = kk->n + kk->band;

    ss_kk_evaluate(kk, kk->codeword, kk->m, kk->f.a, 1);
    for (size_t i = 0; i < kk->rank; i++) {
        uint8_t *row = kk_row(kk, i);

        read_y(kk, row + misfit, i, stripe);
        for (size_t j = 0; j < kk->n; j++)
            if (row[j])
                ss_add_scaled(kk->F->base, row + misfit, kk->codeword + j * kk->m, row[j], kk->m);
    }

    size_t wrong = eliminate(kk, misfit, kk->m);
    kk->rank -= wrong;
    memmove(kk->rows, kk_row(kk, wrong), kk->rank * kk->stride);
}

/* True, with kk->message, if the trusted rows lie in one codeword. Otherwise names a stripe. */
static bool solve(struct kk *kk, size_t *stripe)
{
    size_t points = eliminate(kk, 0, kk->n);

    if (points < kk->rank) { /* no codeword has x = 0 and y != 0 */
        *stripe = ss_first_nonzero(kk_row(kk, points) + kk->n, kk->band) % kk->stripes;
        return false;
    }
    if (points == kk->n)
        return ss_kk_solve(kk, &kk->alphas, stripe);

    for (size_t i = 0; i < points; i++)
        read_x(kk, kk->nodes.values + i * kk->m, i);
    ss_kk_prepare(kk, &kk->nodes, points);
    return ss_kk_solve(kk, &kk->nodes, stripe);
}

/* Looks for the one codeword that shares omega dimensions or more with the received space. */
static bool find_codeword(struct kk *kk, const struct ss_subspace *received, size_t omega)
{
    size_t stripe = 0;

    kk->rank = received->rank;
    ss_subspace_echelon(received, kk->rows, kk->stride, NULL);
    while (kk->rank >= omega) {
        if (solve(kk, &stripe))
            return true;
        if (!decode_stripe(kk, stripe, omega))
            break;
        keep_agreeing(kk, stripe);
    }
    return false;
}

struct ss_outcome ss_kk_decode(struct ss_code *code, const struct ss_decoding *decoding)
{
    struct kk *kk = code->state;
    unsigned n = code->params.n;
    unsigned d = decoding->received->rank;
    unsigned omega = (d + (unsigned)kk->k + 1) / 2;
    struct ss_outcome outcome = {.verdict = SS_UNDECODED, .missing = n, .method = "unique"};

    if (d < kk->k)
        return outcome;
    if (omega <= n && find_codeword(kk, decoding->received, omega)) {
        unsigned shared = (unsigned)kk->rank;
        const struct ss_candidate candidate = {kk->message, n - shared, d - shared};

        outcome.list = 1;
        if (decoding->offer(decoding->context, &candidate))
            return (struct ss_outcome){SS_DECODED, n - shared, d - shared, 1, 0, outcome.method};
    }

    /* The true codeword shares fewer than omega dimensions, and the others are errors. */
    outcome.errors = d - (omega <= n ? omega - 1 : n);
    if (outcome.errors > (unsigned)code->shape.radius)
        outcome.verdict = SS_PAST_LIMIT;
    return outcome;
}
