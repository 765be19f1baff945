/* proxy/rules/keys.h - the keys that rules make. Pure.
 * A merged key is like "https://" MERGED_HOST "/debian/pool/a.deb". That is no host name, so no
 * request can spell such a key. */
#pragma once

#include "proxy/http/url.h"
#include "proxy/rules/rule.h"

#define MERGED_HOST "*"

bool key_is_merged(struct str key);

/* False, with "cause; remedy", unless the template is sound. `path` may be NULL. */
bool key_template_check(struct str template, const struct pattern *path, struct error *err);
/* Whether the keys that a sound template makes have that group of `path`, or the whole path. */
bool key_template_holds(struct str template, const struct pattern *path, int group);
/* False if a server might take the path for one that a pattern would not have matched. */
bool path_may_be_merged(struct str path);
/* Whether it has two dots in a row, by which it might leave the folder that a pattern names. */
bool path_may_climb(struct str path);

/* Appends the key of a URL that the rule matched, with the captures of its path. */
void rule_write_key(const struct rule *rule, const struct url *url, const struct captures *captures,
                    struct buf *out);
/* Appends what all keys of a merging rule begin with. */
void rule_write_key_start(const struct rule *rule, bool is_https, struct buf *out);
/* Appends what its keys begin with for URLs that begin with `prefix`. False if that is not known,
 * as the prefix does not reach the template's first group, or that group has no name. */
bool rule_write_key_prefix(const struct rule *rule, const struct url *prefix, struct buf *out);
