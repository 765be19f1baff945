#include "base/machine.h"

#include <ifaddrs.h>
#include <limits.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>
#include <uv.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/hash.h"

uint64_t machine_quota_cores(struct str cpu_max)
{
    struct str line = str_cut(&cpu_max, '\n');
    uint64_t quota;
    uint64_t period;

    if (!str_to_u64(str_cut(&line, ' '), &quota) || !str_to_u64(line, &period) || period == 0)
        return 0;
    return quota / period + (quota % period > 0);
}

unsigned machine_usable_cores(void)
{
    unsigned cores = uv_available_parallelism();
    struct buf cpu_max = {0};
    struct error ignored;

    if (file_read("/sys/fs/cgroup/cpu.max", KIB, &cpu_max, &ignored)) {
        uint64_t quota = machine_quota_cores(buf_str(&cpu_max));

        if (quota > 0 && quota < cores)
            cores = (unsigned)quota;
    }
    buf_free(&cpu_max);
    return cores;
}

char *machine_host_name(void)
{
    char name[HOST_NAME_MAX + 1] = "";

    if (gethostname(name, sizeof name - 1) != 0 || name[0] == '\0')
        return xstrdup("localhost");
    return xstrdup(name);
}

struct ip *machine_addresses(size_t *count)
{
    struct ifaddrs *interfaces = NULL;
    struct ip *addresses = NULL;
    size_t capacity = 0;

    *count = 0;
    if (getifaddrs(&interfaces) != 0)
        return NULL;
    for (const struct ifaddrs *each = interfaces; each != NULL; each = each->ifa_next) {
        const struct sockaddr *address = each->ifa_addr;

        if (address != NULL && (address->sa_family == AF_INET || address->sa_family == AF_INET6)) {
            addresses = xgrow(addresses, &capacity, *count + 1, sizeof *addresses);
            addresses[(*count)++] = endpoint_from_sockaddr(address).ip;
        }
    }
    freeifaddrs(interfaces);
    return addresses;
}

uint64_t machine_claim_descriptors(void)
{
    struct rlimit limit = {0};

    (void)getrlimit(RLIMIT_NOFILE, &limit);
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};

    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

uint64_t random_salt(void)
{
    uint64_t salt;

    if (getrandom(&salt, sizeof salt, GRND_NONBLOCK) == (ssize_t)sizeof salt)
        return salt;
    return hash_pair((uint64_t)clock_steady_us(), (uint64_t)getpid()); /* Early in a boot. */
}
