/* base/list.h - a circular list whose links live inside the items. One thread at a time. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

/* Both a list and an item's place in one. Initialise either before use. */
struct list {
    struct list *next;
    struct list *prev;
};

static inline void list_init(struct list *list)
{
    list->next = list;
    list->prev = list;
}

/* Of an item's link: whether it is in no list. */
static inline bool list_is_empty(const struct list *list)
{
    return list->next == list;
}

static inline void list_append(struct list *list, struct list *link)
{
    link->prev = list->prev;
    link->next = list;
    list->prev->next = link;
    list->prev = link;
}

/* Harmless on a link that is in no list. */
static inline void list_remove(struct list *link)
{
    link->prev->next = link->next;
    link->next->prev = link->prev;
    list_init(link);
}

/* Takes out the first link; NULL when there is none. */
static inline struct list *list_pop(struct list *list)
{
    struct list *first = list->next;

    if (first == list)
        return NULL;
    list->next = first->next;
    first->next->prev = list;
    list_init(first);
    return first;
}

/* The body may remove the current link, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `link` is a name to declare. */
#define LIST_EACH(link, head)                                                          \
    for (struct list *link = (head)->next, *link##_after = link->next; link != (head); \
         link = link##_after, link##_after = link->next)
/* NOLINTEND(bugprone-macro-parentheses) */
