#include "replay/live/spells.h"

#include "base/alloc.h"
#include "base/buf.h"
#include "base/macros.h"

static struct spell *find_ongoing(const struct spells *spells, long status, int64_t end_ms)
{
    for (size_t i = spells->count; i > 0; i--) {
        struct spell *spell = &spells->at[i - 1];

        if (spell->status == status && end_ms - spell->last_end_ms <= SPELL_GAP_MS)
            return spell;
    }
    return NULL;
}

static struct spell *begin(struct spells *spells, long status, int64_t end_ms, struct str cause)
{
    struct buf escaped = {0};

    buf_add_escaped(&escaped, cause, "");
    spells->at = xgrow(spells->at, &spells->capacity, spells->count + 1, sizeof *spells->at);
    spells->at[spells->count] = (struct spell){
        .status = status,
        .first_end_ms = end_ms,
        .first_cause = str_dup(buf_str(&escaped)),
    };
    buf_free(&escaped);
    return &spells->at[spells->count++];
}

void spells_add(struct spells *spells, long status, int64_t start_ms, int64_t end_ms,
                struct str cause)
{
    struct spell *spell = find_ongoing(spells, status, end_ms);

    if (spell == NULL && spells->count == SPELLS_KEPT)
        return;
    if (spell == NULL)
        spell = begin(spells, status, end_ms, cause);
    spell->errors++;
    spell->last_end_ms = end_ms;
    spell->last_start_ms = MAX(spell->last_start_ms, start_ms);
}

void spells_free(struct spells *spells)
{
    for (size_t i = 0; i < spells->count; i++)
        free(spells->at[i].first_cause);
    free(spells->at);
}
