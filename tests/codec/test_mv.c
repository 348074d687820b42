#include "tests/support/generation.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

/* q, n, m, k, L */
static const unsigned CODES[][5] = {
    {256, 3, 234, 156, 2}, {256, 1, 700, 234, 2}, {256, 5, 70, 24, 4}, {256, 15, 46, 116, 2},
    {256, 4, 9, 20, 1},    {256, 7, 5, 3, 6},     {256, 40, 1, 5, 3},  {256, 3, 33, 60, 2},
    {16, 5, 12, 9, 3},     {16, 15, 3, 1, 2},     {4, 3, 40, 17, 3},   {2, 1, 90, 7, 5},
    {256, 1, 80, 2, 64},
};

/* Small enough to try every message. */
static const unsigned TINY[][5] = {
    {2, 1, 7, 2, 2},  {2, 1, 13, 3, 3}, {2, 1, 24, 6, 4},  {2, 1, 9, 1, 5}, {4, 3, 2, 2, 2},
    {4, 3, 4, 3, 2},  {4, 3, 5, 2, 4},  {4, 3, 3, 4, 1},   {4, 2, 3, 1, 3}, {4, 3, 2, 4, 2},
    {16, 5, 2, 2, 3}, {16, 7, 1, 2, 2}, {256, 4, 2, 1, 3}, {4, 3, 3, 2, 7},
};

static struct generation *from(const unsigned code[5], enum ss_decoder decoder, uint64_t seed)
{
    return generation_new(code_params("mv", code[0], code[1], code[2], code[3], code[4]), decoder,
                          seed);
}

static bool fits(const struct generation *g, unsigned errors)
{
    return g->code->params.n + errors <= g->code->shape.packet_symbols;
}

START_TEST(every_split_decodes_at_the_radius_and_none_past_it)
{
    struct generation *g = from(CODES[_i], SS_DECODER_LIST, _i);
    unsigned radius = g->code->shape.radius;
    unsigned L = CODES[_i][4];

    for (unsigned erasures = 0; L * erasures <= radius; erasures++) {
        unsigned errors = radius - L * erasures;

        for (int attack = 0; attack < SS_ATTACK_COUNT; attack++) {
            generation_next(g);
            generation_send(g, erasures, errors, attack);

            struct ss_outcome outcome = generation_decode(g);
            ck_assert_int_eq(outcome.verdict, SS_DECODED);
            ck_assert_uint_eq(outcome.erasures, erasures);
            ck_assert_uint_eq(outcome.errors, errors);
            ck_assert_uint_eq(outcome.list, g->offers);
            ck_assert_uint_le(outcome.list, L);

            generation_send(g, erasures, errors + 1, attack);
            ck_assert_int_ne(generation_decode(g).verdict, SS_DECODED);
            generation_send(g, erasures + 1, errors, attack);
            ck_assert_int_ne(generation_decode(g).verdict, SS_DECODED);
        }
    }
    generation_free(g);
}
END_TEST

START_TEST(both_decoders_serve_the_inside_of_the_radius)
{
    for (int decoder = SS_DECODER_AUTO; decoder <= SS_DECODER_LIST; decoder++) {
        struct generation *g = from(CODES[_i], decoder, _i);
        unsigned radius = g->code->shape.radius;
        unsigned L = CODES[_i][4];

        for (int trial = 0; trial < 30; trial++) {
            unsigned erasures = rng_below(&g->rng, radius / L + 1);
            unsigned errors = rng_below(&g->rng, radius - L * erasures + 1);

            generation_next(g);
            generation_send(g, erasures, errors, trial % SS_ATTACK_COUNT);

            struct ss_outcome outcome = generation_decode(g);
            ck_assert_int_eq(outcome.verdict, SS_DECODED);
            ck_assert_uint_eq(outcome.erasures, erasures);
            ck_assert_uint_eq(outcome.errors, errors);
        }
        generation_free(g);
    }
}
END_TEST

/* For each message by its number: 0 if it is not listed, or else its erasures and errors. */
struct census {
    unsigned q, k;
    unsigned marks[256];
};

static unsigned mark(unsigned erasures, unsigned errors)
{
    return 1 + erasures + 256 * errors;
}

static bool enrol(void *context, const struct ss_candidate *candidate)
{
    struct census *census = context;
    unsigned number = 0;

    for (unsigned i = census->k; i-- > 0;)
        number = number * census->q + candidate->message[i];
    census->marks[number] += mark(candidate->erasures, candidate->errors);
    return false;
}

/* Judges each message by the rank of U + V, which shares nothing with the decoder's own count. */
static unsigned search_exhaustively(struct generation *g, struct census *census)
{
    const struct ss_shape *shape = &g->code->shape;
    const struct ss_subspace *U = g->received;
    unsigned n = g->code->params.n;
    struct ss_subspace *sum = ss_subspace_new(U->field, U->length, U->rank + n);
    unsigned found = 0;

    for (unsigned number = 0; number < 1U << (U->field->bits * census->k); number++) {
        uint8_t u[8];

        for (unsigned i = 0, rest = number; i < census->k; i++, rest /= census->q)
            u[i] = rest % census->q;
        ss_encode(g->code, u, NULL, g->rows, U->length);
        ss_subspace_clear(sum);
        for (unsigned i = 0; i < U->rank + n; i++)
            ss_subspace_add(sum, i < n ? g->rows + i * U->length : ss_subspace_row(U, i - n));

        unsigned erasures = sum->rank - U->rank;
        unsigned errors = sum->rank - n;
        if (shape->erasure_weight * erasures + errors <= (unsigned)shape->radius) {
            census->marks[number] = mark(erasures, errors);
            found++;
        }
    }
    free(sum);
    return found;
}

START_TEST(the_list_is_what_exhaustive_search_finds)
{
    struct generation *g = from(TINY[_i], SS_DECODER_LIST, _i);
    unsigned n = TINY[_i][1];
    unsigned listed = 0;

    g->decoding.offer = enrol;
    for (int trial = 0; trial < 200; trial++) {
        struct census want = {.q = TINY[_i][0], .k = TINY[_i][3]};
        struct census got = want;
        unsigned erasures = trial % 2 ? rng_below(&g->rng, n + 1) : 0;
        unsigned errors = rng_below(&g->rng, g->code->shape.radius + 3);

        if (!fits(g, errors))
            continue;
        generation_next(g);
        generation_send(g, erasures, errors, trial % SS_ATTACK_COUNT);
        g->decoding.context = &got;

        struct ss_outcome outcome = generation_decode(g);
        ck_assert_uint_eq(outcome.list, search_exhaustively(g, &want));
        ck_assert(memcmp(&got, &want, sizeof want) == 0);
        ck_assert(outcome.verdict != SS_PAST_LIMIT || outcome.list == 0);
        listed += outcome.list;
    }
    ck_assert_uint_gt(listed, 20);
    generation_free(g);
}
END_TEST

START_TEST(four_forged_dimensions_make_a_list_of_two)
{
    struct generation *g = from(CODES[0], SS_DECODER_LIST, 1);

    generation_send(g, 0, 4, _i ? SS_ATTACK_NEAR : SS_ATTACK_FORGE);

    struct ss_outcome outcome = generation_decode(g);
    ck_assert_int_eq(outcome.verdict, SS_DECODED);
    ck_assert_uint_eq(outcome.errors, 4);
    ck_assert_uint_eq(outcome.list, 2);
    ck_assert_str_eq(outcome.method, "list");
    generation_free(g);
}
END_TEST

START_TEST(the_zero_message_decodes)
{
    struct generation *g = from(CODES[_i], SS_DECODER_LIST, 1);

    memset(g->message, 0, g->code->shape.message_symbols);
    generation_send(g, 0, g->code->shape.radius, SS_ATTACK_NEAR);
    ck_assert_int_eq(generation_decode(g).verdict, SS_DECODED);
    generation_free(g);
}
END_TEST

START_TEST(the_shortcut_reaches_past_the_radius)
{
    static const unsigned CASES[][2] = {{0, 0}, {2, 0}, {0, 40}, {1, 20}};
    struct generation *g = from(CODES[0], SS_DECODER_AUTO, 1);

    generation_send(g, CASES[_i][0], CASES[_i][1], SS_ATTACK_RANDOM);

    struct ss_outcome outcome = generation_decode(g);
    ck_assert_int_eq(outcome.verdict, SS_DECODED);
    ck_assert_str_eq(outcome.method, "shortcut");
    ck_assert_uint_eq(outcome.erasures, CASES[_i][0]);
    ck_assert_uint_eq(outcome.errors, CASES[_i][1]);
    ck_assert_uint_eq(g->offers, 1);
    generation_free(g);
}
END_TEST

START_TEST(the_shortcut_finds_one_clean_packet_among_junk)
{
    struct generation *g = from(CODES[0], SS_DECODER_AUTO, 1);
    uint8_t junk[1407];

    generation_send(g, 2, 0, SS_ATTACK_RANDOM);
    for (int i = 0; i < 6; i++) {
        rng_fill(&g->rng, junk, sizeof junk);
        ss_subspace_add(g->received, junk);
    }
    ck_assert_int_eq(generation_decode(g).verdict, SS_DECODED);
    generation_free(g);
}
END_TEST

START_TEST(a_flood_of_codewords_costs_a_bounded_number_of_offers)
{
    struct generation *g = from(CODES[0], SS_DECODER_AUTO, 1);
    uint8_t message[156];

    for (int i = 0; i < 23; i++) {
        rng_fill(&g->rng, message, sizeof message);
        ss_encode(g->code, message, NULL, g->rows, 1407);
        for (size_t row = 0; row < 3; row++)
            ss_subspace_add(g->received, g->rows + row * 1407);
    }

    struct ss_outcome outcome = generation_decode(g);
    ck_assert_int_eq(outcome.verdict, SS_PAST_LIMIT);
    ck_assert_uint_eq(outcome.errors, 66);
    ck_assert_uint_le(g->offers, 8);
    generation_free(g);
}
END_TEST

/* Sparse vectors put pivots anywhere, and make points that vanish or share factors with P_i. */
START_TEST(degenerate_errors_are_corrected)
{
    struct generation *g = from(CODES[_i], SS_DECODER_LIST, _i);
    size_t length = g->code->shape.packet_symbols;
    unsigned rank = CODES[_i][1] + g->code->shape.radius;
    uint8_t *error = malloc(length);

    for (int trial = 0; trial < 20; trial++) {
        generation_next(g);
        generation_send(g, 0, 0, SS_ATTACK_RANDOM);
        while (g->received->rank < rank) {
            size_t at = rng_below(&g->rng, length);

            memset(error, 0, length);
            error[at] = error[(at + trial % 3) % length] = 1;
            ss_subspace_add(g->received, error);
        }
        ck_assert_int_eq(generation_decode(g).verdict, SS_DECODED);
    }
    free(error);
    generation_free(g);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("mv");
    TCase *tests = suite_case(suite, "mv", 120);
    int codes = COUNT(CODES);

    tcase_add_loop_test(tests, every_split_decodes_at_the_radius_and_none_past_it, 0, codes);
    tcase_add_loop_test(tests, both_decoders_serve_the_inside_of_the_radius, 0, codes);
    tcase_add_loop_test(tests, the_list_is_what_exhaustive_search_finds, 0, COUNT(TINY));
    tcase_add_loop_test(tests, four_forged_dimensions_make_a_list_of_two, 0, 2);
    tcase_add_loop_test(tests, the_zero_message_decodes, 0, codes);
    tcase_add_loop_test(tests, the_shortcut_reaches_past_the_radius, 0, 4);
    tcase_add_test(tests, the_shortcut_finds_one_clean_packet_among_junk);
    tcase_add_test(tests, a_flood_of_codewords_costs_a_bounded_number_of_offers);
    tcase_add_loop_test(tests, degenerate_errors_are_corrected, 0, codes);
    return suite;
}
