/*
 * The paper recurses once for each coefficient. Here a descent goes on in place, and the equation
 * is copied only where H has a second root. Each such fork lowers the degree of H below it, so no
 * more than L equations are ever held.
 */
#include "codec/textbook/lrr.h"

#include <stdlib.h>
#include <string.h>

struct ss_lrr {
    const struct ss_ext *F;
    size_t L, k, omega;
    size_t part_size, equation_size; /* bytes of one Q_l, padded to omega terms, and of all */
    uint8_t *u;                      /* the coefficients chosen so far */
    uint8_t *spare;                  /* one Q_l */
    uint8_t *equations;
    uint8_t *roots;
    size_t count;
};

struct ss_lrr *ss_lrr_new(const struct ss_ext *F, size_t L, size_t k, size_t omega)
{
    size_t part_size = omega * F->N;
    size_t equation_size = (L + 1) * part_size;
    struct ss_lrr *lrr = malloc(sizeof *lrr + k + part_size + L * equation_size);

    if (!lrr)
        return NULL;
    *lrr = (struct ss_lrr){F, L, k, omega, part_size, equation_size, .u = (uint8_t *)(lrr + 1)};
    lrr->spare = lrr->u + k;
    lrr->equations = lrr->spare + part_size;
    return lrr;
}

void ss_lrr_free(struct ss_lrr *lrr)
{
    free(lrr);
}

static uint8_t *part(const struct ss_lrr *lrr, uint8_t *Q, size_t l)
{
    return Q + l * lrr->part_size;
}

static bool divisible_by_Xq(const struct ss_lrr *lrr, uint8_t *Q)
{
    for (size_t l = 0; l <= lrr->L; l++)
        if (!ss_ext_is_zero(lrr->F, part(lrr, Q, l)))
            return false;
    return true;
}

/* Replaces each Q_l by the polynomial whose q-th power it is. */
static void take_qth_root(const struct ss_lrr *lrr, uint8_t *Q)
{
    const struct ss_ext *F = lrr->F;

    for (size_t l = 0; l <= lrr->L; l++) {
        struct ss_lin Q_l = {part(lrr, Q, l), lrr->omega};
        size_t terms = ss_lin_terms(F, &Q_l);

        if (terms == 0)
            continue;
        ss_ext_apply(F, lrr->spare, F->root, ss_lin_at(F, &Q_l, 1), terms - 1);
        memcpy(Q_l.a, lrr->spare, (terms - 1) * F->N);
        memset(ss_lin_at(F, &Q_l, terms - 1), 0, F->N);
    }
}

/* Whether H(0, c) = 0. That is the sum of c^l times the coefficient of X in Q_l (lemma 16). */
static bool H_vanishes(const struct ss_lrr *lrr, uint8_t *Q, uint8_t c)
{
    for (size_t i = 0; i < lrr->F->N; i++) {
        uint8_t sum = 0;

        for (size_t l = lrr->L + 1; l-- > 0;)
            sum = ss_mul(lrr->F->base, sum, c) ^ part(lrr, Q, l)[i];
        if (sum)
            return false;
    }
    return true;
}

/* Y -> Y + cX. As cX commutes with Y (lemma 1), this is Horner's rule, L times over. */
static void substitute_sum(const struct ss_lrr *lrr, uint8_t *Q, uint8_t c)
{
    for (size_t done = 0; done < lrr->L; done++)
        for (size_t l = lrr->L; l > done; l--)
            ss_add_scaled(lrr->F->base, part(lrr, Q, l - 1), part(lrr, Q, l), c, lrr->part_size);
}

/* Y -> Y^q, which turns Q_l into Q_l o X^[l]. */
static void substitute_power(const struct ss_lrr *lrr, uint8_t *Q)
{
    for (size_t l = 1; l <= lrr->L && l < lrr->omega; l++) {
        uint8_t *Q_l = part(lrr, Q, l);
        size_t shift = l * lrr->F->N;

        memmove(Q_l + shift, Q_l, lrr->part_size - shift);
        memset(Q_l, 0, shift);
    }
}

/* Takes u_lambda = c. True if there is a level below, for which Q is then ready. */
static bool choose(struct ss_lrr *lrr, uint8_t *Q, size_t lambda, uint8_t c)
{
    lrr->u[lambda] = c;
    substitute_sum(lrr, Q, c);
    if (lambda + 1 < lrr->k) {
        substitute_power(lrr, Q);
        return true;
    }
    if (ss_first_nonzero(Q, lrr->part_size) == lrr->part_size) /* Q_0 is now Q(X, cX) */
        memcpy(lrr->roots + lrr->count++ * lrr->k, lrr->u, lrr->k);
    return false;
}

static void descend(struct ss_lrr *lrr, uint8_t *Q, size_t lambda)
{
    for (;; lambda++) {
        uint8_t Z[256];
        size_t found = 0;

        while (divisible_by_Xq(lrr, Q))
            take_qth_root(lrr, Q);
        for (unsigned c = 0; c < lrr->F->base->q; c++)
            if (H_vanishes(lrr, Q, (uint8_t)c))
                Z[found++] = (uint8_t)c;

        for (size_t i = 1; i < found; i++) {
            uint8_t *copy = memcpy(Q + lrr->equation_size, Q, lrr->equation_size);

            if (choose(lrr, copy, lambda, Z[i]))
                descend(lrr, copy, lambda + 1);
        }
        if (found == 0 || !choose(lrr, Q, lambda, Z[0]))
            return;
    }
}

size_t ss_lrr_roots(struct ss_lrr *lrr, const struct ss_lin *Q, uint8_t *roots)
{
    memset(lrr->equations, 0, lrr->equation_size);
    for (size_t l = 0; l <= lrr->L; l++)
        memcpy(part(lrr, lrr->equations, l), Q[l].a, Q[l].terms * lrr->F->N);
    lrr->roots = roots;
    lrr->count = 0;
    descend(lrr, lrr->equations, 0);
    return lrr->count;
}
