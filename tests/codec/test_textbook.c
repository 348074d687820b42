/* The printed algorithms against the residue form. test_paper.c checks them step by step. */
#include "codec/code.h"
#include "tests/support/allocation.h"
#include "tests/support/generation.h"
#include "tests/support/lists.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

struct sizes {
    unsigned q, n, m, k, L;
};

static const struct {
    struct sizes sizes;
    unsigned cases;
} CODES[] = {
    {{2, 1, 7, 2, 2}, 400},    {{2, 1, 13, 3, 3}, 300},  {{2, 1, 16, 2, 6}, 100},
    {{2, 1, 1, 1, 2}, 50},     {{4, 3, 2, 2, 2}, 400},   {{4, 3, 4, 3, 2}, 400},
    {{4, 3, 5, 2, 4}, 200},    {{4, 3, 3, 4, 1}, 300},   {{4, 3, 2, 1, 3}, 400},
    {{4, 3, 2, 3, 4}, 200},    {{16, 5, 2, 2, 3}, 300},  {{16, 15, 1, 2, 2}, 200},
    {{256, 1, 10, 3, 2}, 300}, {{256, 3, 4, 3, 2}, 300}, {{256, 5, 3, 7, 2}, 200},
    {{256, 17, 1, 3, 3}, 100}, {{256, 3, 16, 8, 3}, 30}, {{256, 3, 36, 24, 2}, 10},
};

static struct ss_params params_of(struct sizes sizes)
{
    return code_params("mv", sizes.q, sizes.n, sizes.m, sizes.k, sizes.L);
}

START_TEST(both_forms_give_the_same_codewords_and_lists)
{
    struct sizes sizes = CODES[_i].sizes;
    struct ss_params params = params_of(sizes);
    struct generation *generation = generation_new(params, SS_DECODER_LIST, 1);
    struct ss_code *textbook = ss_code_new(&params, SS_DECODER_TEXTBOOK, SS_MAX_RANK);
    size_t length = textbook->shape.packet_symbols;
    uint8_t *rows = kept(malloc(sizes.n * length));
    struct message_list found;
    struct message_list expected;
    unsigned longest = 0;

    for (unsigned i = 0; i < CODES[_i].cases; i++) {
        generation_next(generation);
        ss_encode(textbook, generation->message, NULL, rows, length);
        ck_assert_mem_eq(rows, generation->rows, sizes.n * length);

        /* Mostly at the radius or next to it, where the lists are long and the two could part. */
        unsigned erasures = i % 2 ? rng_below(&generation->rng, sizes.n + 1) : 0;
        int spare = textbook->shape.radius - (int)(sizes.L * erasures);
        int errors = spare + 1 - (int)rng_below(&generation->rng, i % 3 ? 3 : sizes.n * sizes.L);

        generation_send(generation, erasures, errors > 0 ? errors : 0, i % SS_ATTACK_COUNT);
        list_by_decoding(&found, textbook, generation->received);
        list_by_decoding(&expected, generation->code, generation->received);
        ck_assert_mem_eq(&found, &expected, sizeof found);
        longest = found.count > longest ? found.count : longest;
    }
    ck_assert_uint_ge(longest, textbook->shape.radius >= (int)sizes.n ? 2 : 1);
    ss_code_free(textbook);
    generation_free(generation);
}
END_TEST

START_TEST(the_largest_field_works)
{
    struct generation *generation =
        generation_new(params_of((struct sizes){256, 1, 256, 48, 1}), SS_DECODER_TEXTBOOK, 1);

    generation_send(generation, 0, 0, SS_ATTACK_RANDOM);

    struct ss_outcome outcome = generation_decode(generation);
    ck_assert_int_eq(outcome.verdict, SS_DECODED);
    ck_assert_str_eq(outcome.method, "textbook");
    generation_free(generation);
}
END_TEST

static const struct {
    struct sizes sizes;
    const char *reason;
} REFUSALS[] = {
    {{256, 4, 3, 4, 2}, "n = 4 does not divide q - 1 = 255"},
    {{256, 3, 234, 156, 2}, "n*m = 702 is past their limit of 256"},
    {{256, 1, 257, 2, 1}, "n*m = 257"},
    {{256, 3, 80, 2, 8}, "2080 points"},
};

START_TEST(what_it_cannot_serve_is_refused_with_the_reason)
{
    struct ss_params params = params_of(REFUSALS[_i].sizes);
    char why[SS_TEXT_SIZE];

    ck_assert(ss_params_check(&params, SS_DECODER_LIST, why));
    ck_assert(!ss_params_check(&params, SS_DECODER_TEXTBOOK, why));
    assert_contains(why, REFUSALS[_i].reason);
}
END_TEST

static bool make_code(void *params)
{
    struct ss_code *code = ss_code_new(params, SS_DECODER_TEXTBOOK, 8);
    bool made = code != NULL;

    ss_code_free(code);
    return made;
}

START_TEST(failed_allocations_leak_nothing)
{
    struct ss_params params = params_of((struct sizes){256, 3, 4, 3, 2});

    ck_assert_uint_gt(fail_each_allocation(make_code, &params), 10);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("textbook");
    TCase *tests = suite_case(suite, "textbook", 120);

    tcase_add_loop_test(tests, both_forms_give_the_same_codewords_and_lists, 0, COUNT(CODES));
    tcase_add_test(tests, the_largest_field_works);
    tcase_add_loop_test(tests, what_it_cannot_serve_is_refused_with_the_reason, 0, COUNT(REFUSALS));
    tcase_add_test(tests, failed_allocations_leak_nothing);
    return suite;
}
