/* The linearized Roth-Ruckenstein algorithm of the paper's appendix: step 3 of A, B and C. */
#ifndef CODEC_TEXTBOOK_LRR_H
#define CODEC_TEXTBOOK_LRR_H

#include "codec/ext/linearized.h"

struct ss_lrr;

/* For equations whose Q_l have a q-degree below omega - l(k - 1). NULL if memory runs out. */
struct ss_lrr *ss_lrr_new(const struct ss_ext *F, size_t L, size_t k, size_t omega);
void ss_lrr_free(struct ss_lrr *lrr); /* takes NULL */

/*
 * Finds every f over GF(q), of q-degree below k, with Q_0 + Q_1 o f + Q_2 o f o f + ... = 0. Some
 * Q_l must not be zero. Writes the k coefficients of each f to `roots`, and returns how many there
 * are: at most L (theorem 2).
 */
size_t ss_lrr_roots(struct ss_lrr *lrr, const struct ss_lin *Q, uint8_t *roots);

#endif
