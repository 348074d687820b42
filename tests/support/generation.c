#include "tests/support/generation.h"

#include <stdlib.h>
#include <string.h>

enum {
    SPARE_RANK = 64, /* beyond what the code corrects */
};

static void *must(void *pointer)
{
    if (!pointer)
        abort();
    return pointer;
}

static bool is_the_message(void *context, const struct ss_candidate *candidate)
{
    struct generation *generation = context;
    size_t size = generation->code->shape.message_symbols;

    generation->offers++;
    return memcmp(candidate->message, generation->message, size) == 0;
}

struct ss_params code_params(const char *family, unsigned q, unsigned n, unsigned own0,
                             unsigned own1, unsigned own2)
{
    struct ss_params params = {ss_family_named(family), q, n, {own0, own1, own2}};

    ss_params_complete(&params, GENERATION_PACKET_BYTES);
    return params;
}

struct generation *generation_new(struct ss_params params, enum ss_decoder decoder, uint64_t seed)
{
    struct generation *generation = must(calloc(1, sizeof *generation));
    struct ss_shape shape = ss_params_shape(&params);
    unsigned max_rank = params.n + (unsigned)shape.radius + SPARE_RANK;
    struct ss_code *code = generation->code = must(ss_code_new(&params, decoder, max_rank));
    uint8_t *key = must(malloc(shape.key_bytes + 1));

    rng_init_seeded(&generation->rng, seed, 0);
    generation->random = rng_source(&generation->rng);
    rng_fill(&generation->rng, key, shape.key_bytes);
    ss_code_set_key(code, key);
    free(key);

    generation->message = must(malloc(shape.message_symbols));
    generation->pad = shape.pad_bytes ? must(malloc(shape.pad_bytes)) : NULL;
    generation->rows = must(malloc(params.n * shape.packet_symbols));
    generation->received =
        must(ss_subspace_new(&code->field, shape.packet_symbols, code->max_rank));
    generation->decoding = (struct ss_decoding){
        .received = generation->received,
        .pad = generation->pad,
        .attempt_notes = must(malloc(SS_NOTES_HEAD + shape.attempt_notes_bytes)),
        .generation_notes = must(malloc(SS_NOTES_HEAD + shape.generation_notes_bytes)),
        .offer = is_the_message,
        .context = generation,
    };
    generation_next(generation);
    return generation;
}

void generation_free(struct generation *generation)
{
    free(generation->decoding.attempt_notes);
    free(generation->decoding.generation_notes);
    free(generation->received);
    free(generation->rows);
    free(generation->pad);
    free(generation->message);
    ss_code_free(generation->code);
    free(generation);
}

void generation_next(struct generation *generation)
{
    struct ss_code *code = generation->code;

    ss_random_symbols(&generation->random, &code->field, generation->message,
                      code->shape.message_symbols);
    if (generation->pad)
        rng_fill(&generation->rng, generation->pad, code->shape.pad_bytes);
    ss_encode(code, generation->message, generation->pad, generation->rows,
              code->shape.packet_symbols);
    memset(generation->decoding.generation_notes, 0, SS_NOTES_HEAD);
    generation_retry(generation);
}

void generation_retry(struct generation *generation)
{
    ss_subspace_clear(generation->received);
    memset(generation->decoding.attempt_notes, 0, SS_NOTES_HEAD);
    generation->offers = 0;
}

void generation_send(struct generation *generation, unsigned erasures, unsigned errors,
                     enum ss_attack attack)
{
    struct ss_channel channel = {erasures, errors, attack, &generation->random};

    generation_retry(generation);
    if (!ss_channel_send(&channel, generation->code, generation->message, generation->pad,
                         generation->received))
        abort();
}

struct ss_outcome generation_decode(struct generation *generation)
{
    return ss_decode(generation->code, &generation->decoding);
}
