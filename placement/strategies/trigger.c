#include "placement/strategies/trigger.h"

#include <math.h>

#include "base/alloc.h"

/* Below these, a variable's value is put down to chance. */
#define LEAST_TURNAROUND 1e-3
#define LEAST_CHANGE_RATE (0.25 / STRATEGY_WINDOW)

struct variable {
    double value;
    double at_choice; /* The watermarks are half and twice this. */
};

struct cache_watch {
    struct variable rate;       /* Requests in a period. */
    struct variable turnaround; /* 0 until its first sample. */
    double turnaround_sum;      /* These three are of the open period. */
    uint32_t timed_requests;
    uint32_t requests;
};

struct trigger {
    struct trigger_settings settings;
    double period_end;
    bool sampled; /* A period has ended. */
    bool chosen;
    bool quorum_crossed;
    bool alarm;
    uint64_t requests;
    uint64_t requests_at_choice;
    struct variable change_rate;
    uint32_t cache_count;
    struct cache_watch caches[];
};

struct trigger *trigger_new(const struct trigger_settings *settings, uint32_t cache_count,
                            double now)
{
    struct trigger *trigger = xcalloc(1, sizeof *trigger + cache_count * sizeof *trigger->caches);

    trigger->settings = *settings;
    trigger->period_end = now + settings->period;
    trigger->cache_count = cache_count;
    return trigger;
}

void trigger_free(struct trigger *trigger)
{
    free(trigger);
}

static bool has_crossed(const struct variable *variable, double least)
{
    double value = fmax(variable->value, least);
    double mark = fmax(variable->at_choice, least);

    return value >= 2 * mark || value <= mark / 2;
}

/* One that has died away, and can cross no low watermark, must not count against the quorum. */
static bool is_live(const struct variable *variable, double least)
{
    return variable->value > least || variable->at_choice >= 2 * least;
}

static void smooth(struct variable *variable, double sample, double weight)
{
    variable->value += weight * (sample - variable->value);
}

static void take_samples(const struct trigger *trigger, struct cache_watch *cache)
{
    double weight = trigger->settings.smoothing;

    smooth(&cache->rate, cache->requests, trigger->sampled ? weight : 1);
    if (cache->timed_requests > 0) {
        double mean = cache->turnaround_sum / cache->timed_requests;

        if (cache->turnaround.value == 0)
            cache->turnaround = (struct variable){mean, mean};
        smooth(&cache->turnaround, mean, weight);
    }
    cache->turnaround_sum = 0;
    cache->timed_requests = 0;
    cache->requests = 0;
}

static void end_periods(struct trigger *trigger, double now)
{
    if (now < trigger->period_end)
        return;

    const struct trigger_settings *settings = &trigger->settings;
    double empty_periods = floor((now - trigger->period_end) / settings->period);
    double decay = pow(1 - settings->smoothing, empty_periods);
    double least_rate = settings->smoothing; /* What one stray request leaves behind. */
    unsigned live = 0;
    unsigned crossed = 0;

    for (uint32_t i = 0; i < trigger->cache_count; i++) {
        struct cache_watch *cache = &trigger->caches[i];

        take_samples(trigger, cache);
        cache->rate.value *= decay;
        if (!is_live(&cache->rate, least_rate))
            continue;
        live += cache->turnaround.value > 0 ? 2 : 1;
        crossed += has_crossed(&cache->rate, least_rate);
        crossed += has_crossed(&cache->turnaround, LEAST_TURNAROUND);
    }
    trigger->quorum_crossed = crossed > 0 && crossed >= settings->quorum * live;
    trigger->sampled = true;
    trigger->period_end += (empty_periods + 1) * settings->period;
}

bool trigger_is_crowd(const struct trigger_settings *settings, double usual, uint32_t requests)
{
    return requests >= settings->crowd_requests && requests >= settings->crowd_factor * usual;
}

void trigger_note_request(struct trigger *trigger, uint32_t cache, double turnaround, double now)
{
    struct cache_watch *watch = &trigger->caches[cache];

    end_periods(trigger, now);
    trigger->requests++;
    smooth(&trigger->change_rate, 0, 1.0 / STRATEGY_WINDOW);
    watch->requests++;
    if (turnaround >= 0) {
        watch->turnaround_sum += turnaround;
        watch->timed_requests++;
    }
    if (trigger_is_crowd(&trigger->settings, watch->rate.value, watch->requests))
        trigger->alarm = true;
}

void trigger_note_change(struct trigger *trigger)
{
    trigger->change_rate.value += 1.0 / STRATEGY_WINDOW;
}

void trigger_note_alarm(struct trigger *trigger)
{
    trigger->alarm = true;
}

enum trigger_reason trigger_due(struct trigger *trigger, double now)
{
    end_periods(trigger, now);
    if (trigger->alarm)
        return TRIGGER_CROWD;
    if (!trigger->chosen)
        return trigger->requests >= STRATEGY_LEAST_REQUESTS ? TRIGGER_FIRST : TRIGGER_NONE;
    if (trigger->quorum_crossed)
        return TRIGGER_WATERMARKS;
    if (has_crossed(&trigger->change_rate, LEAST_CHANGE_RATE))
        return TRIGGER_CHANGES;
    if (trigger->requests_at_choice < STRATEGY_WINDOW &&
        trigger->requests > 2 * trigger->requests_at_choice)
        return TRIGGER_EVIDENCE;
    return TRIGGER_NONE;
}

void trigger_rearm(struct trigger *trigger)
{
    for (uint32_t i = 0; i < trigger->cache_count; i++) {
        struct cache_watch *cache = &trigger->caches[i];

        /* The choice has seen this crowd, which must not raise the alarm at every request. */
        if (cache->requests >= trigger->settings.crowd_requests)
            cache->rate.value = fmax(cache->rate.value, cache->requests);
        cache->rate.at_choice = cache->rate.value;
        cache->turnaround.at_choice = cache->turnaround.value;
    }
    trigger->change_rate.at_choice = trigger->change_rate.value;
    trigger->requests_at_choice = trigger->requests;
    trigger->chosen = true;
    trigger->quorum_crossed = false;
    trigger->alarm = false;
}

const char *trigger_reason_text(enum trigger_reason reason)
{
    switch (reason) {
    case TRIGGER_NONE:
        break;
    case TRIGGER_FIRST:
        return "it became popular";
    case TRIGGER_EVIDENCE:
        return "its history doubled";
    case TRIGGER_WATERMARKS:
        return "its demand shifted";
    case TRIGGER_CHANGES:
        return "its rate of change shifted";
    case TRIGGER_CROWD:
        return "a flash crowd came";
    }
    return "nothing changed";
}
