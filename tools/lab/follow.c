/* Follows the nodes' logs, and shows their progress and their troubles. */
#include "tools/lab/lab.h"
#include "tools/report/units.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define REDRAW_SECONDS 0.1
#define PLAIN_LINE_SECONDS 2.0

enum {
    BAR_WIDTH = 20,
    USUAL_COLUMNS = 80,
    PIECE = 40, /* of a message, since printable() cuts long text short */
};

static const char *text_of(const cJSON *record, const char *key)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(record, key));

    return text ? text : "";
}

static void take_number(const cJSON *record, const char *key, double *value)
{
    const cJSON *item = cJSON_GetObjectItemCaseSensitive(record, key);

    if (cJSON_IsNumber(item))
        *value = item->valuedouble;
}

static void show(struct lab *lab, const struct player *player, const char *level, const char *text)
{
    lab_hide_progress(lab);
    fprintf(stderr, "%s: %s: ", printable(player->name).text, level);
    while (*text) {
        size_t length = strnlen(text, PIECE);

        while ((text[length] & 0xC0) == 0x80)
            length++;
        fputs(printable_part(text, length).text, stderr);
        text += length;
    }
    fputc('\n', stderr);
}

static bool is_first_warning(struct lab *lab, const char *event)
{
    size_t used = strlen(lab->warned);
    char word[64];

    snprintf(word, sizeof word, " %s ", event);
    if (strstr(lab->warned, word))
        return false;
    snprintf(lab->warned + used, sizeof lab->warned - used, "%s", word);
    return true;
}

static void take_record(struct lab *lab, struct player *player, const cJSON *record)
{
    const char *event = text_of(record, "event");
    const char *level = text_of(record, "level");

    if (strcmp(event, "ready") == 0) {
        player->ready = true;
    } else if (strcmp(event, "stats") == 0) {
        take_number(record, "bytes", &player->bytes);
        take_number(record, "total_bytes", &player->total_bytes);
        take_number(record, "items", &player->items);
        take_number(record, "generations", &player->generations);
        take_number(record, "errors_corrected", &player->errors);
        take_number(record, "ambiguous_lists", &player->ambiguous_lists);
    } else if (strcmp(event, "done") == 0) {
        take_number(record, "seconds", &player->seconds);
    } else if (strcmp(event, "file_stored") == 0 || strcmp(event, "file_duplicate") == 0) {
        snprintf(player->data_path, PATH_MAX, "%.3800s/%.255s", player->path,
                 text_of(record, "name"));
        lab->stored++;
    } else if (strcmp(level, "error") == 0 && strcmp(event, "interrupted") != 0) {
        show(lab, player, "error", text_of(record, "message"));
    } else if (strcmp(level, "warn") == 0 && !lab->stopping && is_first_warning(lab, event)) {
        show(lab, player, "warning", text_of(record, "message"));
    }
}

static void take_line(struct lab *lab, struct player *player, const char *line)
{
    cJSON *record = cJSON_Parse(line);

    if (record)
        take_record(lab, player, record);
    else
        show(lab, player, "says", line);
    cJSON_Delete(record);
}

bool lab_read_log(struct lab *lab, struct player *player)
{
    char *fresh = player->line + player->pending;
    ssize_t count = read(player->log_fd, fresh, sizeof player->line - player->pending);

    if (count <= 0)
        return count < 0 && errno == EINTR;
    if (player->saved_log) {
        fwrite(fresh, 1, (size_t)count, player->saved_log);
        fflush(player->saved_log);
    }

    char *start = player->line;
    char *end = fresh + count;

    for (char *newline; (newline = memchr(start, '\n', (size_t)(end - start)));) {
        *newline = '\0';
        take_line(lab, player, start);
        start = newline + 1;
    }
    /* No record fills the buffer, so a line that does is dropped. */
    player->pending = (size_t)(end - start) % sizeof player->line;
    memmove(player->line, start, player->pending);
    return true;
}

static bool on_terminal(void)
{
    const char *type = getenv("TERM");

    return isatty(STDERR_FILENO) && type && strcmp(type, "dumb") != 0;
}

static int terminal_columns(void)
{
    struct winsize size;

    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col
                                                                       : USUAL_COLUMNS;
}

static struct phrase describe_progress(const struct lab *lab, double now)
{
    double total = lab->mode == LAB_ENDLESS ? 0 : lab->source->total_bytes;
    double bytes = INFINITY;
    double errors = 0;
    struct phrase line = {""};

    for (const struct player *sink = lab->players; sink < lab->players + lab->count; sink++) {
        if (sink->role == ROLE_SINK) {
            bytes = fmin(bytes, sink->bytes);
            errors += sink->errors;
        }
    }
    if (total > 0) {
        double share = fmin(bytes / total, 1);

        phrase_append(&line, "[%-*.*s] %3d%%  ", BAR_WIDTH, (int)(share * BAR_WIDTH),
                      "####################", (int)(share * 100));
    }
    phrase_append(&line, "%s  %s  %s corrected", as_bytes(bytes).text,
                  as_bit_rate(8 * bytes / (now - lab->started)).text,
                  as_counted(errors, "error").text);
    return line;
}

void lab_show_progress(struct lab *lab)
{
    double now = lab_clock();
    bool terminal = on_terminal();
    bool data_on_screen = lab->voice == stderr && isatty(STDOUT_FILENO);

    if (now - lab->shown < (terminal ? REDRAW_SECONDS : PLAIN_LINE_SECONDS) || data_on_screen ||
        (!terminal && lab->mode == LAB_ENDLESS))
        return;
    lab->shown = now;
    lab->bar_visible = terminal;
    if (terminal)
        fprintf(stderr, "\r%.*s\033[K", terminal_columns() - 1, describe_progress(lab, now).text);
    else
        fprintf(stderr, "%s\n", describe_progress(lab, now).text);
}

void lab_hide_progress(struct lab *lab)
{
    if (lab->bar_visible)
        fputs("\r\033[K", stderr);
    lab->bar_visible = false;
}
