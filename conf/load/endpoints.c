/* The source's "input" and the sinks' "output". */
#include "conf/load/loader.h"

#include <string.h>

bool load_endpoint(struct loader *loader, const cJSON *item, struct endpoint *endpoint)
{
    static const char *const keys[] = {"file", "directory", "udp", NULL};

    if (!value_object(&loader->json, item, keys))
        return false;
    if (cJSON_GetArraySize(item) != 1)
        return json_fail(&loader->json, item,
                         "give exactly one of \"file\", \"directory\" and \"udp\"");

    const cJSON *member = item->child;
    if (json_get(item, "udp")) {
        endpoint->kind = ENDPOINT_UDP;
        return load_address(loader, member, &endpoint->address);
    }
    if (json_get(item, "directory")) {
        endpoint->kind = ENDPOINT_DIRECTORY;
        return load_path(loader, member, true, &endpoint->path);
    }
    if (cJSON_IsString(member) && strcmp(member->valuestring, "-") == 0) {
        endpoint->kind = ENDPOINT_STANDARD;
        return true;
    }
    endpoint->kind = ENDPOINT_FILE;
    return load_path(loader, member, false, &endpoint->path);
}

const cJSON *endpoint_item(const struct loader *loader, unsigned node)
{
    const cJSON *item =
        json_get(loader->node_items[node], node == loader->source ? "input" : "output");

    return item ? item->child : NULL;
}

/* NULL if the output can take what the input gives. Otherwise the reason and the fix. */
static const char *mismatch(enum endpoint_kind input, enum endpoint_kind output)
{
    if (input == output)
        return NULL;
    if (input == ENDPOINT_UDP)
        return "the input is datagrams: make this output {\"udp\": \"HOST:PORT\"}";
    if (input == ENDPOINT_DIRECTORY)
        return "the input is a directory of files: make this output {\"directory\": \"PATH\"}";
    if (output == ENDPOINT_UDP)
        return "the input is a file, not datagrams: make this output {\"file\": \"PATH\"}";
    if (input == ENDPOINT_STANDARD && output == ENDPOINT_DIRECTORY)
        return "standard input has no name to be stored under: make this output {\"file\": "
               "\"PATH\"}";
    return NULL;
}

bool check_endpoints(struct loader *loader)
{
    const struct testbed_node *nodes = loader->testbed->nodes;

    for (unsigned i = 0; i < loader->topology->node_count; i++) {
        if (loader->topology->nodes[i].role != ROLE_SINK)
            continue;

        const char *why = mismatch(nodes[loader->source].endpoint.kind, nodes[i].endpoint.kind);
        if (why)
            return json_fail(&loader->json, endpoint_item(loader, i), "%s", why);
    }
    return true;
}
