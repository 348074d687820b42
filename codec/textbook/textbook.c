/* Sets the stage of section V: the field, the alpha_i, and the limits of this decoder. */
#include "codec/textbook/textbook.h"

#include "codec/family.h"

#include <stdlib.h>
#include <string.h>

static struct ss_textbook letters_of(const struct ss_params *params)
{
    return (struct ss_textbook){
        .n = params->n, .m = params->own[0], .k = params->own[1], .L = params->own[2]};
}

/* The highest dimension at which decoding is tried. */
static size_t max_dimension(const struct ss_textbook *book)
{
    size_t d = book->n;

    while (ss_textbook_omega_C(book, d + 1))
        d++;
    return d;
}

bool ss_textbook_check(const struct ss_params *params, char why[SS_TEXT_SIZE])
{
    const struct ss_textbook book = letters_of(params);

    if ((params->q - 1) % book.n != 0)
        return ss_refuse(why,
                         "the textbook algorithms need the n-th roots of unity, but n = %zu does "
                         "not divide q - 1 = %u: use an n that does, or the \"list\" decoder",
                         book.n, params->q - 1);
    if (book.n * book.m > SS_EXT_MAX_N)
        return ss_refuse(why,
                         "the textbook algorithms work in GF(q^(n*m)) and would take minutes: "
                         "n*m = %zu is past their limit of %d. Use m <= %zu, or the \"list\" "
                         "decoder, which gives the same lists",
                         book.n * book.m, SS_EXT_MAX_N, SS_EXT_MAX_N / book.n);

    size_t points = book.m * max_dimension(&book);
    if (points > SS_TEXTBOOK_MAX_POINTS)
        return ss_refuse(why,
                         "the textbook decoder would interpolate m*(n + radius) = %zu points, past "
                         "its limit of %d: use a smaller L or m, or the \"list\" decoder, which "
                         "gives the same lists",
                         points, SS_TEXTBOOK_MAX_POINTS);
    return true;
}

/* alpha_i is the sum of e_i^(-j) gamma^[jm], where e_i = g^(i(q - 1)/n). */
static void write_Z(struct ss_textbook *book)
{
    const struct ss_ext *F = book->F;
    size_t order = F->base->q - 1;

    for (size_t i = 0; i < book->n; i++) {
        uint8_t e_inverse = ss_inv(F->base, F->base->exp[i * order / book->n]);
        uint8_t *alpha = book->Z + i * book->m * F->N;
        uint8_t factor = 1;

        for (size_t j = 0; j < book->n; j++) {
            ss_add_scaled(F->base, alpha, book->gamma + j * book->m * F->N, factor, F->N);
            factor = ss_mul(F->base, factor, e_inverse);
        }
        for (size_t j = 1; j < book->m; j++)
            ss_ext_frobenius(F, alpha + j * F->N, alpha + (j - 1) * F->N, 1);
    }
}

/* The echelon form of a basis is the unit vectors, so its recipes are the rows of the inverse. */
static bool write_Z_inverse(struct ss_textbook *book)
{
    size_t N = book->F->N;
    struct ss_subspace *span = ss_subspace_new(book->F->base, N, (unsigned)N);

    if (!span)
        return false;
    for (size_t i = 0; i < N; i++)
        ss_subspace_add(span, book->Z + i * N);
    for (unsigned i = 0; i < N; i++)
        memcpy(book->Z_inverse + ss_subspace_pivot(span, i) * N, ss_subspace_recipe(span, i), N);
    free(span);
    return true;
}

static bool allocate(struct ss_textbook *book, const struct ss_field *field)
{
    size_t N = book->n * book->m;
    size_t d = max_dimension(book);

    book->F = ss_ext_new(field, N);
    if (!book->F)
        return false;
    book->gamma = calloc(N, N);
    book->Z = calloc(1, N * N + SS_EXT_SLACK);
    book->Z_inverse = calloc(1, N * N + SS_EXT_SLACK);
    book->koetter = ss_koetter_new(book->F, book->L, book->k, N, book->m * d);
    book->lrr = ss_lrr_new(book->F, book->L, book->k, N);
    book->f.a = calloc(book->k, N);
    book->points = calloc(book->m * d * (book->L + 1), N);
    book->vector = calloc(book->L + 1, N);
    book->roots = calloc(book->L, book->k);
    book->misfits = ss_subspace_new(field, book->L * N, (unsigned)d);
    book->list = calloc(book->L, sizeof *book->list);
    return book->gamma && book->Z && book->Z_inverse && book->koetter && book->lrr && book->f.a &&
           book->points && book->vector && book->roots && book->misfits && book->list;
}

struct ss_textbook *ss_textbook_new(const struct ss_field *field, const struct ss_params *params)
{
    struct ss_textbook *book = malloc(sizeof *book);

    if (!book)
        return NULL;
    *book = letters_of(params);
    if (allocate(book, field) && ss_ext_normal_basis(book->F, book->gamma)) {
        write_Z(book);
        if (write_Z_inverse(book))
            return book;
    }
    ss_textbook_free(book);
    return NULL;
}

void ss_textbook_free(struct ss_textbook *book)
{
    if (!book)
        return;
    free(book->list);
    free(book->misfits);
    free(book->roots);
    free(book->vector);
    free(book->points);
    free(book->f.a);
    ss_lrr_free(book->lrr);
    ss_koetter_free(book->koetter);
    free(book->Z_inverse);
    free(book->Z);
    free(book->gamma);
    free(book->F);
    free(book);
}
