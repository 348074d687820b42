/*
 * The ring of linearized polynomials a_0 X + a_1 X^[1] + a_2 X^[2] + ... over F (section II).
 * Its product f o g is the composition f(g(X)), which does not commute.
 */
#ifndef CODEC_EXT_LINEARIZED_H
#define CODEC_EXT_LINEARIZED_H

#include "codec/ext/extension.h"

/* A view of the caller's memory. The top coefficients may be zero. */
struct ss_lin {
    uint8_t *a; /* a run of `terms` elements */
    size_t terms;
};

static inline uint8_t *ss_lin_at(const struct ss_ext *F, const struct ss_lin *f, size_t j)
{
    return f->a + j * F->N;
}

/* The q-degree plus one, or 0 for the zero polynomial. */
size_t ss_lin_terms(const struct ss_ext *F, const struct ss_lin *f);

/* Makes f the polynomial with these coefficients from GF(q). f->a has room for `count` elements. */
void ss_lin_from_symbols(const struct ss_ext *F, struct ss_lin *f, const uint8_t *symbols,
                         size_t count);

/* out = f(y). `out` may be `y`. */
void ss_lin_evaluate(const struct ss_ext *F, uint8_t *out, const struct ss_lin *f,
                     const uint8_t *y);

/* out = f o g. out->a overlaps neither, and has room for f->terms + g->terms - 1 elements. */
void ss_lin_compose(const struct ss_ext *F, struct ss_lin *out, const struct ss_lin *f,
                    const struct ss_lin *g);

/*
 * Each turns f into the remainder r, whose q-degree is below that of g. quotient->a has room for
 * f->terms elements. False, with nothing changed, if g is zero.
 *
 *     left:  f = quotient o g + r
 *     right: f = g o quotient + r
 */
bool ss_lin_divide_left(const struct ss_ext *F, struct ss_lin *quotient, struct ss_lin *f,
                        const struct ss_lin *g);
bool ss_lin_divide_right(const struct ss_ext *F, struct ss_lin *quotient, struct ss_lin *f,
                         const struct ss_lin *g);

#endif
