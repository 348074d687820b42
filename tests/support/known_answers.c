#include "tests/support/known_answers.h"

#include "codec/code.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_SYMBOLS = 2048,
    MAX_RANK = 64,
    ENCODE_LINES = 29,
    DECODE_LINES = 100,
};

/* What follows `marker`. The files are compact JSON in a fixed order, so a search will do. */
static const char *after(const char *text, const char *marker)
{
    const char *found = strstr(text, marker);

    if (!found)
        abort();
    return found + strlen(marker);
}

static unsigned number_after(const char *text, const char *marker)
{
    return (unsigned)strtoul(after(text, marker), NULL, 10);
}

/* Reads a quoted hex string, and returns what follows it and its comma. */
static const char *read_hex(const char *text, uint8_t *symbols)
{
    for (text++; *text != '"'; text += 2)
        *symbols++ = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
    return text + (text[1] == ',' ? 2 : 1);
}

static bool encodes(struct ss_code *code, const char *line)
{
    static uint8_t rows[MAX_RANK][MAX_SYMBOLS];
    uint8_t symbols[MAX_SYMBOLS];
    const char *packets = after(line, "\"packets\":[");

    read_hex(after(line, "\"message\":"), symbols);
    ss_encode(code, symbols, NULL, (uint8_t *)rows, MAX_SYMBOLS);
    for (unsigned i = 0; i < code->params.n; i++) {
        packets = read_hex(packets, symbols);
        if (memcmp(rows[i], symbols, code->shape.packet_symbols) != 0)
            return false;
    }
    return *packets == ']';
}

struct expected {
    const char *list;
    size_t k;
    unsigned matches;
};

static bool look_up(void *context, const struct ss_candidate *candidate)
{
    struct expected *expected = context;
    char entry[2 * MAX_SYMBOLS + 64] = "\"";

    for (size_t i = 0; i < expected->k; i++)
        snprintf(entry + 1 + 2 * i, 3, "%02x", candidate->message[i]);
    snprintf(entry + 1 + 2 * expected->k, 60, "\",\"erasures\":%u,\"errors\":%u}",
             candidate->erasures, candidate->errors);
    expected->matches += strstr(expected->list, entry) != NULL;
    return false;
}

static bool decodes(struct ss_code *code, const char *line)
{
    struct ss_subspace *U = ss_subspace_new(&code->field, code->shape.packet_symbols, MAX_RANK);
    struct expected expected = {after(line, "\"list\":"), code->shape.message_symbols, 0};
    uint8_t symbols[MAX_SYMBOLS];
    unsigned listed = 0;

    for (const char *packets = after(line, "\"packets\":["); *packets != ']';) {
        packets = read_hex(packets, symbols);
        ss_subspace_add(U, symbols);
    }
    for (const char *at = expected.list; *at; at++)
        listed += *at == '{';

    struct ss_outcome outcome = ss_decode(
        code, &(struct ss_decoding){.received = U, .offer = look_up, .context = &expected});
    bool right = U->rank == number_after(line, "\"rank\":") && outcome.list == listed &&
                 expected.matches == listed;

    free(U);
    return right;
}

static struct ss_code *code_of(const char *line)
{
    struct ss_params params = {
        .family = ss_family_named("mv"),
        .q = number_after(line, "\"q\":"),
        .n = number_after(line, "\"n\":"),
        .own = {number_after(line, "\"m\":"), number_after(line, "\"k\":"),
                number_after(line, "\"L\":")},
    };

    return ss_code_new(&params, SS_DECODER_LIST, MAX_RANK);
}

static bool file_holds(const char *path, unsigned lines,
                       bool (*holds)(struct ss_code *code, const char *line))
{
    FILE *file = fopen(path, "r");
    char *line = NULL;
    size_t size = 0;
    unsigned right = 0;

    for (bool good = file; good && getline(&line, &size, file) > 0; right += good) {
        struct ss_code *code = code_of(line);

        good = code && holds(code, line);
        ss_code_free(code);
    }
    if (right != lines)
        fprintf(stderr, "%s:%u: wrong or missing\n", path, right + 1);
    free(line);
    if (file)
        fclose(file);
    return right == lines;
}

bool known_answers_hold(void)
{
    return file_holds("tests/vectors/mv-encode.jsonl", ENCODE_LINES, encodes) &&
           file_holds("tests/vectors/mv-decode.jsonl", DECODE_LINES, decodes);
}
