#include "proxy/log_line.h"

#include <inttypes.h>

#include "base/clock.h"

#define LONGEST_WORD (4 * KIB)
#define ESCAPED " \""

static void write_word(struct str text, struct buf *out)
{
    buf_add_char(out, ' ');
    buf_add_escaped(out, text.len > 0 ? str_first(text, LONGEST_WORD) : STR("-"), ESCAPED);
}

static void write_target(struct str target, struct buf *out)
{
    struct str rest = target;
    struct str url = str_cut(&rest, '?');
    const char *slashes = url.len > 0 ? memmem(url.ptr, url.len, "://", 3) : NULL;
    size_t host_start = slashes != NULL ? (size_t)(slashes - url.ptr) + 3 : 0;

    rest = str_skip(url, host_start);
    struct str authority = str_cut(&rest, '/');
    const char *at = authority.len > 0 ? memrchr(authority.ptr, '@', authority.len) : NULL;

    if (at != NULL) {
        write_word(str_first(url, host_start), out);
        buf_add_escaped(out, str_first(str_skip(url, (size_t)(at - url.ptr) + 1), LONGEST_WORD),
                        ESCAPED);
    } else {
        write_word(url, out);
    }
    if (url.len < target.len)
        buf_add_char(out, '?');
}

static void write_source(const struct disposition *disposition, struct buf *out)
{
    if (disposition->peer != NULL)
        buf_printf(out, " SIBLING_HIT/%s", disposition->peer);
    else if (disposition->parent != NULL)
        buf_printf(out, " %s/%s",
                   disposition->outcome == OUTCOME_PEER ? "PARENT_HIT" : "FIRSTUP_PARENT",
                   disposition->parent);
    else if (disposition->has_server)
        buf_printf(out, " HIER_DIRECT/%s", ip_format(&disposition->server).text);
    else
        buf_add_str(out, STR(" HIER_NONE/-"));
}

void log_line_write(const struct log_line *line, struct buf *out)
{
    struct str type = line->content_type;

    buf_printf(out, "%" PRId64 ".%03d %6" PRId64 " %s %s%s/%03u %" PRIu64,
               line->ended_ms / SECOND_MS, (int)(line->ended_ms % SECOND_MS), line->elapsed_ms,
               ip_format(&line->client).text, outcome_squid_code(line->disposition->outcome),
               line->aborted ? "_ABORTED" : "", line->status, line->bytes);
    write_word(line->method, out);
    write_target(line->target, out);
    write_word(line->user, out);
    write_source(line->disposition, out);
    write_word(str_trim(str_cut(&type, ';')), out);
    buf_add_char(out, '\n');
}
