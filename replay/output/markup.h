/* replay/output/markup.h - the parts of the HTML page. Each appends to `out`. Any thread may call.
 */
#pragma once

#include "replay/output/document.h"

/* The page's style has this many colours, as the classes s0, s1... */
#define MARKUP_COLOURS 9
/* It also lets this many series stand out when the pointer is on their name. */
#define MARKUP_NUMBERED_SERIES 16

/* Any bytes become text that is safe in an element or a quoted attribute. */
void markup_add_text(struct buf *out, const char *text);
void markup_add_cell(struct buf *out, const struct cell *cell, const struct column *column);
/* A figure with its caption and legend, or nothing if the plot has no point. */
void markup_add_plot(struct buf *out, const struct sheet *sheet, const struct plot *plot);
