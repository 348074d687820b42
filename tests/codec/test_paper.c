/*
 * The statements about algorithms A, B and C, one case each, under the paper's numbers:
 *
 *     CK_RUN_CASE=lemma-9 make test/codec/paper
 */
#include "codec/textbook/textbook.h"
#include "tests/support/generation.h"
#include "tests/support/scratch.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <string.h>

/* The first two are for algorithm A, the first five for B, and all for C. */
static const struct stage_code CODES[] = {
    {2, 1, 9, 3, 2},   {256, 1, 10, 3, 2}, {2, 1, 13, 3, 3},   {4, 1, 12, 2, 5},
    {16, 1, 6, 4, 1},  {4, 3, 4, 3, 2},    {4, 3, 5, 2, 4},    {16, 5, 2, 2, 3},
    {16, 15, 1, 3, 2}, {256, 5, 3, 7, 2},  {256, 3, 16, 8, 3},
};

enum {
    CODES_OF_A = 2,
    CODES_OF_B = 5,
};

static struct stage *stage;
static struct ss_textbook *book;
static struct ss_ext *F;

static void use_code(struct stage_code code)
{
    stage = stage_new(code);
    book = stage->book;
    F = book->F;
}

static void tear_down(void)
{
    stage_free(stage);
}

/* Sends a fresh message at every split of erasures and errors within the radius, in every way. */
static void at_every_split(void (*check)(unsigned erasures, unsigned errors))
{
    const struct ss_shape *shape = &stage->generation->code->shape;

    for (unsigned erasures = 0; ss_shape_corrects(shape, erasures, 0); erasures++) {
        for (unsigned errors = 0; ss_shape_corrects(shape, erasures, errors); errors++) {
            for (enum ss_attack attack = 0; attack < SS_ATTACK_COUNT; attack++) {
                generation_next(stage->generation);
                generation_send(stage->generation, erasures, errors, attack);
                check(erasures, errors);
            }
        }
    }
}

static size_t omega_for(size_t d)
{
    return book->n == 1 ? ss_textbook_omega_B(book, d) : ss_textbook_omega_C(book, d);
}

/* Steps 1 and 2. */
static const struct ss_lin *interpolate(void)
{
    const struct ss_subspace *U = stage->generation->received;
    const struct ss_lin *Q = ss_koetter_interpolate(book->koetter, ss_textbook_points(book, U),
                                                    book->m * U->rank, omega_for(U->rank));

    ck_assert_ptr_nonnull(Q);
    return Q;
}

static void check_Q(unsigned erasures, unsigned errors)
{
    size_t d = book->n - erasures + errors;
    const struct ss_lin *Q = interpolate();
    size_t all_terms = 0;

    for (size_t l = 0; l <= book->L; l++) {
        size_t terms = ss_lin_terms(F, &Q[l]);

        ck_assert(terms == 0 || terms + l * (book->k - 1) <= omega_for(d));
        all_terms += terms;
    }
    ck_assert_uint_gt(all_terms, 0);
    for (size_t p = 0; p < book->m * d; p++)
        ck_assert(stage_vanishes_at(stage, Q, book->points + p * (book->L + 1) * F->N));
}

START_TEST(there_is_a_nonzero_Q_of_the_stated_degrees)
{
    use_code(CODES[_i]);
    at_every_split(check_Q);
}
END_TEST

/* With one error more than the bound allows, algorithm B's system may have no solution. */
START_TEST(past_the_bound_there_may_be_no_Q)
{
    use_code(CODES[_i]);
    size_t d = 2 + (size_t)stage->generation->code->shape.radius;
    size_t size = d * (book->L + 1) * F->N;
    struct ss_koetter *koetter = ss_koetter_new(F, book->L, book->k, book->m, book->m * d);
    unsigned without = 0;

    ck_assert_uint_eq(ss_textbook_omega_B(book, d - 1), book->m);
    ck_assert_uint_eq(ss_textbook_omega_B(book, d), 0);
    for (unsigned trial = 0; trial < 10; trial++) {
        uint8_t *P = stage_draw(stage, book->m * size);

        for (size_t h = 1; h < book->m; h++)
            ss_ext_apply(F, P + h * size, F->frobenius, P + (h - 1) * size, size / F->N);
        without += !ss_koetter_interpolate(koetter, P, book->m * d, book->m);
    }
    ck_assert_uint_gt(without, 0);
    ss_koetter_free(koetter);
}
END_TEST

/* The conjugates of each x in U meet V are roots of E: Q vanishes on x, f(x), f(f(x)), ... */
static void check_roots_of_E(unsigned erasures, unsigned errors)
{
    const struct ss_lin *Q = interpolate();
    struct ss_subspace *shared = stage_shared(stage);
    struct ss_subspace *roots = kept(ss_subspace_new(F->base, F->N, F->N));
    struct ss_lin f = stage_polynomial(stage, stage->generation->message, book->k);
    const uint8_t *P = ss_textbook_points(book, shared);
    uint8_t *orbit = stage_draw(stage, (book->L + 1) * F->N);

    (void)errors;
    for (size_t p = 0; p < book->m * shared->rank; p++) {
        memcpy(orbit, P + p * (book->L + 1) * F->N, F->N);
        for (size_t l = 1; l <= book->L; l++)
            ss_lin_evaluate(F, orbit + l * F->N, &f, orbit + (l - 1) * F->N);
        ck_assert(stage_vanishes_at(stage, Q, orbit));
        ss_subspace_add(roots, orbit);
    }
    ck_assert_uint_eq(roots->rank, (book->n - erasures) * book->m);
}

START_TEST(E_has_m_independent_roots_for_each_dimension_that_arrived)
{
    use_code(CODES[_i]);
    at_every_split(check_roots_of_E);
}
END_TEST

static void check_E(unsigned erasures, unsigned errors)
{
    struct ss_lin E = stage_substitute(stage, interpolate(), stage->generation->message);

    ck_assert_uint_le(omega_for(book->n - erasures + errors), (book->n - erasures) * book->m);
    ck_assert_uint_eq(ss_lin_terms(F, &E), 0);
}

START_TEST(E_is_zero)
{
    use_code(CODES[_i]);
    at_every_split(check_E);
}
END_TEST

static void check_list(unsigned erasures, unsigned errors)
{
    const struct ss_candidate *list = NULL;
    unsigned count = ss_textbook_decode(book, stage->generation->received, &list);
    unsigned found = 0;

    ck_assert_uint_le(count, book->L);
    for (unsigned i = 0; i < count; i++)
        found += memcmp(list[i].message, stage->generation->message, book->k) == 0 &&
                 list[i].erasures == erasures && list[i].errors == errors;
    ck_assert_uint_eq(found, 1);
}

/* The radius that the tests go up to is the printed bound, taken here in real numbers. */
static void assert_radius_is(bool (*within)(double t))
{
    int radius = stage->generation->code->shape.radius;

    ck_assert(within(radius) && !within(radius + 1));
}

static bool within_A(double t)
{
    return t < 2 - 3 * ((double)book->k - 1) / (double)book->m;
}

static bool within_B(double t)
{
    double L = (double)book->L;

    return t < L - L * (L + 1) / 2 * ((double)book->k - 1) / (double)book->m;
}

static bool within_C(double t)
{
    double L = (double)book->L;
    double cost = L * (L + 1) / 2 * ((double)book->k - 1) + 1;

    return t <= (double)book->n * L - cost / (double)book->m;
}

START_TEST(algorithm_A_lists_the_message)
{
    use_code(CODES[_i]);
    assert_radius_is(within_A);
    for (size_t d = 1; d < 5; d++)
        ck_assert_uint_eq(ss_textbook_omega_A(book, d), within_A((double)d - 1) ? book->m : 0);
    at_every_split(check_list);
}
END_TEST

START_TEST(algorithm_B_lists_the_message)
{
    use_code(CODES[_i]);
    assert_radius_is(within_B);
    at_every_split(check_list);
}
END_TEST

START_TEST(algorithm_C_lists_the_message)
{
    use_code(CODES[_i]);
    assert_radius_is(within_C);
    at_every_split(check_list);
}
END_TEST

START_TEST(alpha_to_the_n_lies_in_the_subfield)
{
    use_code(CODES[_i]);
    uint8_t conjugate[SS_EXT_MAX_N];
    uint8_t scaled[SS_EXT_MAX_N];

    for (size_t i = 0; i < book->n; i++) {
        const uint8_t *alpha = ss_textbook_alpha(book, i);
        uint8_t power[SS_EXT_MAX_N] = {1};

        /* The printed proof has the inverse of e_i here. e_0 = 1, so alpha_0 is in the subfield. */
        ss_ext_frobenius(F, conjugate, alpha, book->m);
        ss_scale(F->base, scaled, alpha, F->base->exp[i * (F->base->q - 1) / book->n], F->N);
        ck_assert_mem_eq(conjugate, scaled, F->N);

        for (size_t j = 0; j < book->n; j++)
            ss_ext_mul(F, power, power, alpha);
        ss_ext_frobenius(F, conjugate, power, book->m);
        ck_assert_mem_eq(conjugate, power, F->N);
    }
}
END_TEST

START_TEST(the_conjugates_of_the_alphas_are_a_basis)
{
    use_code(CODES[_i]);
    struct ss_subspace *span = kept(ss_subspace_new(F->base, F->N, F->N));
    uint8_t conjugate[SS_EXT_MAX_N];

    for (size_t i = 0; i < book->n; i++) {
        for (size_t j = 0; j < book->m; j++) {
            ss_ext_frobenius(F, conjugate, ss_textbook_alpha(book, i), j);
            ss_subspace_add(span, conjugate);
        }
    }
    ck_assert_uint_eq(span->rank, book->n * book->m);
}
END_TEST

static unsigned rank_of_points(const struct ss_subspace *U)
{
    size_t length = (book->L + 1) * F->N;
    const uint8_t *P = ss_textbook_points(book, U);
    struct ss_subspace *span = kept(ss_subspace_new(F->base, length, book->m * U->rank));

    for (size_t p = 0; p < book->m * U->rank; p++)
        ss_subspace_add(span, P + p * length);
    return span->rank;
}

static void check_disjoint(unsigned erasures, unsigned errors)
{
    (void)errors;
    ck_assert_uint_eq(rank_of_points(stage_shared(stage)), (book->n - erasures) * book->m);
}

START_TEST(the_sets_of_points_are_disjoint_within_the_codeword)
{
    use_code(CODES[_i]);
    at_every_split(check_disjoint);
}
END_TEST

/* The sum of the conjugates of alpha_0 is in GF(q), so the error (0, that, 0) is in every P_h. */
START_TEST(the_sets_of_points_can_meet_in_an_error)
{
    use_code((struct stage_code){4, 3, 4, 3, 2});
    const uint8_t error[27] = {0, 1, 1, 1, 1};

    generation_send(stage->generation, 0, 0, SS_ATTACK_RANDOM);
    ss_subspace_add(stage->generation->received, error);
    ck_assert_uint_eq(rank_of_points(stage->generation->received), book->n * book->m + 1);
    check_list(0, 1);
}
END_TEST

static TCase *statement(Suite *suite, const char *name, const TTest *test, int first, int end)
{
    TCase *tests = suite_case(suite, name, 120);

    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, test, first, end);
    return tests;
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("paper");
    const int B = CODES_OF_B;
    const int C = COUNT(CODES);

    statement(suite, "theorem-3", algorithm_A_lists_the_message, 0, CODES_OF_A);
    statement(suite, "lemma-4", there_is_a_nonzero_Q_of_the_stated_degrees, 0, B);
    statement(suite, "corollary-5", past_the_bound_there_may_be_no_Q, 0, B);
    statement(suite, "lemma-6", E_has_m_independent_roots_for_each_dimension_that_arrived, 0, B);
    statement(suite, "corollary-7", E_is_zero, 0, B);
    statement(suite, "theorem-8", algorithm_B_lists_the_message, 0, B);
    statement(suite, "lemma-9", alpha_to_the_n_lies_in_the_subfield, B, C);
    statement(suite, "lemma-10", the_conjugates_of_the_alphas_are_a_basis, B, C);
    statement(suite, "lemma-11", there_is_a_nonzero_Q_of_the_stated_degrees, B, C);
    tcase_add_test(
        statement(suite, "lemma-12", the_sets_of_points_are_disjoint_within_the_codeword, B, C),
        the_sets_of_points_can_meet_in_an_error);
    statement(suite, "lemma-13", E_has_m_independent_roots_for_each_dimension_that_arrived, B, C);
    statement(suite, "corollary-14", E_is_zero, B, C);
    statement(suite, "theorem-15", algorithm_C_lists_the_message, B, C);
    return suite;
}
