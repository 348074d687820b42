#include "tools/figure/chart.h"

#include <math.h>

/* In pixels. */
enum {
    WIDTH = 860,
    HEIGHT = 520,
    LEFT = 70,
    RIGHT = 650,
    TOP = 72,
    BOTTOM = 460,
    LEGEND = RIGHT + 28,
    LEGEND_LINE = 21,
};

static double share_of(const struct scale *scale, double value)
{
    if (scale->step == 0)
        return log(value / scale->low) / log(scale->high / scale->low);
    return (value - scale->low) / (scale->high - scale->low);
}

static struct spot pixel_of(const struct chart *chart, struct spot spot)
{
    return (struct spot){LEFT + share_of(&chart->x, spot.x) * (RIGHT - LEFT),
                         BOTTOM - share_of(&chart->y, spot.y) * (BOTTOM - TOP)};
}

/* The index-th tick; a logarithmic scale has them at 1, 2 and 5 times each power of ten. */
static bool tick_at(const struct scale *scale, unsigned index, double *value)
{
    static const double LEADS[] = {1, 2, 5};
    unsigned decade = index / 3;

    *value = scale->step == 0 ? scale->low * LEADS[index % 3] * pow(10, decade)
                              : scale->low + index * scale->step;
    return *value <= scale->high * 1.0001;
}

static void text(const struct chart *chart, double x, double y, const char *attributes,
                 const char *words)
{
    fprintf(chart->out, "<text x=\"%.1f\" y=\"%.1f\"%s>%s</text>\n", x, y, attributes, words);
}

static void draw_grid(const struct chart *chart)
{
    char number[32];
    double value = 0;

    for (unsigned i = 0; tick_at(&chart->x, i, &value); i++) {
        double x = pixel_of(chart, (struct spot){value, chart->y.low}).x;

        snprintf(number, sizeof number, "%g%s", value, chart->x.unit);
        fprintf(chart->out, "<path d=\"M%.1f %dV%d\" stroke=\"#e4e4e4\"/>\n", x, TOP, BOTTOM);
        text(chart, x, BOTTOM + 21, " text-anchor=\"middle\"", number);
    }
    for (unsigned i = 0; tick_at(&chart->y, i, &value); i++) {
        double y = pixel_of(chart, (struct spot){chart->x.low, value}).y;

        snprintf(number, sizeof number, "%g%s", value, chart->y.unit);
        fprintf(chart->out, "<path d=\"M%d %.1fH%d\" stroke=\"#e4e4e4\"/>\n", LEFT, y, RIGHT);
        text(chart, LEFT - 9, y + 4, " text-anchor=\"end\"", number);
    }
    fprintf(chart->out, "<path d=\"M%d %dV%dH%d\" fill=\"none\" stroke=\"#444\"/>\n", LEFT, TOP,
            BOTTOM, RIGHT);
}

void chart_begin(struct chart *chart)
{
    fprintf(chart->out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
            "viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"13\" fill=\"#222\">\n"
            "<title>%s</title>\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            WIDTH, HEIGHT, WIDTH, HEIGHT, chart->title);
    text(chart, LEFT, 28, " font-size=\"17\" font-weight=\"bold\"", chart->title);
    text(chart, LEFT, 50, " fill=\"#555\"", chart->subtitle);
    text(chart, (LEFT + RIGHT) / 2.0, HEIGHT - 16, " text-anchor=\"middle\"", chart->x.label);
    text(chart, -(TOP + BOTTOM) / 2.0, 24, " text-anchor=\"middle\" transform=\"rotate(-90)\"",
         chart->y.label);
    draw_grid(chart);
    chart->keys = 0;
}

static void draw_mark(const struct chart *chart, struct style style, struct spot at)
{
    if (style.pens & PEN_DOTS)
        fprintf(chart->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"%s\"/>\n", at.x, at.y,
                style.color);
    if (style.pens & PEN_SQUARES)
        fprintf(chart->out, "<path d=\"M%.1f %.1fh8v8h-8z\" fill=\"none\" stroke=\"%s\"/>\n",
                at.x - 4, at.y - 4, style.color);
}

static void draw_line(const struct chart *chart, struct style style, const struct spot *pixels,
                      size_t count)
{
    if (!(style.pens & (PEN_LINE | PEN_DASHES)))
        return;
    fprintf(chart->out, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.6\"%s d=\"",
            style.color, style.pens & PEN_DASHES ? " stroke-dasharray=\"5 5\"" : "");
    for (size_t i = 0; i < count; i++)
        fprintf(chart->out, "%c%.1f %.1f", i ? 'L' : 'M', pixels[i].x, pixels[i].y);
    fputs("\"/>\n", chart->out);
}

void chart_series(const struct chart *chart, struct style style, const struct spot *spots,
                  size_t count)
{
    struct spot pixels[MAX_CHART_SPOTS] = {0};

    for (size_t i = 0; i < count; i++) {
        pixels[i] = pixel_of(chart, spots[i]);
        draw_mark(chart, style, pixels[i]);
    }
    draw_line(chart, style, pixels, count);
}

void chart_note(const struct chart *chart, struct spot spot, const char *words)
{
    struct spot at = pixel_of(chart, spot);

    fprintf(chart->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"8\" fill=\"none\" stroke=\"#222\"/>\n",
            at.x, at.y);
    text(chart, at.x + 11, at.y - 5, "", words);
}

void chart_key(struct chart *chart, struct style style, const char *words)
{
    double y = TOP + 6 + LEGEND_LINE * chart->keys++;
    const struct spot ends[] = {{LEGEND, y}, {LEGEND + 28, y}};

    draw_line(chart, style, ends, 2);
    draw_mark(chart, style, (struct spot){LEGEND + 14, y});
    text(chart, style.pens ? LEGEND + 36 : LEGEND, y + 4, style.pens ? "" : " font-weight=\"bold\"",
         words);
}

void chart_end(const struct chart *chart)
{
    fputs("</svg>\n", chart->out);
}
