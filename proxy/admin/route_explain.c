/* proxy/admin/route_explain.c - GET /explain?url=URL: where a document is, and why. */
#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "proxy/admin/explain.h"
#include "proxy/admin/routes.h"

struct explanation {
    struct admin_call *call;
    struct buf key;
    struct ruling ruling; /* With a reference to its rule. */
    struct survey *survey;
    struct task surveyed;
};

static void destroy(void *context)
{
    struct explanation *explanation = context;

    survey_close(explanation->survey);
    task_cancel(&explanation->surveyed);
    buf_free(&explanation->key);
    rule_release(explanation->ruling.rule);
    free(explanation);
}

static void on_surveyed(struct task *task)
{
    struct explanation *explanation = CONTAINER_OF(task, struct explanation, surveyed);
    struct subject subject = {
        .commons = admin_call_worker(explanation->call)->commons,
        .key = buf_str(&explanation->key),
        .id = hash_str(buf_str(&explanation->key)),
        .ruling = explanation->ruling,
        .now_ms = clock_wall_ms(),
    };
    json_t *out = allocated(json_object());

    subject.copies = survey_sightings(explanation->survey, &subject.copy_count);
    subject.keeping = explain_view(&subject, subject.copy_count > 0 ? subject.copies : NULL);
    explain_put(out, "key", admin_json_text(subject.key));
    explain_put(out, "id", json_sprintf("%016" PRIx64, subject.id));
    explain_put(out, "node", admin_json_text(subject.commons->name));
    explain_rule(&subject, out);
    explain_copies(&subject, out);
    explain_worth(&subject, out);
    explain_group(&subject, out);
    explain_strategy(&subject, out);
    admin_answer_json(explanation->call, 200, out);
    destroy(explanation);
}

static void serve_explain(struct admin_call *call)
{
    struct worker *worker = admin_call_worker(call);
    struct buf key = {0};
    struct ruling ruling;

    if (!admin_call_key(call, &key, &ruling))
        return;

    struct explanation *explanation = xmalloc(sizeof *explanation);

    *explanation = (struct explanation){.call = call, .key = key, .ruling = ruling};
    (void)rule_ref(ruling.rule);
    task_init(&explanation->surveyed, worker->mailbox, on_surveyed);
    explanation->survey = survey_start(worker->commons->store, hash_str(buf_str(&key)),
                                       buf_str(&key), &explanation->surveyed);
    admin_call_defer(call, destroy, explanation);
}

const struct admin_route admin_explain_route = {
    .method = METHOD_GET,
    .path = "/explain",
    .summary = "where the document at ?url= is, what it is worth, and why",
    .serve = serve_explain,
};
