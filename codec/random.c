#include "codec/random.h"

void ss_random_symbols(const struct ss_random *random, const struct ss_field *field,
                       uint8_t *symbols, size_t count)
{
    random->fill(random->context, symbols, count);
    ss_mask_symbols(field, symbols, count);
}

void ss_mask_symbols(const struct ss_field *field, uint8_t *bytes, size_t count)
{
    uint8_t mask = (uint8_t)(field->q - 1);

    if (mask == UINT8_MAX)
        return;
    for (size_t i = 0; i < count; i++)
        bytes[i] &= mask;
}
