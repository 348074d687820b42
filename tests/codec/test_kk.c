#include "codec/distance.h"
#include "codec/ext/linearized.h"
#include "tests/support/allocation.h"
#include "tests/support/generation.h"
#include "tests/support/lists.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

struct sizes {
    unsigned q, n, k, m, stripes;
};

static const struct sizes CODES[] = {
    {256, 16, 12, 17, 84}, {256, 16, 12, 16, 5}, {256, 6, 1, 9, 1}, {256, 5, 5, 5, 3},
    {256, 1, 1, 1, 7},     {16, 12, 4, 15, 2},   {16, 7, 3, 8, 1},  {4, 8, 3, 10, 4},
    {2, 9, 4, 9, 1},       {2, 8, 2, 33, 3},     {256, 3, 2, 3, 2}, {256, 9, 3, 70, 2},
};

static const struct sizes TINY_CODES[] = {
    {2, 4, 2, 4, 1}, {2, 4, 1, 4, 2}, {2, 5, 1, 7, 1}, {4, 3, 1, 3, 1}, {2, 3, 1, 3, 3},
};

static struct ss_params params_of(struct sizes sizes)
{
    return code_params("kk", sizes.q, sizes.n, sizes.m, sizes.stripes, sizes.k);
}

static struct generation *start(struct sizes sizes)
{
    return generation_new(params_of(sizes), SS_DECODER_LIST, 1);
}

static void assert_decodes(struct generation *generation, unsigned erasures, unsigned errors)
{
    struct ss_outcome outcome = generation_decode(generation);

    ck_assert_msg(outcome.verdict == SS_DECODED && outcome.erasures == erasures &&
                      outcome.errors == errors && outcome.list == 1,
                  "%u erasures and %u errors: verdict %d, with %u and %u", erasures, errors,
                  outcome.verdict, outcome.erasures, outcome.errors);
}

START_TEST(every_split_within_the_radius_decodes)
{
    struct generation *generation = start(CODES[_i]);
    unsigned radius = CODES[_i].n - CODES[_i].k;

    ck_assert_int_eq(generation->code->shape.radius, radius);
    for (unsigned erasures = 0; erasures <= radius; erasures++) {
        for (unsigned errors = 0; erasures + errors <= radius; errors++) {
            for (enum ss_attack attack = 0; attack < SS_ATTACK_COUNT; attack++) {
                generation_next(generation);
                generation_send(generation, erasures, errors, attack);
                assert_decodes(generation, erasures, errors);
            }
        }
    }
    generation_free(generation);
}
END_TEST

START_TEST(one_step_past_the_radius_is_not_listed)
{
    struct generation *generation = start(CODES[_i]);
    unsigned load = CODES[_i].n - CODES[_i].k + 1;

    for (unsigned errors = 0; errors <= load; errors++) {
        for (enum ss_attack attack = 0; attack < SS_ATTACK_COUNT; attack++) {
            generation_next(generation);
            generation_send(generation, load - errors, errors, attack);

            struct ss_outcome outcome = generation_decode(generation);
            ck_assert_int_eq(outcome.verdict, errors == load ? SS_PAST_LIMIT : SS_UNDECODED);
            ck_assert_uint_eq(outcome.errors, errors);
            ck_assert_uint_eq(outcome.list, 0);
        }
    }
    generation_free(generation);
}
END_TEST

/* The slowest case: each round of the decoder finds one error only. */
START_TEST(errors_that_each_hide_in_one_stripe_are_found)
{
    struct sizes sizes = CODES[0];
    struct generation *generation = start(sizes);
    size_t length = generation->code->shape.packet_symbols;

    for (unsigned erasures = 0; erasures <= 4; erasures++) {
        generation_next(generation);
        for (size_t i = erasures; i < sizes.n; i++)
            ss_subspace_add(generation->received, generation->rows + i * length);
        for (size_t i = 0; i < 4 - erasures; i++) {
            generation->rows[i * length + sizes.n + i * sizes.stripes + 83 - 20 * i] ^= 1;
            ss_subspace_add(generation->received, generation->rows + i * length);
        }
        assert_decodes(generation, erasures, 4 - erasures);
    }
    generation_free(generation);
}
END_TEST

START_TEST(the_list_is_that_of_exhaustive_search)
{
    struct sizes sizes = TINY_CODES[_i];
    struct generation *generation = start(sizes);
    struct message_list found;
    struct message_list expected;
    unsigned others = 0;

    for (unsigned i = 0; i < 150; i++) {
        generation_next(generation);
        generation_send(generation, rng_below(&generation->rng, sizes.n + 1),
                        rng_below(&generation->rng, sizes.n + 1), i % SS_ATTACK_COUNT);
        list_by_decoding(&found, generation->code, generation->received);
        list_by_search(&expected, generation->code, generation->received);
        ck_assert_mem_eq(&found, &expected, sizeof found);
        others += found.count && generation_decode(generation).verdict != SS_DECODED;
    }
    ck_assert_uint_gt(others, 0);
    generation_free(generation);
}
END_TEST

START_TEST(the_minimum_distance_is_twice_n_minus_k_plus_one)
{
    struct sizes sizes = TINY_CODES[_i];
    struct generation *generation = start(sizes);
    struct ss_code *code = generation->code;
    size_t length = code->shape.packet_symbols;
    struct ss_subspace *other = kept(ss_subspace_new(&code->field, length, sizes.n));
    uint8_t message[LIST_SYMBOLS] = {0};
    int least = 2 * (int)sizes.n;

    generation_send(generation, 0, 0, SS_ATTACK_RANDOM);
    do {
        ss_encode(code, message, NULL, generation->rows, length);
        ss_subspace_clear(other);
        for (size_t i = 0; i < sizes.n; i++)
            ss_subspace_add(other, generation->rows + i * length);

        int distance = ss_subspace_distance(generation->received, other);
        if (memcmp(message, generation->message, code->shape.message_symbols) != 0 &&
            distance < least)
            least = distance;
    } while (next_symbols(message, code->shape.message_symbols, sizes.q));
    ck_assert_int_eq(least, 2 * (sizes.n - sizes.k + 1));
    generation_free(generation);
}
END_TEST

/* Row i is (unit vector i, f(x^i)), with the symbols in the documented order. */
START_TEST(each_stripe_is_the_printed_codeword)
{
    struct sizes sizes = CODES[_i];
    struct generation *generation = start(sizes);
    struct ss_ext *F = kept(ss_ext_new(&generation->code->field, sizes.m));
    struct ss_lin f = {kept(malloc(sizes.k * F->N)), sizes.k};
    size_t stripe = sizes.stripes - 1;

    for (size_t i = 0; i < sizes.k * F->N; i++)
        f.a[i] = generation->message[i * sizes.stripes + stripe];
    for (size_t i = 0; i < sizes.n; i++) {
        const uint8_t *row = generation->rows + i * generation->code->shape.packet_symbols;
        uint8_t y[SS_EXT_MAX_N] = {0};

        y[i] = 1;
        ck_assert_mem_eq(row, y, sizes.n);
        ss_lin_evaluate(F, y, &f, y);
        for (size_t c = 0; c < sizes.m; c++)
            ck_assert_uint_eq(row[sizes.n + c * sizes.stripes + stripe], y[c]);
    }
    generation_free(generation);
}
END_TEST

static const struct {
    struct sizes given, chosen;
} DEFAULTS[] = {
    {{SS_UNSET, SS_UNSET, SS_UNSET, SS_UNSET, SS_UNSET}, {256, 16, 12, 17, 84}},
    {{SS_UNSET, 8, SS_UNSET, SS_UNSET, SS_UNSET}, {256, 8, 6, 8, 180}},
    {{SS_UNSET, SS_UNSET, 30, SS_UNSET, SS_UNSET}, {256, 40, 30, 40, 35}},
    {{SS_UNSET, SS_UNSET, SS_UNSET, 8, 1}, {256, 8, 6, 8, 1}},
    {{2, SS_UNSET, SS_UNSET, SS_UNSET, SS_UNSET}, {2, 16, 12, 16, 723}},
};

START_TEST(what_is_left_out_is_chosen_to_fill_the_packet)
{
    struct ss_params params = params_of(DEFAULTS[_i].given);
    struct sizes chosen = {params.q, params.n, params.own[2], params.own[0], params.own[1]};

    ck_assert_mem_eq(&chosen, &DEFAULTS[_i].chosen, sizeof chosen);
}
END_TEST

static const struct {
    struct sizes sizes;
    const char *reason;
} REFUSALS[] = {
    {{256, 4, 5, 4, 1}, "k = 5"},          {{256, 4, 0, 4, 1}, "k = 0"},
    {{256, 4, 2, 3, 1}, "m >= n"},         {{256, 4, 2, 0, SS_UNSET}, "m = 0"},
    {{256, 4, 2, 257, 1}, "limit of 256"}, {{256, 4, 2, 4, 0}, "stripes = 0"},
    {{2, 4, 2, 256, 256}, "1 to 255"},     {{256, 0, 1, 4, 1}, "n = 0"},
};

START_TEST(bad_parameters_are_named)
{
    struct ss_params params = params_of(REFUSALS[_i].sizes);
    char why[SS_TEXT_SIZE];

    ck_assert(!ss_params_check(&params, SS_DECODER_AUTO, why));
    assert_contains(why, REFUSALS[_i].reason);
}
END_TEST

static bool make_code(void *params)
{
    struct ss_code *code = ss_code_new(params, SS_DECODER_AUTO, 21);
    bool made = code != NULL;

    ss_code_free(code);
    return made;
}

START_TEST(failed_allocations_leak_nothing)
{
    struct ss_params params = params_of(CODES[0]);

    ck_assert_uint_gt(fail_each_allocation(make_code, &params), 10);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("kk");
    TCase *tests = suite_case(suite, "kk", 120);

    tcase_add_loop_test(tests, every_split_within_the_radius_decodes, 0, COUNT(CODES));
    tcase_add_loop_test(tests, one_step_past_the_radius_is_not_listed, 0, COUNT(CODES));
    tcase_add_test(tests, errors_that_each_hide_in_one_stripe_are_found);
    tcase_add_loop_test(tests, the_list_is_that_of_exhaustive_search, 0, COUNT(TINY_CODES));
    tcase_add_loop_test(tests, the_minimum_distance_is_twice_n_minus_k_plus_one, 0,
                        COUNT(TINY_CODES));
    tcase_add_loop_test(tests, each_stripe_is_the_printed_codeword, 0, COUNT(CODES));
    tcase_add_loop_test(tests, what_is_left_out_is_chosen_to_fill_the_packet, 0, COUNT(DEFAULTS));
    tcase_add_loop_test(tests, bad_parameters_are_named, 0, COUNT(REFUSALS));
    tcase_add_test(tests, failed_allocations_leak_nothing);
    return suite;
}
