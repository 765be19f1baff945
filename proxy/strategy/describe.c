/* What a strategist shows to operators. */
#include "proxy/strategy/chooser.h"
#include "proxy/strategy/internal.h"

struct strategy_account strategist_describe(struct strategist *strategist, uint64_t id)
{
    const struct dossier *document = watchlist_find(&strategist->watchlist, id);
    struct strategy_account account = {.primary = strategist_primary(strategist, id),
                                       .is_tracked = document != NULL};

    if (document == NULL || !document->has_choice)
        return account;

    const struct choice *choice = &document->choice;

    account.is_chosen = true;
    account.strategy = candidate_name(choice->strategy);
    account.meaning = choice_meaning(choice);
    account.trigger = choice_trigger_text(choice);
    account.age_ms = clock_steady_ms() - choice->made_ms;
    account.requests = choice->requests;
    for (size_t i = choice_first_candidate(choice); i < BULLETIN_CANDIDATES; i++) {
        account.candidates[account.candidate_count].name = candidate_name(i);
        account.candidates[account.candidate_count++].forecast = choice->forecasts[i];
    }
    return account;
}

void strategist_write_metrics(const struct strategist *strategist, struct buf *out)
{
    size_t chosen[BULLETIN_CANDIDATES] = {0};
    size_t undecided = 0;
    size_t led = 0;

    for (size_t i = 0; strategist != NULL && i < strategist->watchlist.count; i++) {
        const struct dossier *document = strategist->watchlist.documents[i];

        if (document->has_choice)
            chosen[document->choice.strategy]++;
        else
            undecided++;
        led += document->primary == strategist->settings->group.self;
    }
    buf_printf(out,
               "# HELP copse_strategy_primary_documents Tracked documents whose primary this is.\n"
               "# TYPE copse_strategy_primary_documents gauge\n"
               "copse_strategy_primary_documents %zu\n"
               "# HELP copse_strategy_documents Documents that are tracked, by their strategy.\n"
               "# TYPE copse_strategy_documents gauge\n"
               "copse_strategy_documents{strategy=\"undecided\"} %zu\n",
               led, undecided);
    for (size_t i = 0; i < BULLETIN_CANDIDATES; i++)
        buf_printf(out, "copse_strategy_documents{strategy=\"%s\"} %zu\n", candidate_name(i),
                   chosen[i]);
}
