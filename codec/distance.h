/* How two subspaces of the same ambient space lie to each other. */
#ifndef CODEC_DISTANCE_H
#define CODEC_DISTANCE_H

#include "codec/subspace.h"

/*
 * The dimension that `space` shares with the span of `count` independent rows, which are
 * overwritten. `scratch` has the same length and room for `count`. Allocates nothing.
 */
unsigned ss_subspace_overlap(const struct ss_subspace *space, uint8_t *rows, size_t stride,
                             unsigned count, struct ss_subspace *scratch);

/* The intersection, to be released with free(). NULL if memory runs out. */
struct ss_subspace *ss_subspace_intersection(const struct ss_subspace *a,
                                             const struct ss_subspace *b);

/* dim a + dim b - 2 dim(a meet b), which is erasures + errors. -1 if memory runs out. */
int ss_subspace_distance(const struct ss_subspace *a, const struct ss_subspace *b);

#endif
