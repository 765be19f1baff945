#include "proxy/download.h"

#include "base/clock.h"
#include "proxy/http/forwarding.h"

void download_open(struct download *download, struct worker *worker, struct task *owner)
{
    *download = (struct download){
        .worker = worker,
        .owner = owner,
        .sent_ms = clock_wall_ms(),
        .sent_us = clock_steady_us(),
    };
}

void download_close(struct download *download)
{
    transfer_close(download->transfer);
    download->transfer = NULL;
    intake_close(&download->intake);
}

void download_move_to(struct download *download, enum download_state state)
{
    download->state = state;
    task_post(download->owner);
}

void download_end(struct download *download, const struct failure *failure, struct fields trailer)
{
    struct field_list passed_on = {0};

    if (download->state == DOWNLOAD_COMPLETE || download->state == DOWNLOAD_FAILED)
        return;
    if (failure != NULL) {
        download->failure = *failure;
        download_move_to(download, DOWNLOAD_FAILED);
        return;
    }
    forwarding_select_response_fields(trailer, &passed_on);
    download->has_trailer = passed_on.count > 0;
    if (download->intake.stream != NULL)
        download->stored =
            intake_finish(&download->intake, buf_str(&passed_on.packed), clock_steady_us());
    field_list_free(&passed_on);
    download_move_to(download, DOWNLOAD_COMPLETE);
}

struct head_limits response_limits(const struct settings *settings)
{
    return (struct head_limits){settings->limits.head_size, settings->limits.fields};
}
