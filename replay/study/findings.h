/* replay/study/findings.h - what a study found, for printing. Any thread may call. */
#pragma once

#include "replay/output/document.h"
#include "replay/study/study.h"

/* For document_free(). `source` names the logs. Programs get a row for each scheme at each size
 * that was asked for; people also get the setup, a verdict, and the whole sweep. */
struct document *study_findings(const struct study *study, const char *source);

/* Its parts in words. */
void study_describe_setup(const struct study *study, struct document *document);
void study_give_verdict(const struct study *study, size_t size, struct sheet *sheet);
void study_advise_on_size(const struct study *study, struct sheet *sheet);
uint64_t study_skipped_lines(const struct study *study);
