/* replay/papers/heddaya.h - how WebWave converges, after Heddaya and Mirdad. The caller frees each
 * document. Any thread may call. */
#pragma once

#include "placement/diffusion/webwave.h"
#include "replay/output/document.h"

struct heddaya_study {
    uint64_t trees;
    uint64_t max_nodes; /* At least 2. */
    uint64_t seed;
};

/* The rounds that a tree is given unless the user says otherwise: a few seconds' worth. */
uint64_t heddaya_default_rounds(const struct load_tree *tree);

struct document *heddaya_report_tree(const struct load_tree *tree, const struct webwave_run *run);
struct document *heddaya_study_run(const struct heddaya_study *study);
