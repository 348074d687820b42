/* The codec draws no randomness of its own: the caller lends it a source. */
#ifndef CODEC_RANDOM_H
#define CODEC_RANDOM_H

#include "codec/field.h"

struct ss_random {
    void (*fill)(void *context, uint8_t *bytes, size_t count); /* with uniform bytes */
    void *context;
};

/* Fills `symbols` with uniform elements of the field. */
void ss_random_symbols(const struct ss_random *random, const struct ss_field *field,
                       uint8_t *symbols, size_t count);

/* Turns uniform bytes into uniform symbols, by keeping the low bits of each. */
void ss_mask_symbols(const struct ss_field *field, uint8_t *bytes, size_t count);

#endif
