#include "proxy/reply/content.h"

#include "base/alloc.h"
#include "storage/disk/file_body.h"

/* The kernel may drop the end of a longer span while its start is sent, and a worker would then
 * wait for the disk. */
#define LONGEST_SENT_FROM_FILE (32 * MIB)

void content_free(struct content *content)
{
    body_release(content->body);
    file_reader_close(content->file);
    stream_reader_close(&content->reader);
    if (content->source != NULL)
        content->source->close(content->source);
    buf_free(&content->text);
    free(content->others);
    *content = (struct content){0};
}

void content_use_body(struct content *content, struct body *body, struct task *wake)
{
    content->body = body_ref(body);
    if (!body_is_in_memory(body))
        content->file = file_reader_open(body, wake);
}

bool content_use_stream(struct content *content, struct stream *stream, struct task *wake)
{
    return stream_reader_open(&content->reader, stream, wake);
}

void content_use_source(struct content *content, struct content_source *source)
{
    content->source = source;
}

static const struct piece *piece_at(const struct content *content, size_t number)
{
    return number == 0 ? &content->first : &content->others[number - 1];
}

static void add_piece(struct content *content, struct piece piece)
{
    if (piece.length == 0)
        return;
    if (content->count == 0) {
        content->first = piece;
    } else {
        content->others =
            xgrow(content->others, &content->others_capacity, content->count, sizeof piece);
        content->others[content->count - 1] = piece;
    }
    content->count++;
}

void content_add_span(struct content *content, uint64_t start, uint64_t length)
{
    add_piece(content, (struct piece){false, start, length});
}

void content_add_text(struct content *content, struct str text)
{
    add_piece(content, (struct piece){true, content->text.len, text.len});
    buf_add_str(&content->text, text);
}

uint64_t content_length(const struct content *content)
{
    uint64_t length = 0;

    for (size_t i = 0; i < content->count; i++) {
        if (piece_at(content, i)->length == LENGTH_UNKNOWN)
            return LENGTH_UNKNOWN;
        length += piece_at(content, i)->length;
    }
    return length;
}

static struct body *body_at(const struct content *content, uint64_t *offset)
{
    return content->source != NULL ? content->source->body_at(content->source, offset)
                                   : content->body;
}

/* What follows `offset` in a piece of text or of a body, up to the next seam. */
static struct str view_in(const struct content *content, const struct piece *piece, uint64_t offset)
{
    uint64_t at = piece->start + offset;
    uint64_t most = piece->length - offset;

    if (piece->is_text)
        return str_first(str_skip(buf_str(&content->text), at), most);

    const struct body *body = body_at(content, &at);

    return body != NULL ? str_first(body_view(body, at), most) : (struct str){0};
}

bool content_views(const struct content *content, struct str *views, size_t max, size_t *count)
{
    *count = 0;
    if (content->reader.stream != NULL)
        return false;
    for (size_t i = 0; i < content->count; i++) {
        const struct piece *piece = piece_at(content, i);

        for (uint64_t offset = 0; offset < piece->length; offset += views[(*count)++].len) {
            if (*count == max)
                return false;
            views[*count] = view_in(content, piece, offset);
            if (views[*count].len == 0)
                return false;
        }
    }
    return true;
}

int content_file(const struct content *content, uint64_t *offset)
{
    const struct piece *span = &content->first;

    if (content->file == NULL || content->count != 1 || span->is_text ||
        span->length > LONGEST_SENT_FROM_FILE ||
        span->start + span->length > body_length(content->body))
        return -1;
    *offset = span->start;
    return file_body_descriptor(content->body);
}

static struct read_result read_piece(struct content *content, const struct piece *piece, char *out,
                                     size_t max)
{
    uint64_t offset = piece->start + content->at_offset;

    max = MIN(max, piece->length - content->at_offset);
    if (!piece->is_text && content->source != NULL)
        return content->source->read(content->source, offset, out, max);
    if (!piece->is_text && content->file != NULL)
        return file_reader_read(content->file, offset, out, max);
    if (!piece->is_text && content->body == NULL)
        return stream_read(&content->reader, offset, out, max);

    struct str view = str_first(view_in(content, piece, content->at_offset), max);

    if (view.len == 0)
        return (struct read_result){READ_END, 0};
    memcpy(out, view.ptr, view.len);
    return (struct read_result){READ_DATA, view.len};
}

struct read_result content_read(struct content *content, char *out, size_t max)
{
    struct read_result last = {READ_END, 0};
    size_t count = 0;

    while (count < max && content->at_piece < content->count) {
        const struct piece *piece = piece_at(content, content->at_piece);

        last = read_piece(content, piece, out + count, max - count);
        if (last.status == READ_END && piece->length != LENGTH_UNKNOWN)
            last.status = READ_BROKEN; /* The span reaches beyond the bytes. */
        if (last.status != READ_DATA)
            break;
        count += last.count;
        content_skip(content, last.count);
    }
    return count > 0 ? (struct read_result){READ_DATA, count} : last;
}

struct str content_lend(struct content *content)
{
    if (content->at_piece == content->count)
        return (struct str){0};

    const struct piece *piece = piece_at(content, content->at_piece);
    uint64_t at = piece->start + content->at_offset;
    struct body *body = piece->is_text ? NULL : body_at(content, &at);

    return body != NULL ? str_first(body_lend(body, at), piece->length - content->at_offset)
                        : (struct str){0};
}

void content_skip(struct content *content, size_t count)
{
    content->bytes_read += count;
    content->at_offset += count;
    if (content->at_offset == piece_at(content, content->at_piece)->length) {
        content->at_piece++;
        content->at_offset = 0;
    }
}

uint64_t content_bytes_read(const struct content *content)
{
    return content->bytes_read;
}

struct str content_trailer(const struct content *content)
{
    return content->reader.stream != NULL ? stream_trailer(&content->reader) : (struct str){0};
}
