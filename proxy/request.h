/* proxy/request.h - a client's request, from its head to its reply.
 * It owns itself, and ends with its exchange. On its worker's thread. */
#pragma once

#include "proxy/front/exchange.h"
#include "proxy/worker.h"

void request_start(struct worker *worker, struct exchange *exchange);
