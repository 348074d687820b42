/* An `mv` code with the printed algorithms laid open, for tests of the paper's statements. */
#ifndef TESTS_SUPPORT_STAGE_H
#define TESTS_SUPPORT_STAGE_H

#include "codec/textbook/textbook.h"
#include "tests/support/generation.h"

struct stage_code {
    unsigned q, n, m, k, L;
};

struct stage {
    struct generation *generation; /* encodes in residue form */
    struct ss_textbook *book;
};

/* Whatever the other functions return lasts until the test ends. */
struct stage *stage_new(struct stage_code code);
void stage_free(struct stage *stage);

uint8_t *stage_draw(struct stage *stage, size_t symbols);

/* The linearized polynomial with these coefficients from GF(q). */
struct ss_lin stage_polynomial(const struct stage *stage, const uint8_t *symbols, size_t count);

struct ss_lin stage_compose(const struct stage *stage, struct ss_lin f, struct ss_lin g);
struct ss_lin stage_add(const struct stage *stage, struct ss_lin f, struct ss_lin g);

/* Q_0 + Q_1 o f + Q_2 o f o f + ..., where f has the k coefficients of `message`. */
struct ss_lin stage_substitute(const struct stage *stage, const struct ss_lin *Q,
                               const uint8_t *message);

bool stage_vanishes_at(const struct stage *stage, const struct ss_lin *Q, const uint8_t *point);

/* The intersection of the received space and the codeword that was sent. */
struct ss_subspace *stage_shared(const struct stage *stage);

#endif
