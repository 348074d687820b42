#include "codec/rlnc/rlnc_tag.h"

#include "codec/random.h"

#include <string.h>

void ss_rlnc_add_hash(struct rlnc *rlnc, const uint8_t *packets, size_t stride, size_t count,
                      size_t width, uint8_t *out, size_t out_stride)
{
    ss_multiply(rlnc->field, &(struct ss_product){.out = out,
                                                  .left = packets + rlnc->n,
                                                  .right = rlnc->a,
                                                  .out_stride = out_stride,
                                                  .left_stride = stride,
                                                  .right_stride = 1,
                                                  .rows = count,
                                                  .inner = rlnc->size,
                                                  .length = width,
                                                  .accumulate = true});
}

const uint8_t *ss_rlnc_pad(struct rlnc *rlnc, const uint8_t *pad)
{
    size_t count = (size_t)rlnc->n * rlnc->guard;

    memcpy(rlnc->B, pad, count);
    ss_mask_symbols(rlnc->field, rlnc->B, count);
    return rlnc->B;
}
