/* Builds GF(q^N): its modulus, its Frobenius maps and a normal basis. */
#include "codec/ext/extension.h"

#include "codec/subspace.h"

#include <stdlib.h>
#include <string.h>

/* Odd, so its multiples take every value, and near 2^32 / phi, so they do it in no useful order. */
static const uint32_t SCATTER = 0x9E3779B1;

/* a = a^q, by squaring. It needs no Frobenius matrix. */
static void raise_to_q(const struct ss_ext *F, uint8_t *a)
{
    uint8_t wide[2 * SS_EXT_MAX_N];

    for (unsigned bit = 0; bit < F->base->bits; bit++) {
        for (size_t i = 0; i < F->N; i++) {
            wide[2 * i] = ss_mul(F->base, a[i], a[i]);
            wide[2 * i + 1] = 0;
        }
        ss_ext_wide_reduce(F, wide, 1);
        memcpy(a, wide, F->N);
    }
}

/* Ben-Or's test: x^[i] - x is the product of the irreducibles whose degree divides i. */
static bool modulus_is_irreducible(const struct ss_ext *F)
{
    uint8_t power[SS_EXT_MAX_N] = {0, 1};
    uint8_t difference[SS_EXT_MAX_N];

    for (size_t i = 1; 2 * i <= F->N; i++) {
        raise_to_q(F, power);
        memcpy(difference, power, sizeof power);
        difference[1] ^= 1;
        if (!ss_ext_inv(F, difference, difference))
            return false;
    }
    return true;
}

static void choose_modulus(struct ss_ext *F)
{
    const struct ss_field *base = F->base;
    size_t digits = 32 / base->bits;
    uint32_t word = 0;

    if ((base->q - 1) % F->N == 0) {
        F->tail = 1;
        F->p[0] = base->exp[1 % (base->q - 1)];
        return;
    }
    F->tail = F->N < digits ? F->N : digits;
    do {
        word += SCATTER;
        for (size_t i = 0; i < F->tail; i++)
            F->p[i] = (uint8_t)((word >> (i * base->bits)) & (base->q - 1));
    } while (!modulus_is_irreducible(F));
}

/* The matrix of the automorphism that takes x to `image`: row i is image^i. */
static void write_automorphism(struct ss_ext *F, uint8_t *map, const uint8_t *image)
{
    const uint8_t *times_image = ss_ext_times(F, image);

    map[0] = 1;
    for (size_t i = 1; i < F->N; i++)
        ss_ext_apply(F, map + i * F->N, times_image, map + (i - 1) * F->N, 1);
}

struct ss_ext *ss_ext_new(const struct ss_field *base, size_t N)
{
    struct ss_ext *F = calloc(1, sizeof *F + 3 * N * N + SS_EXT_SLACK);
    const uint8_t x[SS_EXT_MAX_N] = {0, 1};
    uint8_t image[SS_EXT_MAX_N] = {0, 1};

    if (!F)
        return NULL;
    F->base = base;
    F->N = N;
    F->frobenius = (uint8_t *)(F + 1);
    F->root = F->frobenius + N * N;
    F->times = F->root + N * N;
    choose_modulus(F);

    raise_to_q(F, image);
    write_automorphism(F, F->frobenius, image);
    ss_ext_frobenius(F, image, x, N - 1);
    write_automorphism(F, F->root, image);
    return F;
}

/* Writes the conjugates of basis[0] after it, for as long as they are independent. */
static bool is_normal(const struct ss_ext *F, uint8_t *basis, struct ss_subspace *span)
{
    ss_subspace_clear(span);
    for (uint8_t *conjugate = basis; ss_subspace_add(span, conjugate); conjugate += F->N) {
        if (span->rank == F->N)
            return true;
        ss_ext_frobenius(F, conjugate + F->N, conjugate, 1);
    }
    return false;
}

bool ss_ext_normal_basis(const struct ss_ext *F, uint8_t *basis)
{
    struct ss_subspace *span = ss_subspace_new(F->base, F->N, (unsigned)F->N);
    uint32_t state = 0;

    if (!span)
        return false;
    /* A good share of all elements is normal, so a few scattered guesses find one. */
    do {
        for (size_t i = 0; i < F->N; i++) {
            state = state * SCATTER + 1;
            basis[i] = (uint8_t)(state >> (32 - F->base->bits));
        }
    } while (!is_normal(F, basis, span));
    free(span);
    return true;
}
