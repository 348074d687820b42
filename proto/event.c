#include "proto/event.h"

#include <string.h>

const struct event_field *event_find(const struct event *event, const char *name)
{
    for (const struct event_field *field = event->fields; field->name; field++) {
        if (strcmp(field->name, name) == 0)
            return field;
    }
    return NULL;
}
