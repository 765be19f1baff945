/* proxy/http/vary.h - which requests a response that varies may answer (RFC 9111, 4.1). Pure. */
#pragma once

#include "proxy/http/fields.h"

/* "*", and likewise a Vary that is malformed or names more than 32 fields. */
bool vary_is_on_everything(struct fields response);
/* Appends what the request says in the fields that the response varies on. Two requests may share
 * the response if their variants are equal. Appends nothing if it does not vary. */
void vary_write_variant(struct fields response, struct fields request, struct buf *out);
