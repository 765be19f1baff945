/* tests/fuzz/heads.h - for the targets whose input is fields. */
#pragma once

#include "proxy/http/fields.h"
#include "proxy/http/syntax.h"
#include "tests/fuzz/fuzz.h"

/* Takes "Name: value" lines up to an empty one, skipping those that no reader would let in. */
static inline struct field_list take_fields(struct str *input)
{
    struct field_list list = {0};

    for (struct str line; (line = str_cut(input, '\n')).len > 0;) {
        struct str name = str_cut(&line, ':');

        if (is_token(name) && is_field_value(line))
            field_list_add(&list, name, str_trim(line));
    }
    return list;
}

/* Nobody to whom these are passed on could read them as other fields. */
static inline void check_fields(struct fields fields)
{
    struct field field;

    while (fields_next(&fields, &field))
        assert(is_token(field.name) && is_one_line(field.value) &&
               field.id == field_id_of(field.name));
}
