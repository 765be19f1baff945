/* proxy/life/notifier.h - tells systemd how the node is, by the datagrams of sd_notify(3).
 * Without NOTIFY_SOCKET it does nothing. Owned by its opener. The loop's thread only. */
#pragma once

#include <uv.h>

struct notifier;

/* Feeds the watchdog from the loop, if WATCHDOG_USEC asks for that. */
struct notifier *notifier_open(uv_loop_t *loop);
/* Accepts NULL. */
void notifier_close(struct notifier *notifier);

/* `status` is one line, for "systemctl status". */
void notify_ready(struct notifier *notifier, const char *status);
void notify_reloading(struct notifier *notifier);
void notify_stopping(struct notifier *notifier);
