/* The host names that one object has been given: their addresses, and the messages that wait for
 * one. Begins as all zeros. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"

#include <m_pd.h>

/* One allocation: release it with free(). */
struct held_message {
    struct link link;
    struct host *host; /* NULL if it only waits for those before it */
    enum dialect_id dialect;
    t_symbol *selector;
    int count;
    t_atom atoms[];
};

struct hosts {
    struct fifo known;
    struct fifo held;
    int known_count, held_count;
    enum dialect_id dialect;       /* the patch's choice for new sinks */
    enum dialect_id ready_dialect; /* what that was when the message last taken was held */
};

void hosts_clear(struct hosts *hosts);

/* The address that was last found for a name, with port 0. */
bool hosts_find(const struct hosts *hosts, const t_symbol *name, struct address *address);

/* Whether a new message with this name would overtake a lookup, or another message. */
bool hosts_is_awaited(const struct hosts *hosts, const t_symbol *name);

/* Whether its address was found so long ago that it may have changed. */
bool hosts_is_stale(const struct hosts *hosts, const t_symbol *name);

/* Keeps a copy of a message, and looks the name up unless it is awaited already. Without a name,
 * the message waits for all that are held. Returns NULL, or why it cannot. */
const char *hosts_hold(struct hosts *hosts, t_symbol *name, t_symbol *selector, int count,
                       const t_atom *atoms);

/* Drops the held messages with this selector; NULL means all. */
void hosts_cancel(struct hosts *hosts, const t_symbol *selector);

/* Sees to the lookups. One that has failed is reported, and its messages are dropped. */
void hosts_poll(struct hosts *hosts, const t_object *owner);

/* The oldest message that need wait no longer, or NULL. */
struct held_message *hosts_take_ready(struct hosts *hosts);
