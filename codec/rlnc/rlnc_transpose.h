/* Squares of 16 by 16 bytes, in the vectors that every CPU of ours has without being asked. */
#ifndef CODEC_RLNC_RLNC_TRANSPOSE_H
#define CODEC_RLNC_RLNC_TRANSPOSE_H

#include <stdint.h>
#include <string.h>

enum {
    SQUARE = 16
};

typedef uint8_t line __attribute__((vector_size(SQUARE)));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (line){__VA_ARGS__})
#endif

static inline line load_line(const uint8_t *bytes)
{
    line value;

    memcpy(&value, bytes, SQUARE);
    return value;
}

static inline void store_line(uint8_t *bytes, line value)
{
    memcpy(bytes, &value, SQUARE);
}

/* A perfect shuffle of the 256 bytes, which rotates the bits of each one's index. */
static inline void riffle(line out[SQUARE], const line in[SQUARE])
{
#pragma GCC unroll 8
    for (size_t i = 0; i < SQUARE / 2; i++) {
        line a = in[i];
        line b = in[i + SQUARE / 2];

        out[2 * i] = SHUFFLE(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        out[2 * i + 1] =
            SHUFFLE(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    }
}

/* to[j][to_at + i] = from[i][from_at + j] */
static inline void transpose(const uint8_t *const from[SQUARE], size_t from_at,
                             uint8_t *const to[SQUARE], size_t to_at)
{
    line square[SQUARE];
    line other[SQUARE];

#pragma GCC unroll 16
    for (size_t i = 0; i < SQUARE; i++)
        square[i] = load_line(from[i] + from_at);
    riffle(other, square);
    riffle(square, other);
    riffle(other, square);
    riffle(square, other);
#pragma GCC unroll 16
    for (size_t j = 0; j < SQUARE; j++)
        store_line(to[j] + to_at, square[j]);
}

#endif
