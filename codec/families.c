#include "codec/family.h"

#include <strings.h>

/* One row for each code. The first is the default. */
#define FAMILIES(ROW)                                                                              \
    ROW(ss_family_mv)                                                                              \
    ROW(ss_family_kk)                                                                              \
    ROW(ss_family_rlnc)

#define DECLARE(family) extern const struct ss_family family;
#define ADDRESS(family) &(family),

FAMILIES(DECLARE)

static const struct ss_family *const TABLE[] = {FAMILIES(ADDRESS) NULL};

const struct ss_family *ss_family_at(size_t index)
{
    for (size_t i = 0; TABLE[i]; i++)
        if (i == index)
            return TABLE[i];
    return NULL;
}

const struct ss_family *ss_family_named(const char *name)
{
    for (size_t i = 0; TABLE[i]; i++)
        if (strcasecmp(TABLE[i]->name, name) == 0)
            return TABLE[i];
    return NULL;
}

const struct ss_family *ss_family_with_id(unsigned wire_id)
{
    for (size_t i = 0; TABLE[i]; i++)
        if (TABLE[i]->id == wire_id)
            return TABLE[i];
    return NULL;
}

const char *ss_family_name(const struct ss_family *family)
{
    return family->name;
}

unsigned ss_family_id(const struct ss_family *family)
{
    return family->id;
}

const char *ss_family_param(const struct ss_family *family, size_t index)
{
    return index < SS_OWN_PARAMS ? family->own_names[index] : NULL;
}
