/* The statements about equations over the ring (section III and the appendix), by number. */
#include "tests/support/lists.h"
#include "tests/support/scratch.h"
#include "tests/support/stage.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_L = 4,
    MAX_K = 4,
    EQUATIONS = 40,
};

/* Small enough to try every f, and with room for the degrees of draw_equation(). */
static const struct stage_code CODES[] = {
    {2, 1, 16, 4, 3}, {2, 1, 14, 3, 4}, {4, 1, 8, 3, 2}, {4, 3, 3, 2, 4}, {16, 1, 4, 1, 3},
};

static const struct stage_code EVEN_M[COUNT(CODES)] = {
    {2, 1, 2, 1, 2}, {2, 1, 6, 1, 2}, {4, 1, 4, 1, 2}, {16, 1, 2, 1, 2}, {256, 1, 2, 1, 2},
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

static struct ss_lin draw_over_F(size_t terms)
{
    struct ss_lin f = {stage_draw(stage, terms * F->N), terms};

    ss_lin_at(F, &f, terms - 1)[0] = 1;
    return f;
}

/* A random Q of degree L - `planted` in Y, times Y - f for that many f. Some f share a start. */
static void draw_equation(struct ss_lin *Q, size_t planted)
{
    const struct ss_lin zero = stage_polynomial(stage, NULL, 0);
    uint8_t *u = stage_draw(stage, book->k);

    for (size_t l = 0; l <= book->L; l++)
        Q[l] = l + planted <= book->L ? draw_over_F(2) : zero;
    for (size_t i = 0; i < planted; i++) {
        size_t same = rng_below(&stage->generation->rng, book->k + 1);

        memcpy(u + same, stage_draw(stage, book->k), book->k - same);

        struct ss_lin f = stage_polynomial(stage, u, book->k);
        for (size_t l = book->L + 1; l-- > 0;)
            Q[l] = stage_add(stage, stage_compose(stage, Q[l], f), l ? Q[l - 1] : zero);
    }
    for (size_t l = 0; l <= book->L; l++)
        Q[l].terms = ss_lin_terms(F, &Q[l]);
}

static bool is_root(const struct ss_lin *Q, const uint8_t *u)
{
    struct ss_lin E = stage_substitute(stage, Q, u);

    return ss_lin_terms(F, &E) == 0;
}

static size_t search_roots(const struct ss_lin *Q, uint8_t roots[MAX_L][MAX_K])
{
    uint8_t u[MAX_K] = {0};
    size_t count = 0;

    do {
        if (is_root(Q, u)) {
            ck_assert_uint_lt(count, book->L);
            memcpy(roots[count++], u, sizeof u);
        }
    } while (next_symbols(u, book->k, F->base->q));
    return count;
}

START_TEST(over_F_a_quadratic_has_q_plus_one_roots)
{
    use_code(EVEN_M[_i]);
    const struct ss_lin Xqq = stage_polynomial(stage, (const uint8_t[]){0, 0, 1}, 3);
    struct ss_lin f = stage_polynomial(stage, (const uint8_t[]){0, 0}, 2);
    struct ss_lin ff = stage_compose(stage, f, f);
    unsigned roots = 0;

    while (next_symbols(ss_lin_at(F, &f, 1), F->N, F->base->q)) { /* f = u X^q */
        ss_lin_compose(F, &ff, &f, &f);
        roots += memcmp(ff.a, Xqq.a, 3 * F->N) == 0;
    }
    ck_assert_uint_eq(roots, F->base->q + 1);
}
END_TEST

START_TEST(polynomials_over_the_base_field_commute)
{
    use_code(CODES[_i]);
    for (unsigned i = 0; i < EQUATIONS; i++) {
        struct ss_lin f = stage_polynomial(stage, stage_draw(stage, 5), 5);
        struct ss_lin g = stage_polynomial(stage, stage_draw(stage, 4), 4);

        ck_assert_mem_eq(stage_compose(stage, f, g).a, stage_compose(stage, g, f).a, 8 * F->N);
    }
}
END_TEST

START_TEST(over_the_base_field_there_are_at_most_L_roots)
{
    use_code(CODES[_i]);
    struct ss_lin Q[MAX_L + 1];
    uint8_t roots[MAX_L][MAX_K];
    size_t most = 0;

    for (unsigned i = 0; i < EQUATIONS; i++) {
        draw_equation(Q, book->L);

        size_t count = search_roots(Q, roots);
        most = count > most ? count : most;
    }
    ck_assert_uint_eq(most, book->L);
}
END_TEST

/* H(0, c): the sum of c^l times the coefficient of X in Q_l. */
static const uint8_t *H_at(const struct ss_lin *Q, uint8_t c)
{
    uint8_t *sum = kept(calloc(1, F->N));

    for (size_t l = book->L + 1; l-- > 0;) {
        ss_scale(F->base, sum, sum, c, F->N);
        ss_ext_add(F, sum, Q[l].a, 1);
    }
    return sum;
}

START_TEST(the_coefficient_of_X_is_H_at_f0)
{
    use_code(CODES[_i]);
    struct ss_lin Q[MAX_L + 1];

    for (unsigned i = 0; i < EQUATIONS; i++) {
        const uint8_t *u = stage_draw(stage, book->k);

        draw_equation(Q, 0);
        ck_assert_mem_eq(stage_substitute(stage, Q, u).a, H_at(Q, u[0]), F->N);
    }
}
END_TEST

/* T from P: divides by X^q on the left for as long as that leaves nothing over. */
static void strip(struct ss_lin *Q)
{
    const struct ss_lin Xq = stage_polynomial(stage, (const uint8_t[]){0, 1}, 2);

    for (;;) {
        for (size_t l = 0; l <= book->L; l++)
            if (!ss_ext_is_zero(F, Q[l].a))
                return;
        for (size_t l = 0; l <= book->L; l++) {
            struct ss_lin quotient = {kept(calloc(Q[l].terms + 1, F->N)), 0};

            ss_lin_divide_right(F, &quotient, &Q[l], &Xq);
            Q[l] = quotient;
        }
    }
}

/* The next P from T: Y becomes Y^q + cX, in the ring's own operations. */
static void substitute(struct ss_lin *Q, uint8_t c)
{
    const struct ss_lin Xq = stage_polynomial(stage, (const uint8_t[]){0, 1}, 2);
    const struct ss_lin cX = stage_polynomial(stage, &c, 1);
    struct ss_lin sum[MAX_L + 1];

    for (size_t l = 0; l <= book->L; l++)
        sum[l] = stage_polynomial(stage, NULL, 0);
    for (size_t i = book->L + 1; i-- > 0;)
        for (size_t l = book->L + 1; l-- > 0;)
            sum[l] = stage_add(stage, stage_compose(stage, sum[l], cX),
                               l ? stage_compose(stage, sum[l - 1], Xq) : Q[i]);
    memcpy(Q, sum, (book->L + 1) * sizeof *Q);
}

START_TEST(the_tail_of_a_root_is_a_root_at_each_level)
{
    use_code(CODES[_i]);
    struct ss_lin Q[MAX_L + 1];
    uint8_t roots[MAX_L][MAX_K];

    for (unsigned i = 0; i < EQUATIONS; i++) {
        uint8_t f[2 * MAX_K] = {0};

        draw_equation(Q, 1 + i % book->L);
        ck_assert_uint_gt(search_roots(Q, roots), 0);
        memcpy(f, roots[0], MAX_K);
        for (size_t level = 0; level < book->k; level++) {
            ck_assert(is_root(Q, f + level));
            strip(Q);
            ck_assert(ss_ext_is_zero(F, H_at(Q, f[level])));
            substitute(Q, f[level]);
        }
    }
}
END_TEST

START_TEST(all_that_LRR_finds_is_a_root)
{
    use_code(CODES[_i]);
    struct ss_lin Q[MAX_L + 1];
    size_t total = 0;

    for (unsigned i = 0; i < EQUATIONS; i++) {
        draw_equation(Q, i % (book->L + 1));

        /* Half are spoilt high up, which only the check at the last level can see. */
        if (i % 2)
            ss_lin_at(F, &Q[0], Q[0].terms ? Q[0].terms - 1 : 0)[1] ^= 1;

        size_t count = ss_lrr_roots(book->lrr, Q, book->roots);
        for (size_t r = 0; r < count; r++)
            ck_assert(is_root(Q, book->roots + r * book->k));
        total += count;
    }
    ck_assert_uint_gt(total, 0);
}
END_TEST

START_TEST(LRR_finds_each_root_once)
{
    use_code(CODES[_i]);
    struct ss_lin Q[MAX_L + 1];
    uint8_t roots[MAX_L][MAX_K];

    for (unsigned i = 0; i < EQUATIONS; i++) {
        draw_equation(Q, i % (book->L + 1));

        size_t count = search_roots(Q, roots);
        ck_assert_uint_eq(ss_lrr_roots(book->lrr, Q, book->roots), count);
        for (size_t r = 0; r < count; r++) {
            size_t found = 0;

            for (size_t j = 0; j < count; j++)
                found += memcmp(roots[r], book->roots + j * book->k, book->k) == 0;
            ck_assert_uint_eq(found, 1);
        }
    }
}
END_TEST

static void statement(Suite *suite, const char *name, const TTest *test)
{
    TCase *tests = suite_case(suite, name, 120);

    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, test, 0, COUNT(CODES));
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("roots");

    statement(suite, "q-plus-1-roots", over_F_a_quadratic_has_q_plus_one_roots);
    statement(suite, "lemma-1", polynomials_over_the_base_field_commute);
    statement(suite, "theorem-2", over_the_base_field_there_are_at_most_L_roots);
    statement(suite, "lemma-16", the_coefficient_of_X_is_H_at_f0);
    statement(suite, "lemma-17", all_that_LRR_finds_is_a_root);
    statement(suite, "lemma-18", the_tail_of_a_root_is_a_root_at_each_level);
    statement(suite, "lemma-19", LRR_finds_each_root_once);
    return suite;
}
