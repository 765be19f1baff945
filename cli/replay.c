/* cli/replay.c - `copse replay`: an access log through live proxies. */
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "cli/command.h"
#include "replay/live/progress.h"
#include "replay/live/replayer.h"
#include "replay/live/report.h"

static const char help[] =
    "usage: copse replay LOG... --proxy HOST:PORT[,...] [OPTION]...\n"
    "\n"
    "Sends the cacheable requests of an access log through any HTTP proxies, checks\n"
    "every body, and reports what the proxies saved. Each URL is rewritten to an\n"
    "origin that this command runs, so no host named in the log is contacted.\n"
    "\n"
    "LOG is Squid native, Common, Combined, W3C extended, JSON lines, or CSV or TSV\n"
    "with a header, gzipped or not. \"-\" is standard input. Logs are merged by time.\n"
    "\n"
    "  --proxy HOST:PORT,...  the proxies; each client of the log keeps to one\n"
    "  --limit N              replay only the first N requests\n"
    "  --speed N              keep N times the log's pace (default: flat out)\n"
    "  --concurrency N        requests under way at once, up to 1024 (default: 8)\n"
    "  --timeout DURATION     how long a proxy may be silent (default: 30s)\n"
    "  --origin IP[:PORT]     where the origin listens (default: 127.0.0.1, any port)\n"
    "  --json                 print the report as JSON\n"
    "  --quiet                show no progress\n"
    "\n"
    "Exits with 1 if a request failed, a body was wrong, or the replay was cut short.\n"
    "\n"
    "Examples:\n"
    "  copse replay access.log.gz --proxy 127.0.0.1:3128\n"
    "  copse replay access.log --proxy 127.0.0.1:3128,127.0.0.1:4128 --speed 60\n";

struct options {
    struct replay_settings settings;
    uint64_t limit;
    bool json;
    bool quiet;
};

static bool parse_count(struct str text, uint64_t most, uint64_t *count, struct error *err)
{
    return (str_to_u64(text, count) && *count >= 1 && *count <= most) ||
           error_set(err, "\"%.*s\" is not a whole number from 1 to %" PRIu64, STR_ARG(text), most);
}

/* Anything else would mean something to libcurl, such as credentials or another scheme. */
static bool is_plain_host(struct str host)
{
    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && !str_contains(STR(".-_:"), c))
            return false;
    }
    return true;
}

static bool add_proxy(struct replay_settings *settings, struct str text, struct error *err)
{
    struct str address = text;
    struct str host;
    uint16_t port = 0;

    if (str_consume(&address, STR("http://")) && str_ends_with(address, STR("/")))
        address.len--;
    if (!host_port_split(address, 0, &host, &port) || !is_plain_host(host))
        return error_set(err, "\"%.*s\" is not HOST:PORT, such as 127.0.0.1:3128", STR_ARG(text));
    if (settings->proxy_count == REPLAY_MAX_PROXIES)
        return error_set(err, "there are more than %d proxies", REPLAY_MAX_PROXIES);
    settings->proxies[settings->proxy_count++] = str_dup(address);
    return true;
}

static bool add_proxies(struct replay_settings *settings, struct str list, struct error *err)
{
    do {
        if (!add_proxy(settings, str_trim(str_cut(&list, ',')), err))
            return false;
    } while (list.len > 0);
    return true;
}

static bool parse_origin(struct str text, struct endpoint *origin, struct error *err)
{
    origin->port = 0;
    if (!ip_parse(text, &origin->ip) && !endpoint_parse(text, origin))
        return error_set(err, "\"%.*s\" is neither IP nor IP:PORT", STR_ARG(text));
    return !ip_is_unspecified(&origin->ip) ||
           error_set(err, "it goes into URLs, so give one address of this machine");
}

static bool apply_option(struct options *options, int letter, struct str value, struct error *err)
{
    struct replay_settings *settings = &options->settings;
    uint64_t count = 0;

    switch (letter) {
    case 'p':
        return add_proxies(settings, value, err);
    case 'l':
        return parse_count(value, TRACE_MAX_REQUESTS, &options->limit, err);
    case 's':
        return parse_number(value, &settings->speed, err) &&
               (settings->speed > 0 ||
                error_set(err, "it must be above 0; leave it out to run flat out"));
    case 'c':
        if (!parse_count(value, REPLAY_MAX_CONCURRENCY, &count, err))
            return false;
        settings->concurrency = (size_t)count;
        return true;
    case 't':
        return parse_duration(value, &settings->timeout_ms, err) &&
               (settings->timeout_ms > 0 || error_set(err, "it must be above 0"));
    case 'o':
        return parse_origin(value, &settings->origin, err);
    case 'j':
        options->json = true;
        return true;
    default:
        options->quiet = true;
        return true;
    }
}

static enum exit_code parse_options(int argc, char **argv, struct options *options)
{
    static const struct option known[] = {
        {"proxy", required_argument, NULL, 'p'},
        {"limit", required_argument, NULL, 'l'},
        {"speed", required_argument, NULL, 's'},
        {"concurrency", required_argument, NULL, 'c'},
        {"timeout", required_argument, NULL, 't'},
        {"origin", required_argument, NULL, 'o'},
        {"json", no_argument, NULL, 'j'},
        {"quiet", no_argument, NULL, 'q'},
        {0},
    };
    int index = 0;

    for (int letter; (letter = getopt_long(argc, argv, ":", known, &index)) != -1;) {
        struct error err;

        if (letter == '?' || letter == ':')
            return option_error(&replay_command, letter, argv);
        if (!apply_option(options, letter, str_from(optarg != NULL ? optarg : ""), &err))
            return usage_error(&replay_command, "--%s: %s", known[index].name, err.text);
    }
    if (optind == argc)
        return usage_error(&replay_command, "name a log, or \"-\" for standard input");
    if (options->settings.proxy_count == 0)
        return usage_error(&replay_command, "name a proxy with --proxy HOST:PORT");
    return EXIT_OK;
}

/* Returns a descriptor that becomes readable on Ctrl-C, so that there is still a report. */
static int catch_interrupts(void)
{
    sigset_t signals;

    (void)sigemptyset(&signals);
    (void)sigaddset(&signals, SIGINT);
    (void)sigaddset(&signals, SIGTERM);
    (void)pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

/* A request under way takes a descriptor toward the proxy, and one at the origin. */
static void allow_many_descriptors(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static void show_progress(void *progress, const struct results *so_far)
{
    if (progress != NULL)
        progress_show(progress, so_far);
}

static bool replay(const struct options *options, const struct trace *trace,
                   struct results *results, struct error *err)
{
    struct progress progress;
    struct replay_observer observer = {
        .progress = show_progress,
        .context = options->quiet ? NULL : &progress,
        .stop_fd = catch_interrupts(),
    };

    if (observer.stop_fd < 0)
        return error_set(err, "cannot watch for signals: %m");
    if (options->settings.speed > 0 && !options->quiet)
        progress_announce_pace(trace, options->settings.speed);
    allow_many_descriptors();
    progress_init(&progress, trace->request_count);

    bool ok = replayer_run(trace, &options->settings, &observer, results, err);

    progress_end(&progress);
    close(observer.stop_fd);
    return ok;
}

static void print_report(const struct options *options, const struct trace *trace,
                         struct results *results)
{
    struct report report = {trace, results, results_summarise_latency(results)};
    struct buf text = {0};

    if (options->json)
        report_as_json(&report, &text);
    else
        report_as_text(&report, &text);
    (void)fputs(buf_text(&text), stdout);
    (void)fflush(stdout); /* The verdict on standard error comes last. */
    buf_free(&text);
}

/* Fails, and says why, unless the whole trace was replayed and every response was right. */
static bool judge(const struct trace *trace, const struct results *results, struct error *err)
{
    struct request_counts total = results_total(results);

    samples_log(&results->failures, "failed requests");
    if (total.errors > 0 && results->origin.requests == 0)
        log_warning("no request reached the origin at %s; a proxy must be allowed to connect "
                    "there, and one on another machine needs --origin",
                    results->origin_address.text);
    if (results->end != REPLAY_COMPLETE)
        return error_set(err, "%s after %" PRIu64 " of %zu requests",
                         results->end == REPLAY_INTERRUPTED ? "interrupted"
                                                            : "no proxy answers any more; gave up",
                         total.requests, trace->request_count);
    return results->failures.count == 0 ||
           error_set(err, "%" PRIu64 " of %" PRIu64 " requests failed", results->failures.count,
                     total.requests);
}

static enum exit_code replay_logs(const struct options *options, char **paths)
{
    struct trace trace = {0};
    struct results results;
    struct error err;

    results_init(&results, options->settings.proxies, options->settings.proxy_count);

    bool ok =
        trace_load(&trace, paths, options->limit, &err) && replay(options, &trace, &results, &err);

    if (ok) {
        print_report(options, &trace, &results);
        ok = judge(&trace, &results, &err);
    }
    if (!ok)
        log_error("%s", err.text);
    results_free(&results);
    trace_free(&trace);
    return ok ? EXIT_OK : EXIT_FAILED;
}

static enum exit_code run(int argc, char **argv)
{
    char *proxies[REPLAY_MAX_PROXIES];
    struct options options = {
        .settings = {.proxies = proxies, .concurrency = 8, .timeout_ms = 30 * SECOND_MS},
        .limit = UINT64_MAX,
    };

    (void)ip_parse(STR("127.0.0.1"), &options.settings.origin.ip);

    enum exit_code code = parse_options(argc, argv, &options);

    if (code == EXIT_OK)
        code = replay_logs(&options, argv + optind);
    for (size_t i = 0; i < options.settings.proxy_count; i++)
        free(proxies[i]);
    return code;
}

const struct command replay_command = {
    .name = "replay",
    .summary = "Replay an access log through live proxies, and report what they saved",
    .help = help,
    .takes_files = true,
    .run = run,
};
