/* replay/output/formats.h - a document as text. Each appends to `out`. Any thread may call. */
#pragma once

#include "replay/output/document.h"

/* For a terminal: the notes, and each sheet in aligned columns. */
void document_as_table(const struct document *document, struct buf *out);
/* One header, and the rows of all sheets. With several, a first column "sheet" tells them apart. */
void document_as_csv(const struct document *document, struct buf *out);
/* A list with an object a row. With several sheets, each object names its own under "sheet". */
void document_as_json(const struct document *document, struct buf *out);
/* One page with the plots, which needs no other file and no script. */
void document_as_html(const struct document *document, struct buf *out);
