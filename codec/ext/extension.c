/* Arithmetic in GF(q^N). All but the Frobenius maps holds for any modulus, irreducible or not. */
#include "codec/ext/extension.h"

#include <string.h>

enum {
    BATCH = 64, /* elements */
};

/* The number of coefficients up to the highest that is not zero. */
static size_t trimmed(const uint8_t *polynomial, size_t length)
{
    while (length > 0 && polynomial[length - 1] == 0)
        length--;
    return length;
}

bool ss_ext_is_zero(const struct ss_ext *F, const uint8_t *a)
{
    return trimmed(a, F->N) == 0;
}

void ss_ext_add(const struct ss_ext *F, uint8_t *dst, const uint8_t *src, size_t count)
{
    ss_add_scaled(F->base, dst, src, 1, count * F->N);
}

void ss_ext_wide_add(const struct ss_ext *F, uint8_t *wide, const uint8_t *c, const uint8_t *rows,
                     size_t count)
{
    for (size_t i = 0; i < F->N; i++)
        if (c[i])
            ss_add_scaled(F->base, wide + i * count, rows, c[i], F->N * count);
}

void ss_ext_wide_reduce(const struct ss_ext *F, uint8_t *wide, size_t count)
{
    /* x^N = p(x). This many top rows fold down at once without landing on themselves. */
    size_t step = F->N - F->tail + 1;

    for (size_t top = 2 * F->N - 1; top > F->N;) {
        size_t rows = top - F->N < step ? top - F->N : step;

        top -= rows;
        for (size_t i = 0; i < F->tail; i++)
            ss_add_scaled(F->base, wide + (top - F->N + i) * count, wide + top * count, F->p[i],
                          rows * count);
    }
}

void ss_ext_mul(const struct ss_ext *F, uint8_t *out, const uint8_t *a, const uint8_t *b)
{
    uint8_t wide[2 * SS_EXT_MAX_N];

    memset(wide, 0, 2 * F->N);
    ss_ext_wide_add(F, wide, a, b, 1);
    ss_ext_wide_reduce(F, wide, 1);
    memcpy(out, wide, F->N);
}

/* A step of Euclid's algorithm on P and a, with r = s * a mod P. */
struct remainder {
    size_t r_length, s_length;
    uint8_t r[SS_EXT_MAX_N + 1], s[SS_EXT_MAX_N + 1];
};

static void divide(const struct ss_field *base, struct remainder *u, const struct remainder *v)
{
    uint8_t inverse = ss_inv(base, v->r[v->r_length - 1]);

    while (u->r_length >= v->r_length) {
        size_t shift = u->r_length - v->r_length;
        uint8_t c = ss_mul(base, u->r[u->r_length - 1], inverse);

        ss_add_scaled(base, u->r + shift, v->r, c, v->r_length);
        ss_add_scaled(base, u->s + shift, v->s, c, v->s_length);
        u->r_length = trimmed(u->r, u->r_length);
        if (u->s_length < shift + v->s_length)
            u->s_length = shift + v->s_length;
    }
}

bool ss_ext_inv(const struct ss_ext *F, uint8_t *out, const uint8_t *a)
{
    struct remainder first = {.r_length = F->N + 1};
    struct remainder second = {.r_length = trimmed(a, F->N), .s_length = 1, .s = {1}};
    struct remainder *u = &first;
    struct remainder *v = &second;

    memcpy(u->r, F->p, F->N);
    u->r[F->N] = 1;
    memcpy(v->r, a, F->N);
    while (v->r_length > 1) {
        struct remainder *next = u;

        divide(F->base, next, v);
        u = v;
        v = next;
    }
    if (v->r_length == 0)
        return false;
    ss_scale(F->base, out, v->s, ss_inv(F->base, v->r[0]), F->N);
    return true;
}

const uint8_t *ss_ext_times(struct ss_ext *F, const uint8_t *c)
{
    size_t N = F->N;

    memcpy(F->times, c, N);
    for (uint8_t *row = F->times + N; row < F->times + N * N; row += N) {
        const uint8_t *above = row - N; /* times x */

        row[0] = 0;
        memcpy(row + 1, above, N - 1);
        for (size_t i = 0; i < F->tail; i++)
            row[i] ^= ss_mul(F->base, above[N - 1], F->p[i]);
    }
    return F->times;
}

static struct ss_product product_of(const struct ss_ext *F, const uint8_t *map, const uint8_t *run,
                                    size_t count)
{
    return (struct ss_product){.left = run,
                               .right = map,
                               .out_stride = F->N,
                               .left_stride = F->N,
                               .right_stride = F->N,
                               .rows = count,
                               .inner = F->N,
                               .length = F->N};
}

/* Elements shorter than the widest register are mapped 32 or 64 symbols wide, and then cut. */
static void apply_short(const struct ss_ext *F, uint8_t *out, const uint8_t *map,
                        const uint8_t *run, size_t count, bool accumulate)
{
    uint8_t wide[BATCH][SS_EXT_SLACK];
    uint8_t cut[BATCH * SS_EXT_SLACK];

    for (size_t done = 0; done < count; done += BATCH) {
        size_t rows = count - done < BATCH ? count - done : BATCH;
        struct ss_product product = product_of(F, map, run + done * F->N, rows);

        product.out = (uint8_t *)wide;
        product.out_stride = SS_EXT_SLACK;
        product.length = ss_round_up(F->N, SS_EXT_SLACK / 2);
        ss_multiply(F->base, &product);
        for (size_t i = 0; i < rows; i++)
            memcpy(cut + i * F->N, wide[i], SS_EXT_SLACK);
        if (accumulate)
            ss_ext_add(F, out + done * F->N, cut, rows);
        else
            memcpy(out + done * F->N, cut, rows * F->N);
    }
}

static void apply(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *run,
                  size_t count, bool accumulate)
{
    struct ss_product product = product_of(F, map, run, count);

    product.out = out;
    product.accumulate = accumulate;
    if (F->N < SS_EXT_SLACK)
        apply_short(F, out, map, run, count, accumulate);
    else
        ss_multiply(F->base, &product);
}

void ss_ext_apply(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *run,
                  size_t count)
{
    apply(F, out, map, run, count, false);
}

void ss_ext_apply_add(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *run,
                      size_t count)
{
    apply(F, out, map, run, count, true);
}

static void iterate(const struct ss_ext *F, uint8_t *out, const uint8_t *map, const uint8_t *a,
                    size_t times)
{
    uint8_t image[SS_EXT_MAX_N];

    memmove(out, a, F->N);
    for (size_t i = 0; i < times; i++) {
        ss_ext_apply(F, image, map, out, 1);
        memcpy(out, image, F->N);
    }
}

void ss_ext_frobenius(const struct ss_ext *F, uint8_t *out, const uint8_t *a, size_t j)
{
    iterate(F, out, F->frobenius, a, j % F->N);
}

void ss_ext_root(const struct ss_ext *F, uint8_t *out, const uint8_t *a, size_t j)
{
    iterate(F, out, F->root, a, j % F->N);
}
