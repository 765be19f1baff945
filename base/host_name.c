#include "base/host_name.h"

#define MAX_LABEL_LENGTH 63

/* "127.1" and "0x7f000001" are addresses to some programs and names to others. */
static bool looks_numeric(struct str label)
{
    bool hex = str_consume(&label, STR("0x"));

    for (size_t i = 0; i < label.len; i++) {
        char c = label.ptr[i];

        if (!ascii_is_digit(c) && !(hex && c >= 'a' && c <= 'f'))
            return false;
    }
    return true;
}

bool host_name_normalise(struct str host, char name[static HOST_NAME_MAX_LENGTH + 1])
{
    size_t label_start = 0;

    if (str_ends_with(host, STR(".")))
        host.len--;
    if (host.len > HOST_NAME_MAX_LENGTH)
        return false;
    for (size_t i = 0; i < host.len; i++) {
        char c = ascii_lower(host.ptr[i]);
        bool in_label = ascii_is_letter(c) || ascii_is_digit(c) || c == '-' || c == '_';

        if (c == '.' && i > label_start)
            label_start = i + 1;
        else if (!in_label || i - label_start >= MAX_LABEL_LENGTH)
            return false;
        name[i] = c;
    }
    name[host.len] = '\0';
    return label_start < host.len && !looks_numeric(str_from(name + label_start));
}

/* RFC 6761, 6.3 */
bool host_name_is_localhost(struct str name)
{
    return str_equal(name, STR("localhost")) || str_ends_with(name, STR(".localhost"));
}
