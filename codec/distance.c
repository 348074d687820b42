#include "codec/distance.h"

#include <stdlib.h>
#include <string.h>

/* Taken modulo the space, the rows lose exactly the dimensions that they share with it. */
unsigned ss_subspace_overlap(const struct ss_subspace *space, uint8_t *rows, size_t stride,
                             unsigned count, struct ss_subspace *scratch)
{
    ss_subspace_clear(scratch);
    for (unsigned i = 0; i < count; i++) {
        uint8_t *row = rows + i * stride;

        ss_subspace_residue(space, row, row);
        ss_subspace_add(scratch, row);
    }
    return count - scratch->rank;
}

/* Zassenhaus: in the span of the pairs (x mod b | x), x in a, those that start with zero. */
static void intersect(const struct ss_subspace *a, const struct ss_subspace *b,
                      struct ss_subspace *pairs, uint8_t *pair, struct ss_subspace *common)
{
    size_t length = a->length;

    for (unsigned i = 0; i < a->rank; i++) {
        ss_subspace_residue(b, ss_subspace_row(a, i), pair);
        memcpy(pair + length, ss_subspace_row(a, i), length);
        ss_subspace_add(pairs, pair);
    }
    for (unsigned i = 0; i < pairs->rank; i++) {
        if (ss_subspace_pivot(pairs, i) >= length) {
            ss_subspace_reduced_row(pairs, i, length, length, pair);
            ss_subspace_add(common, pair);
        }
    }
}

struct ss_subspace *ss_subspace_intersection(const struct ss_subspace *a,
                                             const struct ss_subspace *b)
{
    struct ss_subspace *pairs = ss_subspace_new(a->field, 2 * a->length, a->rank);
    uint8_t *pair = malloc(2 * a->length);
    struct ss_subspace *common = NULL;

    if (pairs && pair)
        common = ss_subspace_new(a->field, a->length, a->rank);
    if (common)
        intersect(a, b, pairs, pair, common);
    free(pair);
    free(pairs);
    return common;
}

int ss_subspace_distance(const struct ss_subspace *a, const struct ss_subspace *b)
{
    struct ss_subspace *common = ss_subspace_intersection(a, b);
    int distance = common ? (int)(a->rank + b->rank - 2 * common->rank) : -1;

    free(common);
    return distance;
}
