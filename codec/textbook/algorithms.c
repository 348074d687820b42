/* Encoding and list-decoding algorithms A (section III), B (section IV) and C (section V). */
#include "codec/textbook/textbook.h"

#include <string.h>

/* Where block i of a packet holds the coordinates of y_l. Its first symbol is that of x. */
static size_t place_of_y(const struct ss_textbook *book, size_t i, size_t l)
{
    return i * (1 + book->L * book->m) + 1 + (l - 1) * book->m;
}

static size_t place_of_x(const struct ss_textbook *book, size_t i)
{
    return place_of_y(book, i, 1) - 1;
}

/* Writes x, f(x), f(f(x)), ... to book->vector. */
static void write_orbit(struct ss_textbook *book, const uint8_t *x)
{
    size_t N = book->F->N;

    memcpy(book->vector, x, N);
    for (size_t l = 1; l <= book->L; l++)
        ss_lin_evaluate(book->F, book->vector + l * N, &book->f, book->vector + (l - 1) * N);
}

void ss_textbook_encode(struct ss_textbook *book, const uint8_t *message, uint8_t *rows,
                        size_t stride)
{
    const struct ss_ext *F = book->F;
    uint8_t coordinates[SS_EXT_MAX_N];

    ss_lin_from_symbols(F, &book->f, message, book->k);
    for (size_t row = 0; row < book->n; row++) {
        uint8_t *packet = rows + row * stride;

        write_orbit(book, ss_textbook_alpha(book, row));
        for (size_t l = 1; l <= book->L; l++) {
            ss_ext_apply(F, coordinates, book->Z_inverse, book->vector + l * F->N, 1);
            for (size_t i = 0; i < book->n; i++)
                memcpy(packet + place_of_y(book, i, l), coordinates + i * book->m, book->m);
        }
        for (size_t i = 0; i < book->n; i++)
            packet[place_of_x(book, i)] = i == row;
    }
}

/* Turns a packet into the vector (x, y_1, ..., y_L) over F. */
static void read_packet(const struct ss_textbook *book, uint8_t *vector, const uint8_t *packet)
{
    const struct ss_ext *F = book->F;
    uint8_t coordinates[SS_EXT_MAX_N] = {0};

    for (size_t i = 0; i < book->n; i++)
        coordinates[i * book->m] = packet[place_of_x(book, i)];
    ss_ext_apply(F, vector, book->Z, coordinates, 1);
    for (size_t l = 1; l <= book->L; l++) {
        for (size_t i = 0; i < book->n; i++)
            memcpy(coordinates + i * book->m, packet + place_of_y(book, i, l), book->m);
        ss_ext_apply(F, vector + l * F->N, book->Z, coordinates, 1);
    }
}

const uint8_t *ss_textbook_points(struct ss_textbook *book, const struct ss_subspace *received)
{
    const struct ss_ext *F = book->F;
    size_t elements = received->rank * (book->L + 1); /* in each P_h */
    uint8_t *P = book->points;

    for (unsigned i = 0; i < received->rank; i++)
        read_packet(book, P + i * (book->L + 1) * F->N, ss_subspace_row(received, i));
    for (size_t h = 1; h < book->m; h++, P += elements * F->N)
        ss_ext_apply(F, P + elements * F->N, F->frobenius, P, elements);
    return book->points;
}

/* A goes on if t < 2 - 3(k - 1)/m, where t = d - 1. */
size_t ss_textbook_omega_A(const struct ss_textbook *book, size_t d)
{
    return d >= 1 && (d - 1) * book->m + 3 * (book->k - 1) < 2 * book->m ? book->m : 0;
}

/* B goes on if t < L - L(L + 1)(k - 1)/(2m). */
size_t ss_textbook_omega_B(const struct ss_textbook *book, size_t d)
{
    size_t L = book->L;

    return d >= 1 && (d - 1) * book->m + L * (L + 1) / 2 * (book->k - 1) < L * book->m ? book->m
                                                                                       : 0;
}

/*
 * C takes the ceiling of (md + 1)/(L + 1) + L(k - 1)/2. It prints no check, but a message needs
 * omega <= (n - erasures)m (corollary 14), which none has if omega is past nm or dm.
 */
size_t ss_textbook_omega_C(const struct ss_textbook *book, size_t d)
{
    size_t L = book->L;
    size_t omega = (book->m * d + 1 + L * (L + 1) / 2 * (book->k - 1) + L) / (L + 1);

    return omega <= book->m * (d < book->n ? d : book->n) ? omega : 0;
}

static size_t omega_of(const struct ss_textbook *book, size_t d)
{
    if (book->n > 1)
        return ss_textbook_omega_C(book, d);
    return book->L == 2 ? ss_textbook_omega_A(book, d) : ss_textbook_omega_B(book, d);
}

/* The rank, over the d points of P_0, of y_l - f^l(x): the dimensions outside the codeword. */
static unsigned count_errors(struct ss_textbook *book, const uint8_t *message, unsigned d)
{
    const struct ss_ext *F = book->F;

    ss_lin_from_symbols(F, &book->f, message, book->k);
    ss_subspace_clear(book->misfits);
    for (size_t i = 0; i < d; i++) {
        const uint8_t *point = book->points + i * (book->L + 1) * F->N;

        write_orbit(book, point);
        ss_ext_add(F, book->vector, point, book->L + 1);
        ss_subspace_add(book->misfits, book->vector + F->N);
    }
    return book->misfits->rank;
}

unsigned ss_textbook_decode(struct ss_textbook *book, const struct ss_subspace *received,
                            const struct ss_candidate **list)
{
    unsigned d = received->rank;
    size_t omega = omega_of(book, d);
    unsigned listed = 0;

    *list = book->list;
    if (omega == 0)
        return 0;

    /* The three steps. Lemmas 4 and 11 say that there is a Q. */
    const uint8_t *P = ss_textbook_points(book, received);
    const struct ss_lin *Q = ss_koetter_interpolate(book->koetter, P, book->m * d, omega);
    size_t roots = ss_lrr_roots(book->lrr, Q, book->roots);

    /* The paper lists every root. Those past the radius depend on which Q was found, so they go. */
    for (size_t i = 0; i < roots; i++) {
        const uint8_t *message = book->roots + i * book->k;
        unsigned errors = count_errors(book, message, d);
        unsigned shared = d - errors;

        if (shared * book->m >= omega)
            book->list[listed++] =
                (struct ss_candidate){message, (unsigned)book->n - shared, errors};
    }
    return listed;
}
