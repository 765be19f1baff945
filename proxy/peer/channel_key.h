/* proxy/peer/channel_key.h - the key by which a node shows in TLS that it knows the group's secret.
 * Every node derives the same. Owned by its opener, and never changed. Any thread may call. */
#pragma once

#include <gnutls/gnutls.h>

#include "base/str.h"

struct channel_key;

struct channel_key *channel_key_derive(struct str secret);
/* Accepts NULL. */
void channel_key_free(struct channel_key *key);

/* Lends it to a server's session, in a certificate of which nothing else is checked. */
bool channel_key_present(const struct channel_key *key, gnutls_session_t session);
/* The SHA-256 of its SubjectPublicKeyInfo, in base64. Borrowed from the key. */
const char *channel_key_hash(const struct channel_key *key);
