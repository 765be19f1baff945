#include "replay/logs/line_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include "base/alloc.h"
#include "base/buf.h"

#define BLOCK_BYTES (64 * KIB) /* Even, so that no UTF-16 unit is split between two blocks. */
#define TAR_MAGIC_OFFSET 257

enum encoding {
    ENCODING_UNKNOWN,
    ENCODING_BYTES,
    ENCODING_UTF16_LE,
    ENCODING_UTF16_BE,
};

struct line_reader {
    gzFile file; /* zlib passes data that is not gzipped through. */
    enum encoding encoding;
    struct buf text;
    struct str unread; /* The end of `text`. */
    bool at_end;
    bool cut_off;
    bool after_cr;
    bool in_long_line;
    char block[BLOCK_BYTES];
};

struct line_reader *line_reader_open(const char *path, struct error *err)
{
    int fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    gzFile file = fd >= 0 ? gzdopen(fd, "rb") : NULL;

    if (file == NULL) {
        error_format(err, "%m");
        if (fd >= 0)
            close(fd);
        return NULL;
    }

    struct line_reader *reader = xcalloc(1, sizeof *reader);

    reader->file = file;
    (void)gzbuffer(file, BLOCK_BYTES);
    return reader;
}

void line_reader_close(struct line_reader *reader)
{
    (void)gzclose(reader->file);
    buf_free(&reader->text);
    free(reader);
}

static bool refuse_other_forms(struct str start, struct error *err)
{
    static const struct {
        struct str magic;
        const char *name;
        const char *unpacker;
    } packings[] = {
        {STR_INIT("\x28\xb5\x2f\xfd"), "zstd", "zstdcat"},
        {STR_INIT("\xfd\x37zXZ"), "xz", "xzcat"},
        {STR_INIT("\x04\x22\x4d\x18"), "lz4", "lz4cat"},
        {STR_INIT("7z\xbc\xaf"), "7-Zip", "7z e -so"},
        {STR_INIT("BZh"), "bzip2", "bzcat"},
        {STR_INIT("PK\x03\x04"), "zip", "unzip -p"},
        {STR_INIT("\x1f\x9d"), "compress", "zcat"},
        {STR_INIT("\x1f\x8b"), "gzip twice", "zcat"},
    };

    for (size_t i = 0; i < COUNT_OF(packings); i++) {
        if (str_starts_with(start, packings[i].magic))
            return error_set(err, "it is packed with %s; pipe it in with \"%s\" and name it \"-\"",
                             packings[i].name, packings[i].unpacker);
    }
    if (str_starts_with(str_skip(start, TAR_MAGIC_OFFSET), STR("ustar\0")) ||
        str_starts_with(str_skip(start, TAR_MAGIC_OFFSET), STR("ustar  \0")))
        return error_set(err, "it is a tar archive; pipe it in with \"tar xOf\" and name it \"-\"");
    if (str_starts_with(start, STR("\xff\xfe\0\0")) || str_starts_with(start, STR("\0\0\xfe\xff")))
        return error_set(err, "it is in UTF-32; save it as UTF-8");
    return true;
}

/* A log starts in ASCII, so UTF-16 without a mark shows by its zeros. */
static enum encoding detect_encoding(struct str start)
{
    const char *c = start.ptr;

    if (start.len < 4)
        return ENCODING_BYTES;
    if (str_starts_with(start, STR("\xff\xfe")) || (c[0] && !c[1] && c[2] && !c[3]))
        return ENCODING_UTF16_LE;
    if (str_starts_with(start, STR("\xfe\xff")) || (!c[0] && c[1] && !c[2] && c[3]))
        return ENCODING_UTF16_BE;
    return ENCODING_BYTES;
}

/* Each half of a surrogate pair is encoded alone. That keeps different text different, which is
 * all that a log's reader needs, and unlike iconv() it cannot fail on a damaged file. */
static void add_utf16_as_utf8(struct buf *text, struct str block, enum encoding encoding)
{
    const unsigned char *bytes = (const unsigned char *)block.ptr;
    size_t high = encoding == ENCODING_UTF16_LE ? 1 : 0;

    for (size_t i = 0; i + 1 < block.len; i += 2) {
        unsigned unit = (unsigned)bytes[i + high] << 8 | bytes[i + 1 - high];

        if (unit < 0x80) {
            buf_add_char(text, (char)unit);
            continue;
        }
        if (unit < 0x800) {
            buf_add_char(text, (char)(0xc0 | unit >> 6));
        } else {
            buf_add_char(text, (char)(0xe0 | unit >> 12));
            buf_add_char(text, (char)(0x80 | (unit >> 6 & 0x3f)));
        }
        buf_add_char(text, (char)(0x80 | (unit & 0x3f)));
    }
}

static bool read_block(struct line_reader *reader, struct str *block, struct error *err)
{
    int count = gzread(reader->file, reader->block, sizeof reader->block);
    int cause = errno;
    int status = Z_OK;

    (void)gzerror(reader->file, &status);
    if (status == Z_ERRNO) {
        errno = cause;
        return error_set(err, "%m");
    }
    if (count < 0)
        return error_set(err, "its gzip data is damaged");
    *block = (struct str){reader->block, (size_t)count};
    reader->at_end = block->len < sizeof reader->block;
    reader->cut_off = reader->at_end && status == Z_BUF_ERROR;
    return true;
}

static bool refill(struct line_reader *reader, struct error *err)
{
    struct str block;

    if (!read_block(reader, &block, err))
        return false;
    if (reader->encoding == ENCODING_UNKNOWN) {
        if (!refuse_other_forms(block, err))
            return false;
        reader->encoding = detect_encoding(block);
    }
    buf_drop_front(&reader->text, reader->text.len - reader->unread.len);
    if (reader->encoding == ENCODING_BYTES)
        buf_add_str(&reader->text, block);
    else
        add_utf16_as_utf8(&reader->text, block, reader->encoding);
    reader->unread = buf_str(&reader->text);
    return true;
}

/* Takes a line if its end has been read. */
static bool take_line(struct line_reader *reader, struct str *line)
{
    if (reader->after_cr && reader->unread.len > 0) {
        (void)str_consume(&reader->unread, STR("\n"));
        reader->after_cr = false;
    }

    struct str text = reader->unread;
    struct str rest = text;
    struct str before_lf = str_cut(&rest, '\n');
    size_t len = str_cut(&before_lf, '\r').len;

    if (len == text.len)
        return false;
    *line = str_first(text, len);
    reader->after_cr = text.ptr[len] == '\r';
    reader->unread = str_skip(text, len + 1);
    return true;
}

static struct str take_rest(struct line_reader *reader)
{
    struct str rest = reader->unread;

    reader->unread = str_skip(rest, rest.len);
    return rest;
}

static enum line_result judge_line(struct str *line, enum line_result usually)
{
    if (line->len > LINE_MAX_BYTES)
        return LINE_TOO_LONG;
    /* On any line, because files get joined. */
    (void)str_consume(line, STR("\xef\xbb\xbf"));
    return usually;
}

static enum line_result take_last_line(struct line_reader *reader, struct str *line)
{
    *line = take_rest(reader);
    if (reader->cut_off) {
        reader->cut_off = false;
        return LINE_CUT_OFF;
    }
    return line->len > 0 ? judge_line(line, LINE_UNENDED) : LINE_END;
}

enum line_result line_reader_next(struct line_reader *reader, struct str *line, struct error *err)
{
    for (;;) {
        if (take_line(reader, line)) {
            if (!reader->in_long_line)
                return judge_line(line, LINE_WHOLE);
            reader->in_long_line = false;
            continue;
        }
        if (reader->in_long_line)
            (void)take_rest(reader);
        if (reader->at_end)
            return take_last_line(reader, line);
        if (reader->unread.len > LINE_MAX_BYTES) {
            reader->in_long_line = true;
            *line = take_rest(reader);
            return LINE_TOO_LONG;
        }
        if (!refill(reader, err))
            return LINE_FAILED;
    }
}
