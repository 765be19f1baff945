/* tests/unit/base/addresses.h - addresses from literals. */
#pragma once

#include "base/address.h"
#include "tests/unit/unit.h"

static inline struct ip ip_of(const char *text)
{
    struct ip ip;

    assert_true(ip_parse(str_from(text), &ip));
    return ip;
}
