/* A decoder's whole list, to compare with another's or with a search of every message. */
#ifndef TESTS_SUPPORT_LISTS_H
#define TESTS_SUPPORT_LISTS_H

#include "codec/code.h"

enum {
    LIST_ENTRIES = 64,
    LIST_SYMBOLS = 256, /* of a message */
};

/* Sorted by message, and zero elsewhere, so that memcmp() compares two. */
struct message_list {
    unsigned count;
    struct listed {
        uint8_t message[LIST_SYMBOLS];
        unsigned erasures, errors;
    } entries[LIST_ENTRIES];
};

/* For codes that keep no notes. Both abort if the list outgrows the limits above. */
void list_by_decoding(struct message_list *list, struct ss_code *code,
                      const struct ss_subspace *received);
void list_by_search(struct message_list *list, struct ss_code *code,
                    const struct ss_subspace *received);

/* Steps through all strings of `count` symbols, from zero. False once it is back there. */
bool next_symbols(uint8_t *symbols, size_t count, unsigned q);

#endif
