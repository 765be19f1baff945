#include "replay/papers/leff_lru.h"

#include "base/alloc.h"
#include "base/rng.h"
#include "storage/ranking.h"

#define ACCESSES_FOR_EACH_WARMING 10

struct lru_sites {
    const struct leff_system *system;
    struct ranking *rankings; /* By site. */
    struct rank *ranks;       /* By site, then object. */
    uint32_t *copies;         /* By object. */
    size_t copy_count;
    size_t held_objects;
};

static struct appraisal appraise(void *context, struct rank *rank, uint32_t new_uses)
{
    (void)context;
    (void)rank;
    (void)new_uses;
    return (struct appraisal){0};
}

static void on_evicted(void *context, struct rank *rank)
{
    struct lru_sites *sites = context;
    size_t object = (size_t)(rank - sites->ranks) % sites->system->workload.objects;

    sites->copy_count--;
    sites->held_objects -= --sites->copies[object] == 0;
}

/* `tally` is NULL while the caches warm up. */
static void request(struct lru_sites *sites, uint32_t site, uint32_t object, uint64_t now,
                    struct leff_tally *tally)
{
    struct rank *rank = &sites->ranks[(size_t)site * sites->system->workload.objects + object];
    bool is_held = rank->section != SECTION_NONE;

    if (tally != NULL) {
        leff_tally_requests(tally, site, is_held, sites->copies[object], 1);
        leff_tally_state(tally, sites->copy_count, sites->held_objects);
    }
    if (is_held) {
        ranking_touch(&sites->rankings[site], rank, now);
    } else if (ranking_admit(&sites->rankings[site], rank, 1, now)) {
        sites->copy_count++;
        sites->held_objects += sites->copies[object]++ == 0;
    }
}

/* For the caller to free. */
static double *running_sums(const double *values, uint32_t count)
{
    double *sums = xcalloc(count, sizeof *sums);

    for (uint32_t i = 0; i < count; i++)
        sums[i] = values[i] + (i > 0 ? sums[i - 1] : 0);
    return sums;
}

static uint32_t draw(const double *sums, uint32_t count, struct rng *rng)
{
    double point = rng_fraction(rng);
    uint32_t low = 0;

    for (uint32_t high = count - 1; low < high;) {
        uint32_t middle = low + (high - low) / 2;

        if (sums[middle] <= point)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct leff_result play(struct lru_sites *sites)
{
    const struct leff_system *system = sites->system;
    const struct leff_workload *workload = &system->workload;
    double *site_sums = running_sums(system->activity, workload->sites);
    double *rank_sums = running_sums(system->by_rank, workload->objects);
    uint64_t measured = workload->accesses * workload->sites;
    uint64_t warming = measured / ACCESSES_FOR_EACH_WARMING;
    struct leff_tally *tally = leff_tally_open(workload);
    struct rng rng = {workload->seed};

    for (uint64_t now = 1; now <= warming + measured; now++) {
        uint32_t site = draw(site_sums, workload->sites, &rng);
        uint32_t rank = draw(rank_sums, workload->objects, &rng);

        request(sites, site, leff_ranking(system, site)[rank], now, now > warming ? tally : NULL);
    }
    free(rank_sums);
    free(site_sums);
    return leff_tally_close(tally);
}

struct leff_result leff_simulate_lru(const struct leff_system *system)
{
    const struct leff_workload *workload = &system->workload;
    struct lru_sites sites = {
        .system = system,
        .rankings = xcalloc(workload->sites, sizeof *sites.rankings),
        .ranks = xcalloc(workload->sites, workload->objects * sizeof *sites.ranks),
        .copies = xcalloc(workload->objects, sizeof *sites.copies),
    };
    struct ranking_settings settings = {
        .policy = REPLACE_LRU,
        .capacity = workload->slots,
        .context = &sites,
        .appraise = appraise,
        .evict = on_evicted,
    };

    for (uint32_t site = 0; site < workload->sites; site++)
        ranking_init(&sites.rankings[site], &settings);

    struct leff_result result = play(&sites);

    for (uint32_t site = 0; site < workload->sites; site++)
        ranking_free(&sites.rankings[site]);
    free(sites.copies);
    free(sites.ranks);
    free(sites.rankings);
    return result;
}
