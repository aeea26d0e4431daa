/* The messages of one object that wait for a host name to be looked up. Pd must not wait, so they
 * are run again later, in their order. */
#pragma once

#include "aoo_tilde.h"

#include <m_pd.h>

struct awaited_host;

/* One allocation: release it with free(). */
struct held_message {
    struct held_message *next;
    struct awaited_host *host; /* NULL if it only waits for those before it */
    int protocol;              /* that was chosen when the message came */
    t_symbol *selector;
    int count;
    t_atom atoms[];
};

/* Begins as all zeros. */
struct held_messages {
    struct held_message *first;
    int count;
    struct awaited_host *hosts;
};

/* Whether a new message with this name would overtake one that is held. */
bool held_messages_await(const struct held_messages *held, const t_symbol *host);

/* Keeps a copy of the message. Without a host, it waits for all that are held. Returns NULL, or why
 * it cannot. */
const char *held_messages_add(struct held_messages *held, const t_symbol *host, int protocol,
                              t_symbol *selector, int count, const t_atom *atoms);

/* Drops those with this selector; NULL means all. */
void held_messages_cancel(struct held_messages *held, const t_symbol *selector);

/* Asks the library about the lookups. One that has failed is reported, and its messages dropped. */
void held_messages_poll(struct held_messages *held, aoot_object *api, const t_object *owner);

/* The oldest message that need wait no longer, or NULL. */
struct held_message *held_messages_take_ready(struct held_messages *held);
