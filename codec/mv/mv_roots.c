/*
 * Roth and Ruckenstein's root finder, which settles one coefficient of u at each depth.
 *
 * A branch holds Q(z, u + Y) for the u that it has so far. The substitution Y -> z^depth Y is never
 * carried out: coefficient j of Q_l just counts as having the weight j + l * depth. The terms of
 * least weight make a polynomial in Y, whose roots are the choices for the next coefficient.
 */
#include "codec/mv/mv.h"

#include <string.h>

struct branch {
    uint8_t *Q; /* laid out as in struct mv_bivariate */
    uint8_t *u;
    size_t depth;
    size_t weight; /* no term weighs less */
};

struct mv_search {
    struct branch branches[MV_MAX_L]; /* Q has degree L in Y, so there are no more */
    size_t count;
    size_t omega;
    uint8_t *powers; /* x^l at l * q + x */
    uint8_t *roots;  /* the branches' u, side by side */
};

struct mv_search *ss_mv_search_new(struct ss_code *code, const struct mv *mv)
{
    struct mv_search *search = ss_code_alloc(code, sizeof *search);
    size_t q = mv->field->q;
    uint8_t *powers = ss_code_alloc(code, (mv->L + 1) * q);
    uint8_t *roots = ss_code_alloc(code, mv->L * mv->k);

    if (code->out_of_memory)
        return NULL;
    memset(powers, 1, q);
    for (size_t at = q; at < (mv->L + 1) * q; at++)
        powers[at] = ss_mul(mv->field, powers[at - q], (uint8_t)(at % q));
    search->powers = powers;
    search->roots = roots;
    for (size_t i = 0; i < mv->L; i++)
        search->branches[i].Q = ss_code_alloc(code, (mv->L + 1) * mv->n * mv->m);
    return search;
}

/* Writes the terms of least weight, and returns their degree in Y. Q must not be zero. */
static size_t lightest_terms(const struct mv *mv, struct branch *branch, uint8_t *terms)
{
    size_t omega = mv->search->omega;

    for (;; branch->weight++) {
        size_t count = 0;

        for (size_t l = 0; l <= mv->L && l * branch->depth <= branch->weight; l++) {
            terms[l] = branch->Q[l * omega + branch->weight - l * branch->depth];
            if (terms[l])
                count = l + 1;
        }
        if (count > 0)
            return count - 1;
    }
}

/* Writes the roots in GF(q) of a polynomial in Y, and returns how many there are. */
static size_t solve(const struct mv *mv, const uint8_t *terms, size_t degree, uint8_t *choices)
{
    const struct ss_field *field = mv->field;
    uint8_t values[256];
    size_t count = 0;

    if (degree == 1) {
        choices[0] = ss_div(field, terms[0], terms[1]);
        return 1;
    }
    ss_multiply(field, &(struct ss_product){.out = values,
                                            .left = terms,
                                            .right = mv->search->powers,
                                            .right_stride = field->q,
                                            .rows = 1,
                                            .inner = degree + 1,
                                            .length = field->q});
    for (size_t x = 0; x < field->q; x++)
        if (values[x] == 0)
            choices[count++] = (uint8_t)x;
    return count;
}

/*
 * Adds the rest of (Y + c z^depth)^l, times some terms of Q_l, to the Q_j below. In characteristic
 * 2 the binomial coefficient of Y^(l - i) is 1 if the bits of i are among those of l, and else 0.
 */
static void expand_power(const struct mv *mv, uint8_t *terms, size_t count, size_t l, uint8_t c,
                         size_t depth)
{
    const struct mv_search *search = mv->search;

    for (size_t i = l; i > 0; i = (i - 1) & l)
        ss_add_scaled(mv->field, terms - i * (search->omega - depth), terms,
                      search->powers[i * mv->field->q + c], count);
}

/*
 * Substitutes Y + c z^depth for Y. That keeps each term's weight, and the least weight rises by at
 * most `degree` at each further depth, so terms past a horizon can be left stale. Roots stay
 * roots; what else gets through is caught when it is encoded again.
 */
static void descend(const struct mv *mv, struct branch *branch, uint8_t c, size_t degree)
{
    size_t omega = mv->search->omega;
    size_t depth = branch->depth++;
    size_t horizon = branch->weight + degree * (mv->k - 1 - depth) + 1;

    branch->u[depth] = c;
    for (size_t l = 1; c && l <= mv->L && l * (mv->k - 1) < omega && l * depth < horizon; l++) {
        size_t first = branch->weight > l * depth ? branch->weight - l * depth : 0;
        size_t end = omega - l * (mv->k - 1);

        if (end > horizon - l * depth)
            end = horizon - l * depth;
        if (first < end)
            expand_power(mv, branch->Q + l * omega + first, end - first, l, c, depth);
    }
}

static struct branch *sprout(const struct mv *mv, const uint8_t *Q)
{
    struct mv_search *search = mv->search;
    struct branch *branch = &search->branches[search->count];

    *branch = (struct branch){.Q = branch->Q, .u = search->roots + search->count++ * mv->k};
    memcpy(branch->Q, Q, (mv->L + 1) * search->omega);
    return branch;
}

/* Takes the first choice at each depth, and leaves a new branch for every other. */
static bool follow(const struct mv *mv, struct branch *branch)
{
    uint8_t terms[MV_MAX_L + 1];
    uint8_t choices[MV_MAX_L];

    while (branch->depth < mv->k) {
        size_t degree = lightest_terms(mv, branch, terms);
        size_t count = solve(mv, terms, degree, choices);

        if (count == 0)
            return false;
        for (size_t i = 1; i < count; i++) {
            struct branch *twin = sprout(mv, branch->Q);

            memcpy(twin->u, branch->u, branch->depth);
            twin->depth = branch->depth;
            twin->weight = branch->weight;
            descend(mv, twin, choices[i], degree);
        }
        descend(mv, branch, choices[0], degree);
    }
    return true;
}

const uint8_t *ss_mv_roots(struct mv *mv, const struct mv_bivariate *Q, size_t *count)
{
    struct mv_search *search = mv->search;

    search->count = 0;
    search->omega = Q->omega;
    sprout(mv, Q->coefficients);
    *count = 0;
    for (size_t i = 0; i < search->count; i++)
        if (follow(mv, &search->branches[i]))
            memmove(search->roots + (*count)++ * mv->k, search->branches[i].u, mv->k);
    return search->roots;
}
