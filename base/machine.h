/* base/machine.h - facts about the machine. Any thread may call; they may block. */
#pragma once

#include "base/address.h"

/* The cores that this process may run on, or fewer if its container has a CPU quota. At least 1. */
unsigned machine_usable_cores(void);
/* The cores that the text of a control group's cpu.max grants, rounded up; 0 for no limit. */
uint64_t machine_quota_cores(struct str cpu_max);
/* For the caller to free. Never empty. */
char *machine_host_name(void);

/* The addresses of its interfaces, for the caller to free. */
struct ip *machine_addresses(size_t *count);
/* Raises the process's limit of open files as far as it may, and returns it. */
uint64_t machine_claim_descriptors(void);
/* A number that outsiders cannot guess. */
uint64_t random_salt(void);
