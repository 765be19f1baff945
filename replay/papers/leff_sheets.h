/* replay/papers/leff_sheets.h - the parts of leff.h. Each adds the sheets that the study asks for,
 * with whatever the lab knows so far. */
#pragma once

#include "replay/papers/leff.h"

void leff_add_tables(struct document *document, const struct leff_study *study,
                     struct leff_lab *lab);
void leff_add_figures(struct document *document, const struct leff_study *study,
                      struct leff_lab *lab);

/* A count that the paper gives for 100 objects, in proportion to the study's; at least 1. */
static inline uint32_t leff_in_proportion(const struct leff_study *study, uint32_t of_100)
{
    return MAX((of_100 * study->base.objects + 50) / 100, 1);
}
