/*
 * The `mv` code as Mahdavifar and Vardy print it, in the field F = GF(q^(nm)).
 *
 * It takes the same packets as the residue form and shares none of its steps, so each checks the
 * other. Block i of a packet holds the coordinates of x on alpha_i, and of each y_l on alpha_i^[0]
 * to alpha_i^[m - 1]. Here i counts from 0, and in the paper from 1.
 */
#ifndef CODEC_TEXTBOOK_TEXTBOOK_H
#define CODEC_TEXTBOOK_TEXTBOOK_H

#include "codec/code.h"
#include "codec/ext/koetter.h"
#include "codec/textbook/lrr.h"

enum {
    SS_TEXTBOOK_MAX_POINTS = 1280, /* time grows with the square of this, and of nm */
};

struct ss_textbook {
    size_t n, m, k, L;
    struct ss_ext *F;
    uint8_t *gamma;     /* the normal basis */
    uint8_t *Z;         /* the basis of lemma 10: element im + j is alpha_i^[j] */
    uint8_t *Z_inverse; /* the map from an element to its coordinates in Z */

    /* Scratch. */
    struct ss_koetter *koetter;
    struct ss_lrr *lrr;
    struct ss_lin f;
    uint8_t *points, *vector, *roots;
    struct ss_subspace *misfits;
    struct ss_candidate *list;
};

/* For valid `mv` parameters: true if the printed algorithms serve them. Otherwise says why not. */
bool ss_textbook_check(const struct ss_params *params, char why[SS_TEXT_SIZE]);

/* `params` passed that check, and `field` outlives the result. NULL if memory runs out. */
struct ss_textbook *ss_textbook_new(const struct ss_field *field, const struct ss_params *params);
void ss_textbook_free(struct ss_textbook *book); /* takes NULL */

/* Encoding algorithm C, which is B if n = 1 and A if also L = 2. Writes n packets. */
void ss_textbook_encode(struct ss_textbook *book, const uint8_t *message, uint8_t *rows,
                        size_t stride);

/*
 * List-decoding algorithm A, B or C, whichever is the code's. Returns the number of messages within
 * the radius, and points `list` at them until the next call. Allocates nothing.
 */
unsigned ss_textbook_decode(struct ss_textbook *book, const struct ss_subspace *received,
                            const struct ss_candidate **list);

/* The steps, for those who want to look between them. */

static inline const uint8_t *ss_textbook_alpha(const struct ss_textbook *book, size_t i)
{
    return book->Z + i * book->m * book->F->N;
}

/* Each returns its omega for a received space of dimension d, or 0 for "decoding failure". */
size_t ss_textbook_omega_A(const struct ss_textbook *book, size_t d);
size_t ss_textbook_omega_B(const struct ss_textbook *book, size_t d);
size_t ss_textbook_omega_C(const struct ss_textbook *book, size_t d);

/* Step 1, for a dimension that has an omega: the sets P_0 to P_(m - 1), of d points each. */
const uint8_t *ss_textbook_points(struct ss_textbook *book, const struct ss_subspace *received);

#endif
