#include "daemon/log/log.h"

#include "daemon/log/record.h"

#include <stdio.h>
#include <string.h>

const char *const level_names[] = {"error", "warn", "info", "debug", NULL};
const char *const log_format_names[] = {"json", "text", NULL};

void log_event(const struct log *log, usec timestamp, const struct event *event)
{
    if (event->level > log->level)
        return;

    struct record record;
    const char *message = NULL;

    record_begin(&record, log, timestamp, event->level, event->name);
    for (const struct event_field *field = event->fields; field->name; field++) {
        if (field->type == FIELD_INTEGER)
            record_integer(&record, field->name, field->integer);
        else if (field->type == FIELD_REAL)
            record_real(&record, field->name, field->real);
        else if (strcmp(field->name, "message") == 0)
            message = field->text;
        else
            record_text(&record, field->name, field->text);
    }
    if (message)
        record_message(&record, message);
    record_end(&record);
}

void log_write_file(void *file, const char *line, size_t size)
{
    (void)fwrite(line, 1, size, file);
}
