#include "tests/support/lists.h"

#include <stdlib.h>
#include <string.h>

struct collector {
    struct message_list *list;
    size_t symbols;
};

static bool collect(void *context, const struct ss_candidate *candidate)
{
    const struct collector *collector = context;

    if (collector->list->count == LIST_ENTRIES || collector->symbols > LIST_SYMBOLS)
        abort();

    struct listed *entry = &collector->list->entries[collector->list->count++];
    memcpy(entry->message, candidate->message, collector->symbols);
    entry->erasures = candidate->erasures;
    entry->errors = candidate->errors;
    return false;
}

static int by_message(const void *a, const void *b)
{
    return memcmp(a, b, LIST_SYMBOLS);
}

void list_by_decoding(struct message_list *list, struct ss_code *code,
                      const struct ss_subspace *received)
{
    struct collector collector = {list, code->shape.message_symbols};

    memset(list, 0, sizeof *list);
    ss_decode(code,
              &(struct ss_decoding){.received = received, .offer = collect, .context = &collector});
    qsort(list->entries, list->count, sizeof list->entries[0], by_message);
}

bool next_symbols(uint8_t *symbols, size_t count, unsigned q)
{
    for (size_t i = 0; i < count; i++) {
        symbols[i] = (symbols[i] + 1U) % q;
        if (symbols[i])
            return true;
    }
    return false;
}

void list_by_search(struct message_list *list, struct ss_code *code,
                    const struct ss_subspace *received)
{
    const struct ss_shape *shape = &code->shape;
    struct collector collector = {list, shape->message_symbols};
    unsigned n = code->params.n;
    size_t length = shape->packet_symbols;
    uint8_t message[LIST_SYMBOLS] = {0};
    uint8_t *rows = malloc(n * length);
    struct ss_subspace *sum = ss_subspace_new(&code->field, length, n + received->rank);

    if (!rows || !sum)
        abort();
    memset(list, 0, sizeof *list);
    do {
        ss_encode(code, message, NULL, rows, length);
        ss_subspace_clear(sum);
        for (unsigned i = 0; i < n; i++)
            ss_subspace_add(sum, rows + i * length);
        for (unsigned i = 0; i < received->rank; i++)
            ss_subspace_add(sum, ss_subspace_row(received, i));

        struct ss_candidate candidate = {message, sum->rank - received->rank, sum->rank - n};
        if ((int)(shape->erasure_weight * candidate.erasures + candidate.errors) <= shape->radius)
            collect(&collector, &candidate);
    } while (next_symbols(message, shape->message_symbols, code->params.q));
    qsort(list->entries, list->count, sizeof list->entries[0], by_message);
    free(sum);
    free(rows);
}
