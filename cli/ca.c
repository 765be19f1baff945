/* cli/ca.c - `copse ca init`: makes the authority that signs for inspected hosts. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/log.h"
#include "cli/command.h"
#include "proxy/settings/types.h"
#include "proxy/tls/authority.h"
#include "proxy/tls/founding.h"
#include "proxy/tls/x509.h"

#define DEFAULT_LIFETIME_MS (3650 * DAY_MS)
#define LONGEST_LIFETIME_MS (10950 * DAY_MS)
#define MOST_LIMITS 256
#define SAME_OWNER ((uid_t)-1)

struct ca_options {
    struct charter charter;
    const char *owner; /* Of the key. May be NULL. */
    char *folder;
};

static enum exit_code take_name(struct charter *charter, const char *name)
{
    bool is_plain = name[0] != '\0' && strlen(name) <= X509_LONGEST_COMMON_NAME;

    for (const char *c = name; *c != '\0'; c++)
        is_plain &= *c >= ' ' && *c <= '~';
    charter->name = name;
    return is_plain ? EXIT_OK
                    : usage_error(&ca_command, "--name takes 1 to %d printable ASCII characters",
                                  X509_LONGEST_COMMON_NAME);
}

static enum exit_code take_lifetime(struct charter *charter, const char *text)
{
    struct error err;

    if (!parse_duration(str_from(text), &charter->lifetime_ms, &err))
        return usage_error(&ca_command, "--lifetime: %s", err.text);
    if (charter->lifetime_ms < HOUR_MS || charter->lifetime_ms > LONGEST_LIFETIME_MS)
        return usage_error(&ca_command, "--lifetime takes 1h to %s",
                           format_duration(LONGEST_LIFETIME_MS).text);
    return EXIT_OK;
}

static enum exit_code take_limits(struct destination_list *only, struct str list)
{
    do {
        struct reading reading = {.text = str_trim(str_cut(&list, ',')), .field = only};

        if (reading.text.len == 0)
            return usage_error(&ca_command, "--only needs a domain or a network");
        if (!destinations_type.read(&reading))
            return usage_error(&ca_command, "--only: %s", reading.problem.text);
        if (reading.problem.text[0] != '\0')
            log_warning("--only: %s", reading.problem.text);
        if (only->domain_count + only->networks.count > MOST_LIMITS)
            return usage_error(&ca_command, "--only takes up to %d hosts", MOST_LIMITS);
    } while (list.len > 0);
    return EXIT_OK;
}

static enum exit_code take_option(struct ca_options *options, int option, char **argv)
{
    switch (option) {
    case 'n':
        return take_name(&options->charter, optarg);
    case 'l':
        return take_lifetime(&options->charter, optarg);
    case 'o':
        return take_limits(&options->charter.only, str_from(optarg));
    case 'u':
        options->owner = optarg;
        return EXIT_OK;
    default:
        return option_error(&ca_command, option, argv);
    }
}

static enum exit_code read_options(struct ca_options *options, int argc, char **argv)
{
    static const struct option known[] = {
        {"name", required_argument, NULL, 'n'},
        {"lifetime", required_argument, NULL, 'l'},
        {"only", required_argument, NULL, 'o'},
        {"owner", required_argument, NULL, 'u'},
        {0},
    };
    enum exit_code code = EXIT_OK;
    int option;

    while (code == EXIT_OK && (option = getopt_long(argc, argv, ":", known, NULL)) != -1)
        code = take_option(options, option, argv);
    if (code != EXIT_OK)
        return code;
    if (argc - optind != 2 || strcmp(argv[optind], "init") != 0 || argv[optind + 1][0] == '\0')
        return usage_error(&ca_command, "give \"init\" and one directory");
    return EXIT_OK;
}

static bool create(int folder, const char *name, struct str content, mode_t mode, uid_t owner,
                   struct error *err)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

    if (fd < 0 && errno == EEXIST)
        return error_set(err, "%s exists already, and clients may rely on it; name a new directory",
                         name);
    if (fd < 0)
        return error_set(err, "cannot create %s: %s", name, strerror(errno));

    bool is_given = owner == SAME_OWNER || fchown(fd, owner, (gid_t)-1) == 0;
    int cause = is_given && fchmod(fd, mode) == 0 ? file_write_and_sync(fd, content) : errno;

    close(fd);
    if (cause == 0)
        return true;
    (void)unlinkat(folder, name, 0);
    return is_given ? error_set(err, "cannot write %s: %s", name, strerror(cause))
                    : error_set(err, "cannot give %s to its --owner: %s; run this as root", name,
                                strerror(cause));
}

static int open_folder(char *path)
{
    mode_t mask = umask(022); /* The key's owner must be able to get in. */

    file_make_parents(path);

    bool exists = mkdir(path, 0755) == 0 || errno == EEXIST;

    (void)umask(mask);
    return exists ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
}

/* Leaves both files, or neither. */
static bool save(const struct ca_options *options, struct str certificate, struct str key,
                 struct error *err)
{
    const struct passwd *owner = options->owner != NULL ? getpwnam(options->owner) : NULL;

    if (options->owner != NULL && owner == NULL)
        return error_set(err, "there is no user %s to own the key; check --owner", options->owner);

    int folder = open_folder(options->folder);

    if (folder < 0)
        return error_set(err, "cannot make the directory: %s", strerror(errno));

    bool has_certificate =
        create(folder, AUTHORITY_CERTIFICATE_FILE, certificate, 0644, SAME_OWNER, err);
    bool has_both = has_certificate && create(folder, AUTHORITY_KEY_FILE, key, 0600,
                                              owner != NULL ? owner->pw_uid : SAME_OWNER, err);

    if (has_certificate && !has_both)
        (void)unlinkat(folder, AUTHORITY_CERTIFICATE_FILE, 0);
    (void)fsync(folder);
    close(folder);
    return has_both;
}

/* In YAML's single quotes, so that any path can be pasted. */
static void print_quoted(const char *text)
{
    putchar('\'');
    for (; *text != '\0'; text++) {
        if (*text == '\'')
            putchar('\'');
        putchar(*text);
    }
    puts("'");
}

static void print_next_steps(const struct ca_options *options, const struct authority *authority)
{
    const struct destination_list *only = &options->charter.only;
    char *whole_path = realpath(options->folder, NULL);

    printf("Made the authority \"%s\", valid until %s.\nSHA-256 fingerprint: %s\n",
           options->charter.name, x509_format_date(authority->expires_ms).text,
           buf_text(&authority->fingerprint));
    puts(only->domain_count + only->networks.count > 0
             ? "It can sign only for the hosts that you named."
             : "It can sign for any host; --only makes one that is limited.");
    printf("\n1. Add this to the settings, with the hosts to inspect, and reload the node:\n\n"
           "https:\n  inspect: [");
    for (size_t i = 0; i < only->domain_count; i++)
        printf("%s%s", i > 0 ? ", " : "", only->domains[i]);
    printf("]\n  ca_dir: ");
    print_quoted(whole_path != NULL ? whole_path : options->folder);
    puts("\n2. Have clients trust " AUTHORITY_CERTIFICATE_FILE
         ". The node's status page offers it, with the steps.\n"
         "3. Keep " AUTHORITY_KEY_FILE " secret: whoever has it can pose as those hosts.");
    free(whole_path);
}

static enum exit_code init(const struct ca_options *options)
{
    struct authority *authority = NULL;
    struct buf certificate = {0};
    struct buf key = {0};
    struct error err;

    if (authority_found(&options->charter, clock_wall_ms(), &certificate, &key, &err))
        authority = authority_read(buf_str(&certificate), &err);

    bool is_saved = authority != NULL && save(options, buf_str(&certificate), buf_str(&key), &err);

    if (is_saved)
        print_next_steps(options, authority);
    else
        log_error("%s: %s", options->folder, err.text);
    authority_release(authority);
    buf_free(&certificate);
    buf_free(&key);
    return is_saved ? EXIT_OK : EXIT_FAILED;
}

static enum exit_code run_ca(int argc, char **argv)
{
    char name[X509_LONGEST_COMMON_NAME + 1];
    struct ca_options options = {.charter = {.name = name, .lifetime_ms = DEFAULT_LIFETIME_MS}};

    /* So that a list of trusted authorities tells an old one from its successor. */
    (void)snprintf(name, sizeof name, "Copse authority of %s",
                   x509_format_date(clock_wall_ms()).text);

    enum exit_code code = read_options(&options, argc, argv);

    options.folder = argv[argc - 1]; /* getopt_long() has moved it there. */
    if (code == EXIT_OK)
        code = init(&options);
    destinations_type.release(&options.charter.only);
    return code;
}

const struct command ca_command = {
    .name = "ca",
    .summary = "Make the certificate authority for HTTPS inspection",
    .help = "usage: copse ca init DIR [OPTION]...\n"
            "\n"
            "Writes DIR/ca.pem, for clients to trust, and DIR/ca.key, which only its owner can\n"
            "read. It never overwrites either. Name DIR in the setting https.ca_dir.\n"
            "\n"
            "      --only HOSTS     limit it to these domains, with their subdomains, and\n"
            "                       networks; separate them by commas, or repeat the option\n"
            "      --name TEXT      its name in clients' lists (default: Copse, and the date)\n"
            "      --lifetime TIME  how long it is valid (default: 3650d)\n"
            "      --owner USER     give the key to the user that the node runs as\n"
            "\n"
            "Examples:\n"
            "  copse ca init ca --only pypi.org,files.pythonhosted.org\n"
            "  copse ca init /etc/copse/ca --owner copse --name \"Office cache\"\n",
    .action = "init",
    .takes_files = true,
    .run = run_ca,
};
