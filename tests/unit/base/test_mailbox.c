#include "tests/unit/unit.h"

#include <pthread.h>

#include "base/loop.h"
#include "base/mailbox.h"

#define POSTERS 4
#define POSTS 2000

struct job {
    struct task task;
    int runs;
    int reposts;
};

static void run_job(struct task *task)
{
    struct job *job = CONTAINER_OF(task, struct job, task);

    if (job->runs++ < job->reposts)
        task_post(task);
}

TEST(a_task_runs_later_and_once_unless_cancelled)
{
    struct job twice = {0};
    struct job cancelled = {0};
    uv_loop_t loop;

    uv_loop_init(&loop);

    struct mailbox *mailbox = mailbox_open(&loop);

    task_init(&twice.task, mailbox, run_job);
    task_init(&cancelled.task, mailbox, run_job);
    task_post(&cancelled.task);
    task_post(&twice.task);
    task_post(&twice.task);
    task_cancel(&cancelled.task);
    task_cancel(&cancelled.task);
    assert_int_equal(twice.runs, 0);
    uv_run(&loop, UV_RUN_ONCE);
    assert_int_equal(twice.runs, 1);
    mailbox_close(mailbox);
    loop_finish(&loop);
    assert_int_equal(twice.runs, 1);
    assert_int_equal(cancelled.runs, 0);
}

TEST(a_task_that_posts_itself_yields_to_the_loop_and_finishes_at_close)
{
    struct job job = {.reposts = 100};
    uv_loop_t loop;

    uv_loop_init(&loop);

    struct mailbox *mailbox = mailbox_open(&loop);

    task_init(&job.task, mailbox, run_job);
    task_post(&job.task);
    uv_run(&loop, UV_RUN_ONCE);
    assert_in_range(job.runs, 1, 99);
    mailbox_close(mailbox);
    assert_int_equal(job.runs, 101);
    loop_finish(&loop);
}

static void *post_all(void *context)
{
    struct job *jobs = context;

    for (size_t i = 0; i < POSTS; i++)
        task_post(&jobs[i].task);
    return NULL;
}

TEST(no_post_from_another_thread_is_lost)
{
    static struct job jobs[POSTERS][POSTS];
    pthread_t threads[POSTERS];
    uv_loop_t loop;

    uv_loop_init(&loop);

    struct mailbox *mailbox = mailbox_open(&loop);

    for (size_t poster = 0; poster < POSTERS; poster++) {
        for (size_t i = 0; i < POSTS; i++)
            task_init(&jobs[poster][i].task, mailbox, run_job);
        assert_int_equal(pthread_create(&threads[poster], NULL, post_all, jobs[poster]), 0);
    }
    for (size_t poster = 0; poster < POSTERS; poster++) {
        while (jobs[poster][POSTS - 1].runs == 0)
            uv_run(&loop, UV_RUN_ONCE);
        pthread_join(threads[poster], NULL);
        for (size_t i = 0; i < POSTS; i++)
            assert_int_equal(jobs[poster][i].runs, 1);
    }
    mailbox_close(mailbox);
    loop_finish(&loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_task_runs_later_and_once_unless_cancelled),
        cmocka_unit_test(a_task_that_posts_itself_yields_to_the_loop_and_finishes_at_close),
        cmocka_unit_test(no_post_from_another_thread_is_lost),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
