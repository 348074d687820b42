#include "tools/report/verdict.h"

#include "tools/report/units.h"

size_t list_nodes(struct prose *prose, const struct ledger *ledger,
                  bool (*test)(const struct logged_node *node, const void *context),
                  const void *context)
{
    struct listing listing = {.prose = prose};

    for (size_t i = 0; i < ledger->nodes.count; i++)
        listing.total += test(node_at(ledger, i), context);
    for (size_t i = 0; i < ledger->nodes.count; i++)
        if (test(node_at(ledger, i), context))
            listing_add(&listing, node_at(ledger, i)->name);
    return listing.total;
}

static void say_link_evidence(struct prose *prose, const struct logged_link *link)
{
    double overfull = end_count(&link->receiver, COUNT_OVERFULL);

    if (overfull > 0)
        say(prose, "%s got more dimensions from %s than a generation has, in %s. ", link->to->name,
            link->from->name, as_counted(overfull, "attempt").text);
    else
        say(prose, "%s decoded, and found that packets from %s were bad. ", link->to->name,
            link->from->name);
}

static void say_reliance(struct prose *detail, const struct logged_node *witness)
{
    if (witness->role == ROLE_RELAY)
        say(detail, "This rests on the word of %s, a relay: if its log lies, look there.",
            witness->name);
}

static void tell_from_source(const struct logged_link *link, struct statement *statement)
{
    say(&statement->headline, "Pollution entered on the link %s -> %s", link->from->name,
        link->to->name);
    if (link->to->role == ROLE_RELAY)
        say(&statement->headline, ", or at %s", link->to->name);
    say(&statement->headline, ".");
    say_link_evidence(&statement->detail, link);
    say(&statement->detail, "%s is the source, so packets were altered or added on the way. ",
        link->from->name);
    say_reliance(&statement->detail, link->to);
}

static bool accuses(const struct logged_node *node, const void *sender)
{
    for (const struct logged_link *link = node->first_in; link; link = link->next_in)
        if (link->from == sender && link->standing == STANDING_SUSPECT)
            return true;
    return false;
}

static void tell_sender(const struct ledger *ledger, const struct finding *finding,
                        struct statement *statement)
{
    const struct logged_link *link = finding->link;
    const char *from = link->from->name, *to = link->to->name;
    struct prose *detail = &statement->detail;
    double held = node_count(link->from, COUNT_OVERFULL);
    struct prose witnesses = {0};
    size_t witness_count = list_nodes(&witnesses, ledger, accuses, link->from);

    if (witness_count > 1)
        say(&statement->headline, "Pollution entered at %s, or on %zu of its links.", from,
            witness_count);
    else
        say(&statement->headline, "Pollution entered at %s, or on the link %s -> %s.", from, from,
            to);
    if (finding->evidence == EVIDENCE_GROWTH) {
        say(detail, "%s got %s from %s, which by its own log took in only %s. ", to,
            as_counted(end_count(&link->receiver, COUNT_INNOVATIVE), "new dimension").text, from,
            as_count(dimensions_in(link->from)).text);
    } else {
        say_link_evidence(detail, link);
        if (held > 0)
            say(detail, "By its own log, %s received too many in only %s. ", from,
                as_count(held).text);
        else
            say(detail, "By its own log, %s never received too many. ", from);
    }
    say(detail, "An honest relay cannot pass on more than it gets. ");
    if (witness_count > 1)
        say(detail, "The logs of %s agree, so one bad link or one liar does not explain it.",
            witnesses.text);
    else
        say_reliance(detail, link->to);
}

static bool is_relay_upstream(const struct logged_node *node, const void *upstream)
{
    return node->role == ROLE_RELAY && ((const struct upstream *)upstream)->nodes[node->index];
}

static bool is_silent_upstream(const struct logged_node *node, const void *upstream)
{
    return is_relay_upstream(node, upstream) && !has_stats(&node->account);
}

static void say_candidates(struct prose *detail, const struct finding *finding,
                           const struct prose *relays, size_t relay_count)
{
    const struct logged_link *link = finding->link;

    if (relay_count == 0) {
        say(detail, "No relay is known upstream of %s. ", finding->witness->name);
        return;
    }
    say(detail, "It entered at %s%s, or on a link ", relay_count > 1 ? "one of " : "",
        relays->text);
    if (link)
        say(detail, "as far down as %s -> %s. ", link->from->name, link->to->name);
    else
        say(detail, "upstream of %s. ", finding->witness->name);
}

static void tell_upstream(const struct ledger *ledger, const struct finding *finding,
                          struct statement *statement)
{
    const struct logged_link *link = finding->link;
    struct prose *headline = &statement->headline, *detail = &statement->detail;
    struct prose relays = {0}, silent = {0};
    struct upstream upstream = {0};

    blame_upstream(finding, &upstream);

    size_t relay_count = list_nodes(&relays, ledger, is_relay_upstream, &upstream);
    size_t silent_count = list_nodes(&silent, ledger, is_silent_upstream, &upstream);
    bool narrow = link && relay_count == 1 && silent_count == 0;

    statement->tone = TONE_WARN;
    if (narrow)
        say(headline, "Pollution entered at %s, or on one of its links.", relays.text);
    else if (link && !link->from->logged)
        say(headline, "The trail of pollution ends at %s, whose log is missing.", link->from->name);
    else
        say(headline, "The logs cannot tell where the pollution that %s saw entered.",
            finding->witness->name);

    if (link)
        say_link_evidence(detail, link);
    else
        say(detail, "%s received bad packets, but its log convicts no single link. ",
            finding->witness->name);
    if (!narrow)
        say_candidates(detail, finding, &relays, relay_count);
    if (silent_count > 0)
        say(detail,
            "There are no counters from %s, so it may also come from further up. Add the logs of "
            "those hosts, at level info. ",
            silent.text);
    else if (relay_count > 0)
        say(detail, "No link is proven to have brought more than its sender held. That happens "
                    "where paths merge, and when bad packets take the place of good ones. ");
    say_reliance(detail, finding->witness);
}

static void tell_finding(const struct ledger *ledger, const struct finding *finding,
                         struct statement *statement)
{
    if (finding->evidence == EVIDENCE_FROM_SOURCE)
        tell_from_source(finding->link, statement);
    else if (finding->evidence == EVIDENCE_UPSTREAM)
        tell_upstream(ledger, finding, statement);
    else
        tell_sender(ledger, finding, statement);
}

static bool is_watching_sink(const struct logged_node *node, const void *unused)
{
    (void)unused;
    return node->role == ROLE_SINK && node_count(node, COUNT_GENERATIONS) > 0;
}

static void tell_no_sign(const struct ledger *ledger, struct statement *statement)
{
    struct prose sinks = {0};
    bool watched = list_nodes(&sinks, ledger, is_watching_sink, NULL) > 0;

    statement->tone = watched ? TONE_GOOD : TONE_PLAIN;
    say(&statement->headline, "No sign of pollution%s.", watched ? "" : " in these logs");
    if (watched)
        say(&statement->detail,
            "%s decoded without errors, and no node held more dimensions "
            "than a generation has.",
            sinks.text);
    else
        say(&statement->detail, "No sink is seen to decode, though, and only a sink notices every "
                                "bad packet.");
}

static bool is_overwhelmed(const struct logged_node *node, const void *unused)
{
    (void)unused;
    return node->role == ROLE_SINK && radius_exceeded(node);
}

static bool is_lucky(const struct logged_node *node, const void *unused)
{
    (void)unused;
    return margin_of(node) < 0;
}

static void tell_radius(const struct ledger *ledger, statement_printer *print, void *context)
{
    struct statement statement = {0};
    struct prose sinks = {0};

    if (list_nodes(&sinks, ledger, is_overwhelmed, NULL) > 0) {
        statement.tone = TONE_BAD;
        say(&statement.headline, "Errors exceeded the radius at %s.", sinks.text);
        say(&statement.detail, "Attempts were given up, and no wrong byte was delivered. Stop the "
                               "pollution, or choose a stronger code with subspace plan.");
    } else if (list_nodes(&sinks, ledger, is_lucky, NULL) > 0) {
        say(&statement.headline, "The margin is negative at %s.", sinks.text);
        say(&statement.detail, "A shortcut decoded generations beyond what the code guarantees. "
                               "Each passed its seal, so the data is right.");
    } else {
        return;
    }
    print(context, &statement);
}

static bool is_exposed(const struct logged_node *node, const void *unused)
{
    (void)unused;
    return node->standing == STANDING_EXPOSED;
}

static bool confesses(const struct logged_node *node, const void *unused)
{
    (void)unused;
    return node_count(node, COUNT_INJECTED) > 0;
}

static void tell_bystanders(const struct ledger *ledger, statement_printer *print, void *context)
{
    struct statement statement = {0};

    say(&statement.headline, "Not cleared: ");
    if (list_nodes(&statement.headline, ledger, is_exposed, NULL) == 0)
        return;
    say(&statement.headline, ".");
    say(&statement.detail, "A relay that pollution can reach could add its own unseen, and its "
                           "word does not clear it.");
    print(context, &statement);
}

static void tell_confessions(const struct ledger *ledger, statement_printer *print, void *context)
{
    struct statement statement = {0};
    double injected = 0;

    say(&statement.headline, "Confessed: ");
    if (list_nodes(&statement.headline, ledger, confesses, NULL) == 0)
        return;
    for (size_t i = 0; i < ledger->nodes.count; i++)
        injected += node_count(node_at(ledger, i), COUNT_INJECTED);
    say(&statement.headline, ".");
    say(&statement.detail,
        "The faults setting injected %s. A real attacker would not log that, "
        "so nothing above relies on it.",
        as_counted(injected, "bad dimension").text);
    print(context, &statement);
}

void tell_pollution(const struct analysis *analysis, statement_printer *print, void *context)
{
    const struct blame *blame = &analysis->blame;

    for (size_t i = 0; i < blame->count && i < MAX_FINDINGS; i++) {
        struct statement statement = {.tone = TONE_BAD};

        tell_finding(analysis->ledger, &blame->findings[i], &statement);
        print(context, &statement);
    }
    if (blame->count == 0 || blame->count > MAX_FINDINGS) {
        struct statement statement = {.tone = TONE_WARN};

        if (blame->count == 0)
            tell_no_sign(analysis->ledger, &statement);
        else
            say(&statement.headline, "The tables mark %s.",
                as_counted((double)(blame->count - MAX_FINDINGS), "more such place").text);
        print(context, &statement);
    }
    tell_radius(analysis->ledger, print, context);
    tell_bystanders(analysis->ledger, print, context);
    tell_confessions(analysis->ledger, print, context);
}
