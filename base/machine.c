#include "base/machine.h"

#include <limits.h>
#include <unistd.h>
#include <uv.h>

#include "base/alloc.h"
#include "base/file.h"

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
