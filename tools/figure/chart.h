/* Draws a plot as SVG. Texts go in as they are, so they must be valid XML. */
#ifndef TOOLS_FIGURE_CHART_H
#define TOOLS_FIGURE_CHART_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum {
    MAX_CHART_SPOTS = 16, /* in one series */
};

struct scale {
    const char *label;
    const char *unit; /* after each tick's number */
    double low, high;
    double step; /* between ticks; 0 makes the scale logarithmic */
};

struct chart {
    FILE *out;
    const char *title, *subtitle;
    struct scale x, y;
    unsigned keys; /* in the legend so far */
};

struct spot {
    double x, y;
};

enum pen {
    PEN_LINE = 1,
    PEN_DASHES = 2,
    PEN_DOTS = 4,
    PEN_SQUARES = 8, /* hollow */
};

struct style {
    const char *color;
    unsigned pens;
};

void chart_begin(struct chart *chart);
void chart_series(const struct chart *chart, struct style style, const struct spot *spots,
                  size_t count);

/* Rings a spot, and writes `words` to its right. */
void chart_note(const struct chart *chart, struct spot spot, const char *words);

/* Adds a line to the legend, on the right. With no pens it is a heading. */
void chart_key(struct chart *chart, struct style style, const char *words);
void chart_end(const struct chart *chart);

#endif
