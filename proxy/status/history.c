#include "proxy/status/history.h"

void history_add(struct history *history, int64_t now_ms, const struct traffic *before,
                 const struct traffic *after)
{
    uint64_t number = (uint64_t)(now_ms / history->step_ms);
    struct traffic *period = &history->periods[number % history->room];

    for (uint64_t i = 0; i < MIN(number - history->running, history->room); i++)
        history->periods[(number - i) % history->room] = (struct traffic){0};
    history->running = number;
    for (enum body_source source = 0; source < BODY_SOURCES; source++) {
        period->requests[source] += after->requests[source] - before->requests[source];
        period->bytes[source] += after->bytes[source] - before->bytes[source];
    }
}

size_t history_length(const struct history *history)
{
    return (size_t)MIN(history->running + 1, history->room);
}

const struct traffic *history_period(const struct history *history, size_t number)
{
    uint64_t oldest = history->running + 1 - history_length(history);

    return &history->periods[(oldest + number) % history->room];
}

int64_t history_end_ms(const struct history *history)
{
    return (int64_t)(history->running + 1) * history->step_ms;
}
