/*
 * Koetter's interpolation, carried over to linearized polynomials. It is step 2 of the
 * list-decoding algorithms A, B and C, and with L = 1 the first step of decoding KK.
 */
#ifndef CODEC_EXT_KOETTER_H
#define CODEC_EXT_KOETTER_H

#include "codec/ext/linearized.h"

struct ss_koetter;

/* For up to `max_points` points and omega up to `max_omega`. NULL if memory runs out. */
struct ss_koetter *ss_koetter_new(struct ss_ext *F, size_t L, size_t k, size_t max_omega,
                                  size_t max_points);
void ss_koetter_free(struct ss_koetter *koetter); /* takes NULL */

/*
 * Finds Q_0 to Q_L, not all zero, with Q_0(x) + Q_1(y_1) + ... + Q_L(y_L) = 0 at every point and
 * the q-degree of Q_l below omega - l(k - 1). A point is the run x, y_1, ..., y_L, and points need
 * not be independent. NULL if there is no such Q. The caller may alter it until the next call.
 */
struct ss_lin *ss_koetter_interpolate(struct ss_koetter *koetter, const uint8_t *points,
                                      size_t count, size_t omega);

#endif
