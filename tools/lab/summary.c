/* Compares what each sink wrote with what the source read, and says how the run went. */
#include "tools/lab/lab.h"
#include "tools/report/units.h"

#include <string.h>

static bool digest_of(const struct player *player, struct digest *digest)
{
    if (player->tap)
        return tap_digest(player->tap, digest);
    if (digest_file(player->data_path, digest))
        return true;
    lab_cannot("read back", player->data_path);
    return false;
}

static void print_decoding(FILE *voice, const struct player *sink)
{
    fprintf(voice, "  %s corrected in %s\n", as_counted(sink->errors, "error").text,
            as_counted(sink->generations, "generation").text);
    fprintf(voice, "  %s held more than one candidate\n",
            as_counted(sink->ambiguous_lists, "list").text);
}

/* `sent` is NULL if the source's bytes are not known. Returns whether the sink has the same. */
static bool judge_sink(const struct lab *lab, const struct player *sink, const struct digest *sent)
{
    struct digest got;
    bool stored = sink->items > 0;
    bool compared = stored && sent && digest_of(sink, &got);
    bool match =
        compared && got.size == sent->size && !memcmp(got.hash, sent->hash, sizeof got.hash);

    fprintf(lab->voice, "%s: ", printable(sink->name).text);
    if (match)
        fprintf(lab->voice, "the bytes match (%s)\n", as_counted((double)got.size, "byte").text);
    else if (compared)
        fputs("THE BYTES DIFFER; did the input or the output change meanwhile?\n", lab->voice);
    else if (stored)
        fputs("reported the file whole, but it could not be compared\n", lab->voice);
    else
        fprintf(lab->voice, "incomplete after %s\n", as_bytes(sink->bytes).text);
    print_decoding(lab->voice, sink);
    if (stored && sink->temporary)
        fputs("  written to a temporary folder, now removed; to keep it: --output PATH\n",
              lab->voice);
    else if (stored && !sink->tap)
        fprintf(lab->voice, "  written to %s\n", printable(sink->data_path).text);
    return match;
}

static void print_traffic(const struct lab *lab, const struct player *sink)
{
    bool datagrams = lab->testbed->nodes[sink - lab->players].endpoint.kind == ENDPOINT_UDP;

    fprintf(lab->voice, "%s: delivered %s (%s)\n", printable(sink->name).text,
            as_counted(sink->items, datagrams ? "datagram" : "file").text,
            as_bytes(sink->bytes).text);
    print_decoding(lab->voice, sink);
}

enum exit_code lab_summarize(struct lab *lab)
{
    const struct player *source = lab->source;
    struct digest sent;
    bool passed = !lab->cut_short;

    if (lab->misconfigured)
        return EXIT_USAGE;
    if (lab->cut_short)
        fprintf(lab->voice, "FAILED: the run ended early, because %s.\n", lab->cut_short);
    else if (source->seconds > 0)
        fprintf(lab->voice, "Sent %s in %s (%s).\n", as_bytes(source->bytes).text,
                as_duration(source->seconds).text,
                as_bit_rate(8 * source->bytes / source->seconds).text);

    bool delivered = false;

    for (unsigned i = 0; i < lab->count; i++)
        delivered |= lab->players[i].role == ROLE_SINK && lab->players[i].items > 0;

    bool known = lab->mode != LAB_ENDLESS && delivered && digest_of(source, &sent);

    for (const struct player *sink = lab->players; sink < lab->players + lab->count; sink++) {
        if (sink->role == ROLE_SINK && lab->mode == LAB_ENDLESS)
            print_traffic(lab, sink);
        else if (sink->role == ROLE_SINK)
            passed &= judge_sink(lab, sink, known ? &sent : NULL);
    }
    if (lab->logs)
        fprintf(lab->voice, "For the links' figures: subspace report %s/*.log\n",
                printable(lab->logs).text);
    return passed ? EXIT_DONE : EXIT_RUNTIME;
}
