#include "codec/ext/linearized.h"

#include <string.h>

size_t ss_lin_terms(const struct ss_ext *F, const struct ss_lin *f)
{
    size_t terms = f->terms;

    while (terms > 0 && ss_ext_is_zero(F, ss_lin_at(F, f, terms - 1)))
        terms--;
    return terms;
}

static void clear(const struct ss_ext *F, struct ss_lin *f, size_t terms)
{
    f->terms = terms;
    memset(f->a, 0, terms * F->N);
}

void ss_lin_from_symbols(const struct ss_ext *F, struct ss_lin *f, const uint8_t *symbols,
                         size_t count)
{
    clear(F, f, count);
    for (size_t j = 0; j < count; j++)
        ss_lin_at(F, f, j)[0] = symbols[j];
}

/* sum += a * b */
static void add_product(const struct ss_ext *F, uint8_t *sum, const uint8_t *a, const uint8_t *b)
{
    uint8_t product[SS_EXT_MAX_N];

    ss_ext_mul(F, product, a, b);
    ss_ext_add(F, sum, product, 1);
}

void ss_lin_evaluate(const struct ss_ext *F, uint8_t *out, const struct ss_lin *f, const uint8_t *y)
{
    uint8_t conjugate[SS_EXT_MAX_N];

    memcpy(conjugate, y, F->N);
    memset(out, 0, F->N);
    for (size_t j = 0; j < f->terms; j++) {
        add_product(F, out, ss_lin_at(F, f, j), conjugate);
        ss_ext_frobenius(F, conjugate, conjugate, 1);
    }
}

/* sum += g o (c X^[j]) */
static void add_after_monomial(const struct ss_ext *F, struct ss_lin *sum, const struct ss_lin *g,
                               const uint8_t *c, size_t j)
{
    uint8_t conjugate[SS_EXT_MAX_N];

    memcpy(conjugate, c, F->N);
    for (size_t i = 0; i < g->terms; i++) {
        add_product(F, ss_lin_at(F, sum, i + j), ss_lin_at(F, g, i), conjugate);
        ss_ext_frobenius(F, conjugate, conjugate, 1);
    }
}

/* sum += (c X^[j]) o g */
static void add_before_monomial(const struct ss_ext *F, struct ss_lin *sum, const struct ss_lin *g,
                                const uint8_t *c, size_t j)
{
    uint8_t conjugate[SS_EXT_MAX_N];

    for (size_t i = 0; i < g->terms; i++) {
        ss_ext_frobenius(F, conjugate, ss_lin_at(F, g, i), j);
        add_product(F, ss_lin_at(F, sum, i + j), c, conjugate);
    }
}

void ss_lin_compose(const struct ss_ext *F, struct ss_lin *out, const struct ss_lin *f,
                    const struct ss_lin *g)
{
    clear(F, out, f->terms && g->terms ? f->terms + g->terms - 1 : 0);
    for (size_t j = 0; j < g->terms; j++)
        add_after_monomial(F, out, f, ss_lin_at(F, g, j), j);
}

enum side {
    LEFT,
    RIGHT,
};

/* Long division. Each step picks the term c X^[j] of the quotient that cancels the top of f. */
static bool divide(const struct ss_ext *F, struct ss_lin *quotient, struct ss_lin *f,
                   const struct ss_lin *divisor, enum side side)
{
    const struct ss_lin g = {divisor->a, ss_lin_terms(F, divisor)};
    uint8_t inverse[SS_EXT_MAX_N];

    if (g.terms == 0)
        return false;

    size_t degree = g.terms - 1;
    ss_ext_inv(F, inverse, ss_lin_at(F, &g, degree));
    f->terms = ss_lin_terms(F, f);
    clear(F, quotient, f->terms > degree ? f->terms - degree : 0);
    for (size_t j = quotient->terms; j-- > 0;) {
        const uint8_t *top = ss_lin_at(F, f, degree + j);
        uint8_t *c = ss_lin_at(F, quotient, j);

        if (side == LEFT) { /* top = c * g_degree^[j] */
            ss_ext_frobenius(F, c, inverse, j);
            ss_ext_mul(F, c, c, top);
            add_before_monomial(F, f, &g, c, j);
        } else { /* top = g_degree * c^[degree] */
            ss_ext_mul(F, c, inverse, top);
            ss_ext_root(F, c, c, degree);
            add_after_monomial(F, f, &g, c, j);
        }
    }
    f->terms = ss_lin_terms(F, f);
    return true;
}

bool ss_lin_divide_left(const struct ss_ext *F, struct ss_lin *quotient, struct ss_lin *f,
                        const struct ss_lin *g)
{
    return divide(F, quotient, f, g, LEFT);
}

bool ss_lin_divide_right(const struct ss_ext *F, struct ss_lin *quotient, struct ss_lin *f,
                         const struct ss_lin *g)
{
    return divide(F, quotient, f, g, RIGHT);
}
