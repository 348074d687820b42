/* The keyed part of a tag, which the source and the sink both compute. */
#ifndef CODEC_RLNC_RLNC_TAG_H
#define CODEC_RLNC_RLNC_TAG_H

#include "codec/rlnc/rlnc.h"

/* Adds the first `width` columns of x A to `out`, for each of `count` packets (c | x | tag). */
void ss_rlnc_add_hash(struct rlnc *rlnc, const uint8_t *packets, size_t stride, size_t count,
                      size_t width, uint8_t *out, size_t out_stride);

/* Turns a pad into the n rows of B, `guard` symbols each. They last until the next call. */
const uint8_t *ss_rlnc_pad(struct rlnc *rlnc, const uint8_t *pad);

#endif
