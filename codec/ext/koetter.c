/*
 * Candidate l starts as Y_l, and is always a least polynomial that leads in Y_l and vanishes on the
 * points taken so far. It carries its values at the points to come, which every step maps just as
 * it maps the coefficients, so nothing is ever evaluated.
 */
#include "codec/ext/koetter.h"

#include <stdlib.h>
#include <string.h>

struct candidate {
    size_t degree; /* the highest l(k - 1) + q-degree of Q_l; out of the race from omega up */
    struct ss_lin *Q;
    uint8_t *values;
};

struct ss_koetter {
    struct ss_ext *F;
    size_t L, k;
    struct ss_lin *polynomials;
    uint8_t *elements;
    struct candidate candidates[]; /* L + 1, and a spare */
};

/* How many terms Q_l may have, if its weighted degree is to be below `bound`. */
static size_t terms_below(const struct ss_koetter *koetter, size_t l, size_t bound)
{
    size_t weight = l * (koetter->k - 1);

    return bound > weight ? bound - weight : 0;
}

struct ss_koetter *ss_koetter_new(struct ss_ext *F, size_t L, size_t k, size_t max_omega,
                                  size_t max_points)
{
    struct ss_koetter *koetter = calloc(1, sizeof *koetter + (L + 2) * sizeof(struct candidate));

    if (!koetter)
        return NULL;
    koetter->F = F;
    koetter->L = L;
    koetter->k = k;
    koetter->polynomials = calloc((L + 2) * (L + 1), sizeof(struct ss_lin));
    koetter->elements = calloc((L + 2) * ((L + 1) * max_omega + max_points), F->N);
    if (!koetter->polynomials || !koetter->elements) {
        ss_koetter_free(koetter);
        return NULL;
    }

    uint8_t *next = koetter->elements;
    for (size_t i = 0; i < L + 2; i++) {
        struct candidate *g = &koetter->candidates[i];

        g->Q = koetter->polynomials + i * (L + 1);
        for (size_t l = 0; l <= L; l++, next += max_omega * F->N)
            g->Q[l].a = next;
        g->values = next;
        next += max_points * F->N;
    }
    return koetter;
}

void ss_koetter_free(struct ss_koetter *koetter)
{
    if (!koetter)
        return;
    free(koetter->polynomials);
    free(koetter->elements);
    free(koetter);
}

static void start(struct ss_koetter *koetter, const uint8_t *points, size_t count, size_t omega)
{
    size_t N = koetter->F->N;
    size_t L = koetter->L;

    for (size_t i = 0; i <= L; i++) {
        struct candidate *g = &koetter->candidates[i];

        g->degree = i * (koetter->k - 1);
        if (g->degree >= omega)
            continue;
        for (size_t l = 0; l <= L; l++) {
            g->Q[l].terms = l == i;
            memset(g->Q[l].a, 0, terms_below(koetter, l, omega) * N);
        }
        g->Q[i].a[0] = 1;
        for (size_t p = 0; p < count; p++)
            memcpy(g->values + p * N, points + (p * (L + 1) + i) * N, N);
    }
}

/* The point being taken, and what lies ahead. */
struct step {
    size_t omega;
    size_t here, next; /* offsets into a candidate's values */
    size_t ahead;      /* points after this one */
};

static bool misses(const struct ss_koetter *koetter, const struct candidate *g,
                   const struct step *step)
{
    return g->degree < step->omega && !ss_ext_is_zero(koetter->F, g->values + step->here);
}

/* unit = g / g(point), which is 1 at the point. */
static void normalize(struct ss_koetter *koetter, struct candidate *unit, const struct candidate *g,
                      const struct step *step)
{
    struct ss_ext *F = koetter->F;
    uint8_t inverse[SS_EXT_MAX_N];

    ss_ext_inv(F, inverse, g->values + step->here);
    const uint8_t *scale = ss_ext_times(F, inverse);
    for (size_t l = 0; l <= koetter->L; l++) {
        unit->Q[l].terms = g->Q[l].terms;
        ss_ext_apply(F, unit->Q[l].a, scale, g->Q[l].a, g->Q[l].terms);
    }
    ss_ext_apply(F, unit->values + step->next, scale, g->values + step->next, step->ahead);
}

/* g -= g(point) * unit. The degree stays, since the unit's is no higher. */
static void cancel(struct ss_koetter *koetter, struct candidate *g, const struct candidate *unit,
                   const struct step *step)
{
    struct ss_ext *F = koetter->F;
    const uint8_t *scale = ss_ext_times(F, g->values + step->here);

    for (size_t l = 0; l <= koetter->L; l++) {
        ss_ext_apply_add(F, g->Q[l].a, scale, unit->Q[l].a, unit->Q[l].terms);
        if (g->Q[l].terms < unit->Q[l].terms)
            g->Q[l].terms = unit->Q[l].terms;
    }
    ss_ext_apply_add(F, g->values + step->next, scale, unit->values + step->next, step->ahead);
}

/* g = unit^q - unit, which is 1 - 1 at the point and costs one degree. */
static void raise_degree(struct ss_koetter *koetter, struct candidate *g,
                         const struct candidate *unit, const struct step *step)
{
    const struct ss_ext *F = koetter->F;

    if (++g->degree >= step->omega)
        return;
    for (size_t l = 0; l <= koetter->L; l++) {
        const struct ss_lin *part = &unit->Q[l];

        if (part->terms == 0)
            continue;
        memcpy(g->Q[l].a, part->a, part->terms * F->N);
        ss_ext_apply_add(F, ss_lin_at(F, &g->Q[l], 1), F->frobenius, part->a, part->terms);
        g->Q[l].terms++;
    }
    memcpy(g->values + step->next, unit->values + step->next, step->ahead * F->N);
    ss_ext_apply_add(F, g->values + step->next, F->frobenius, unit->values + step->next,
                     step->ahead);
}

static void take_point(struct ss_koetter *koetter, const struct step *step)
{
    struct candidate *unit = &koetter->candidates[koetter->L + 1];
    struct candidate *least = NULL;

    for (struct candidate *g = koetter->candidates; g < unit; g++)
        if (misses(koetter, g, step) && (!least || g->degree < least->degree))
            least = g;
    if (!least)
        return;

    normalize(koetter, unit, least, step);
    for (struct candidate *g = koetter->candidates; g < unit; g++)
        if (g != least && misses(koetter, g, step))
            cancel(koetter, g, unit, step);
    raise_degree(koetter, least, unit, step);
}

struct ss_lin *ss_koetter_interpolate(struct ss_koetter *koetter, const uint8_t *points,
                                      size_t count, size_t omega)
{
    size_t N = koetter->F->N;
    struct candidate *least = koetter->candidates;

    start(koetter, points, count, omega);
    for (size_t p = 0; p < count; p++)
        take_point(koetter, &(struct step){omega, p * N, (p + 1) * N, count - p - 1});

    for (size_t i = 1; i <= koetter->L; i++)
        if (koetter->candidates[i].degree < least->degree)
            least = &koetter->candidates[i];
    return least->degree < omega ? least->Q : NULL;
}
