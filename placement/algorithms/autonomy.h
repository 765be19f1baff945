/* placement/algorithms/autonomy.h - the shares of caches that each decide for themselves, and all
 * at once. Pure; any thread may call.
 *
 * Under DECIDER_SELF_GLOBAL the caches that offer capacity see the same reports and digests, so
 * each works out the same turns and keeps its own part. Under DECIDER_SELF_LOCAL a cache knows only
 * its own demand, and takes its one turn. Either counts on the copies of the other caches. */
#pragma once

#include "placement/planner.h"

/* Poses the problem, runs the algorithm and shares the result out, as planner_run() describes. */
typedef void plan_fn(const struct planner_input *input, struct share *shares);

/* Fills the shares with what each cache would decide, by showing `plan` what that cache sees. */
void autonomy_run(const struct planner_input *input, plan_fn *plan, struct share *shares);
