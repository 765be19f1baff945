/* proxy/admin/pac.h - the script by which browsers find this node, and its peers if it fails.
 * Pure. */
#pragma once

#include "proxy/settings.h"

struct pac_asker {
    struct ip address;
    struct str authority; /* Its Host field: the name by which it has just reached this machine. */
};

/* Appends the script. False, and appends nothing, if the asker could not reach this node. */
bool pac_write(const struct settings *settings, const struct pac_asker *asker, struct buf *out);
