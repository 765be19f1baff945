/* proxy/fetch/unreachable.h - the words for a server that cannot be heard. Pure. */
#pragma once

#include "base/resolver.h"
#include "proxy/http/failure.h"

void explain_unresolved(struct failure *failure, struct str server,
                        const struct resolution *result);
/* `cause` is an errno. */
void explain_connect_error(struct failure *failure, struct str server, int cause);
void explain_connect_timeout(struct failure *failure, struct str server, int64_t waited_ms);
void explain_silence(struct failure *failure, struct str server, int64_t waited_ms);
void explain_offline(struct failure *failure);
void explain_failed_handshake(struct failure *failure, struct str server);
void explain_cut_off(struct failure *failure, struct str server);
void explain_oversized_head(struct failure *failure, struct str server);
/* Names the server in a failure of response_head_read_line(). */
void explain_refused_response(struct failure *failure, struct str server);
