/* proxy/http/inner_target.h - what a request inside an inspected CONNECT asks for. Pure. */
#pragma once

#include "proxy/http/request_head.h"
#include "proxy/http/url.h"

/* Makes the head's target an absolute https URL. False if the target or Host names anything but
 * `connected`, the target of the CONNECT, or if the request is itself a CONNECT. */
bool inner_target_resolve(struct request_head *head, const struct url *connected,
                          struct failure *failure);
