#include "tests/support/stage.h"

#include "codec/distance.h"
#include "tests/support/scratch.h"

#include <stdlib.h>
#include <string.h>

struct stage *stage_new(struct stage_code code)
{
    struct ss_params params = code_params("mv", code.q, code.n, code.m, code.k, code.L);
    struct stage *stage = kept(malloc(sizeof *stage));

    stage->generation = generation_new(params, SS_DECODER_LIST, 1);
    stage->book = ss_textbook_new(&stage->generation->code->field, &params);
    return stage;
}

void stage_free(struct stage *stage)
{
    ss_textbook_free(stage->book);
    generation_free(stage->generation);
}

uint8_t *stage_draw(struct stage *stage, size_t symbols)
{
    uint8_t *drawn = kept(malloc(symbols));

    ss_random_symbols(&stage->generation->random, stage->book->F->base, drawn, symbols);
    return drawn;
}

static struct ss_lin zeros(const struct stage *stage, size_t terms)
{
    return (struct ss_lin){kept(calloc(terms + 1, stage->book->F->N)), terms};
}

struct ss_lin stage_polynomial(const struct stage *stage, const uint8_t *symbols, size_t count)
{
    struct ss_lin f = zeros(stage, count);

    ss_lin_from_symbols(stage->book->F, &f, symbols, count);
    return f;
}

struct ss_lin stage_compose(const struct stage *stage, struct ss_lin f, struct ss_lin g)
{
    struct ss_lin fg = zeros(stage, f.terms + g.terms);

    ss_lin_compose(stage->book->F, &fg, &f, &g);
    return fg;
}

struct ss_lin stage_add(const struct stage *stage, struct ss_lin f, struct ss_lin g)
{
    struct ss_lin sum = zeros(stage, f.terms > g.terms ? f.terms : g.terms);

    ss_ext_add(stage->book->F, sum.a, f.a, f.terms);
    ss_ext_add(stage->book->F, sum.a, g.a, g.terms);
    return sum;
}

struct ss_lin stage_substitute(const struct stage *stage, const struct ss_lin *Q,
                               const uint8_t *message)
{
    struct ss_lin f = stage_polynomial(stage, message, stage->book->k);
    struct ss_lin sum = Q[stage->book->L];

    for (size_t l = stage->book->L; l-- > 0;)
        sum = stage_add(stage, stage_compose(stage, sum, f), Q[l]);
    return sum;
}

bool stage_vanishes_at(const struct stage *stage, const struct ss_lin *Q, const uint8_t *point)
{
    const struct ss_ext *F = stage->book->F;
    uint8_t sum[SS_EXT_MAX_N] = {0};
    uint8_t value[SS_EXT_MAX_N];

    for (size_t l = 0; l <= stage->book->L; l++) {
        ss_lin_evaluate(F, value, &Q[l], point + l * F->N);
        ss_ext_add(F, sum, value, 1);
    }
    return ss_ext_is_zero(F, sum);
}

struct ss_subspace *stage_shared(const struct stage *stage)
{
    const struct generation *generation = stage->generation;
    const struct ss_subspace *U = generation->received;
    struct ss_subspace *V = kept(ss_subspace_new(U->field, U->length, stage->book->n));

    for (size_t i = 0; i < stage->book->n; i++)
        ss_subspace_add(V, generation->rows + i * U->length);
    return kept(ss_subspace_intersection(U, V));
}
