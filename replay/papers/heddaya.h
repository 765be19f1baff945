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

/* The tree of that number: 2 nodes or more, each under an earlier one. A third of the rates are 0,
 * and the rest up to 100. The caller frees it. */
struct load_tree heddaya_random_tree(const struct heddaya_study *study, uint64_t number);
/* The rounds that a tree is given unless the user says otherwise: a few seconds' worth. */
uint64_t heddaya_default_rounds(const struct load_tree *tree);

struct document *heddaya_report_tree(const struct load_tree *tree, const struct webwave_run *run);
struct document *heddaya_study_run(const struct heddaya_study *study);
