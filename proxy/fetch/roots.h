/* proxy/fetch/roots.h - the authorities that may vouch for an origin, and the verdict on the
 * certificate that it shows. Owned by its opener. It never changes, so any thread may verify. */
#pragma once

#include <gnutls/gnutls.h>

#include "base/str.h"
#include "proxy/http/failure.h"

struct roots;

/* Reads the system's, if it has any, and adds those of a text that is empty or has been checked. */
struct roots *roots_open(struct str extra_pem);
/* Whether the text holds certificates, and none that is damaged. */
bool roots_check_pem(struct str pem, struct error *err);
/* Accepts NULL. */
void roots_close(struct roots *roots);

/* After a handshake: whether the other end is `host`, a name or an address without brackets. */
bool roots_verify(const struct roots *roots, gnutls_session_t session, struct str host,
                  struct failure *failure);
