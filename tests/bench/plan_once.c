/* Makes one plan for 27 caches and the given number of objects, from encoded reports to encoded
 * shares, and prints what that took as JSON. bench/planning runs it. */
#include <math.h>
#include <stdio.h>
#include <sys/resource.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/rng.h"
#include "peering/payload.h"
#include "placement/tree_builder.h"

enum {
    DEGREE = 3,
    CACHES = DEGREE * DEGREE * DEGREE,
    MOST_OBJECTS = 10000000,
    DIGEST_BITS_PER_KEY = 36,
    DIGEST_HASHES = 12,
};

/* This part of the objects is asked for at every cache; the rest, ever more rarely. */
#define SHARED_PART 0.0125
/* Of the bytes that a cache's clients ask for, it has room for this part. */
#define ROOM_PART 0.3

struct scene {
    struct buf reports[CACHES];
    struct bloom digests[CACHES];
};

static struct tree *make_tree(void)
{
    struct tree *tree = tree_begin(256);
    uint32_t root = tree_add_cluster(tree, NO_CLUSTER, 64);
    uint32_t region = NO_CLUSTER;
    uint32_t site = NO_CLUSTER;

    for (uint32_t cache = 0; cache < CACHES; cache++) {
        if (cache % (DEGREE * DEGREE) == 0)
            region = tree_add_cluster(tree, root, 16);
        if (cache % DEGREE == 0)
            site = tree_add_cluster(tree, region, 4);
        tree_add_cache(tree, site, 1, &(struct cache_description){.name = "cache"});
    }
    return tree;
}

static double random_fraction(struct rng *rng)
{
    return (double)rng_below(rng, UINT32_MAX) / UINT32_MAX;
}

/* From 256 bytes to 1 MiB, evenly in the logarithm. */
static uint64_t size_of(uint64_t id)
{
    return (uint64_t)exp2(8 + 12 * random_fraction(&(struct rng){id}));
}

/* Popularity follows Zipf's law, and each object is asked for at one cache at least. */
static void describe_cache(struct scene *scene, uint32_t cache, size_t objects)
{
    struct demand_report report = {.items = xcalloc(objects, sizeof *report.items)};
    struct rng rng = {cache};

    for (size_t rank = 0; rank < objects; rank++) {
        double mean = SHARED_PART * (double)objects / (double)(rank + 1);
        uint64_t id = hash_mix(rank);

        if (rank % CACHES != cache && random_fraction(&rng) >= mean)
            continue;
        report.items[report.count++] =
            (struct demand_item){id, size_of(id), (float)(1 + (1 + mean) * random_fraction(&rng))};
        report.capacity += (uint64_t)(ROOM_PART * (double)size_of(id));
    }

    struct bloom *digest = &scene->digests[cache];
    size_t held = (size_t)(ROOM_PART * (double)report.count) + 1;

    *digest = bloom_make((uint32_t)(held * DIGEST_BITS_PER_KEY / 8 * 8), DIGEST_HASHES);
    for (size_t i = 0; i < report.count; i++) {
        if (random_fraction(&rng) >= ROOM_PART)
            continue;
        for (uint32_t nth = 0; nth < DIGEST_HASHES; nth++)
            bloom_apply(digest, bloom_position(digest, report.items[i].id, nth) | BLOOM_FLIP_ON);
    }
    payload_encode_report(&report, &scene->reports[cache]);
    free(report.items);
}

static bool digest_holds(void *scene, uint32_t cache, uint64_t id)
{
    return bloom_has(&((const struct scene *)scene)->digests[cache], id);
}

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static struct rusage usage_so_far(void)
{
    struct rusage usage = {0};

    getrusage(RUSAGE_SELF, &usage);
    return usage;
}

static double cpu_seconds(void)
{
    struct rusage usage = usage_so_far();

    return seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime);
}

static void plan(struct scene *scene, const struct tree *tree)
{
    struct demand_report reports[CACHES] = {0};
    struct share shares[CACHES];
    struct planner_input input = {
        .tree = tree,
        .algorithm = placement_algorithm_default(),
        .objective = OBJECTIVE_BYTES,
        .reports = reports,
        .holds = digest_holds,
        .context = scene,
    };
    size_t reported = 0;
    size_t copies = 0;
    size_t share_bytes = 0;
    double start = cpu_seconds();

    for (uint32_t cache = 0; cache < CACHES; cache++) {
        if (!payload_decode_report(buf_str(&scene->reports[cache]), &reports[cache]))
            abort();
        reported += reports[cache].count;
        buf_free(&scene->reports[cache]);
    }
    planner_run(&input, shares);
    for (uint32_t cache = 0; cache < CACHES; cache++) {
        struct buf body = {0};

        payload_encode_share(&shares[cache], cache, &body);
        share_bytes += body.len;
        for (size_t i = 0; i < shares[cache].count; i++)
            copies += shares[cache].items[i].keep;
        buf_free(&body);
        share_free(&shares[cache]);
        free(reports[cache].items);
        bloom_free(&scene->digests[cache]);
    }
    printf("{\"reported\": %zu, \"copies\": %zu, \"share_bytes\": %zu, \"cpu_seconds\": %.3f, "
           "\"peak_bytes\": %ld}\n",
           reported, copies, share_bytes, cpu_seconds() - start, usage_so_far().ru_maxrss * 1024);
}

int main(int argc, char **argv)
{
    size_t objects = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    struct scene scene = {0};

    if (objects == 0 || objects > MOST_OBJECTS) {
        (void)fprintf(stderr, "usage: plan_once OBJECTS, from 1 to %d\n", MOST_OBJECTS);
        return 2;
    }

    struct tree *tree = make_tree();

    for (uint32_t cache = 0; cache < CACHES; cache++)
        describe_cache(&scene, cache, objects);
    plan(&scene, tree);
    tree_free(tree);
    return 0;
}
