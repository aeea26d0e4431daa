/* The latest blocks, or cues, of one stream, as they were sent: a ring indexed by seq, for
 * resending and for repair packets. For the network thread. */
#pragma once

#include "wire/message.h"

struct history_entry {
    int32_t seq;
    double sent_at;
    size_t fragment_bytes; /* as first sent, whatever the packet size is by now */
    bool is_cue;
    union {
        double measured_rate_hz; /* of a block */
        struct {
            double position;
            int32_t channel, type;
        } cue;
    };
    bool is_layered;
    size_t size, capacity;
    uint8_t bytes[];
};

/* Begins as all zeros. */
struct send_history {
    struct history_entry **entries;
    int capacity;
};

/* Keeps what fits. False without memory; nothing has changed then. */
bool send_history_resize(struct send_history *history, int capacity);
void send_history_release(struct send_history *history);

/* Takes the place of the oldest entry. The caller fills it in. NULL without memory. */
struct history_entry *send_history_add(struct send_history *history, int32_t seq, size_t max_bytes);

const struct history_entry *send_history_find(const struct send_history *history, int32_t seq);

/* Adds a copy of `full` that is cut into fragments of another size, so that a resend is cut the
 * same way. Returns `full` itself if the size is the same, or without memory. */
const struct history_entry *send_history_refragment(struct send_history *history, int capacity,
                                                    const struct history_entry *full,
                                                    size_t fragment_bytes);

/* An empty entry is sent as one empty fragment. */
int history_entry_fragment_count(const struct history_entry *entry);
struct fragment history_entry_fragment(const struct history_entry *entry, int index);
