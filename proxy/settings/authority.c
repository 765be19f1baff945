/* proxy/settings/authority.c - loads the authority in https.ca_dir, and holds https.inspect to it.
 */
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "proxy/settings/draft.h"
#include "proxy/tls/constraints.h"
#include "proxy/tls/x509.h"

#define EXPIRY_WARNING_MS (30 * DAY_MS)
#define OUTSIDE_CONSTRAINTS                                                                        \
    "is outside the name constraints of the authority in %s, so clients would refuse it; take it " \
    "off the list, or make an authority that covers it"

static bool read_part(const struct settings_draft *draft, const char *path, struct buf *text,
                      struct error *err)
{
    if (access(path, F_OK) != 0 && errno == ENOENT)
        return error_set(err, "there is no such file; check the path, or make an authority with "
                              "\"copse ca init\"");
    return draft_may_read(draft, path, err) && file_read(path, AUTHORITY_MAX_FILE_BYTES, text, err);
}

static struct authority *read_certificates(const struct settings_draft *draft, const char *path,
                                           struct error *err)
{
    struct authority *authority = NULL;
    struct buf text = {0};

    if (read_part(draft, path, &text, err))
        authority = authority_read(buf_str(&text), err);
    buf_free(&text);
    return authority;
}

static bool read_key(const struct settings_draft *draft, const char *path,
                     struct authority *authority, struct error *err)
{
    struct buf text = {0};
    struct stat status;

    if (stat(path, &status) == 0 && (status.st_mode & (S_IROTH | S_IWOTH)) != 0)
        return error_set(err, "it is open to every user, who could pose as any inspected host; "
                              "chmod 600 it");

    bool is_read =
        read_part(draft, path, &text, err) && authority_set_key(authority, buf_str(&text), err);

    if (text.data != NULL)
        gnutls_memset(text.data, 0, text.len);
    buf_free(&text);
    return is_read;
}

/* Leaves in `path` the file that a failure is about. */
static struct authority *load(const struct settings_draft *draft, struct buf *path,
                              struct error *err)
{
    const char *folder = draft->settings->https.ca_dir;
    struct authority *in_use = draft->running != NULL ? draft->running->https.authority : NULL;

    buf_printf(path, "%s/" AUTHORITY_CERTIFICATE_FILE, folder);

    struct authority *authority = read_certificates(draft, buf_text(path), err);

    if (authority == NULL || !authority_is_valid_at(authority, clock_wall_ms(), err)) {
        authority_release(authority);
        return NULL;
    }
    /* So a reload does not need the key, which may be a file that only root can read. */
    if (in_use != NULL && authority_has_same_chain(authority, in_use)) {
        authority_release(authority);
        return authority_ref(in_use);
    }
    buf_truncate(path, 0);
    buf_printf(path, "%s/" AUTHORITY_KEY_FILE, folder);
    if (read_key(draft, buf_text(path), authority, err))
        return authority;
    authority_release(authority);
    return NULL;
}

static void check_inspected(const struct settings_draft *draft)
{
    const struct https_settings *https = &draft->settings->https;
    struct place where = draft_place(draft, &https->inspect);

    for (size_t i = 0; i < https->inspect.domain_count; i++) {
        const char *domain = https->inspect.domains[i];

        if (!constraints_permit_domain(https->authority, domain))
            diagnose_error(draft->diagnostics, where, "https.inspect: %s " OUTSIDE_CONSTRAINTS,
                           domain, https->ca_dir);
    }
    for (size_t i = 0; i < https->inspect.networks.count; i++) {
        const struct network *network = &https->inspect.networks.items[i];

        if (!constraints_permit_network(https->authority, network))
            diagnose_error(draft->diagnostics, where,
                           "https.inspect: the network of %s " OUTSIDE_CONSTRAINTS,
                           ip_format(&network->base).text, https->ca_dir);
    }
}

void draft_read_authority(const struct settings_draft *draft)
{
    struct https_settings *https = &draft->settings->https;
    struct place where = draft_place(draft, &https->ca_dir);
    struct buf path = {0};
    struct error err;

    if (https->ca_dir == NULL) {
        if (https_is_on(https) && draft_is_valid(draft, &https->ca_dir))
            diagnose_error(draft->diagnostics, draft_place(draft, &https->inspect),
                           "https.inspect needs an authority to sign for those hosts; make one "
                           "with \"copse ca init DIR\", and set https.ca_dir");
        return;
    }
    https->authority = load(draft, &path, &err);
    if (https->authority == NULL)
        diagnose_error(draft->diagnostics, where, "https.ca_dir: %s: %s", buf_text(&path),
                       err.text);
    buf_free(&path);
    if (https->authority == NULL)
        return;
    if (https->authority->expires_ms - clock_wall_ms() < EXPIRY_WARNING_MS)
        diagnose_warning(draft->diagnostics, where,
                         "https.ca_dir: the authority expires at %s; make a new one, and have "
                         "clients trust it before then",
                         x509_format_date(https->authority->expires_ms).text);
    check_inspected(draft);
}
