#include "peers/rendezvous/client/peer_reassembler.h"

#include "peers/rendezvous/bounds.h"

#include <stdlib.h>

/* Bound the memory for reliable messages that wait behind a missing one. Those beyond are not
 * acknowledged, so the peer sends them again. */
enum { WINDOW_MESSAGES = 256, WINDOW_BYTES = 2 * MAX_PEER_MESSAGE_BYTES };

static struct incoming_peer_message *begin(const struct peer_fragment *fragment)
{
    struct incoming_peer_message *message = calloc(1, sizeof *message + fragment->total_bytes);
    if (!message) return NULL;
    message->sequence = fragment->sequence;
    message->count = message->missing = fragment->count;
    message->due_time = fragment->due_time;
    message->content =
        (struct typed_data){fragment->part.type, fragment->total_bytes, message->bytes};
    return message;
}

static bool fill(struct incoming_peer_message *message, const struct peer_fragment *fragment)
{
    if (!message || fragment->count != message->count ||
        fragment->total_bytes != message->content.size)
        return false;
    if (message->has_arrived[fragment->index]) return true;
    memcpy(message->bytes + peer_fragment_offset(fragment), fragment->part.bytes,
           fragment->part.size);
    message->has_arrived[fragment->index] = true;
    message->missing--;
    return true;
}

static bool add_reliable(struct peer_reassembler *reassembler, const struct peer_fragment *fragment)
{
    const int64_t ahead = fragment->sequence - reassembler->next_sequence;
    if (ahead < 0 || ahead >= WINDOW_MESSAGES) return ahead < 0;
    struct incoming_peer_message **place = &reassembler->reliable;
    while (*place && (*place)->sequence < fragment->sequence) place = &(*place)->next;
    if (!*place || (*place)->sequence != fragment->sequence) {
        const bool has_room = ahead == 0 || reassembler->reliable_bytes < WINDOW_BYTES;
        struct incoming_peer_message *message = has_room ? begin(fragment) : NULL;
        if (!message) return false;
        message->next = *place;
        *place = message;
        reassembler->reliable_bytes += fragment->total_bytes;
    }
    return fill(*place, fragment);
}

bool peer_reassembler_add(struct peer_reassembler *reassembler,
                          const struct peer_fragment *fragment)
{
    if (fragment->total_bytes > MAX_PEER_MESSAGE_BYTES) return false;
    if (fragment->is_reliable) return add_reliable(reassembler, fragment);
    if (!reassembler->unreliable || reassembler->unreliable->sequence != fragment->sequence) {
        free(reassembler->unreliable);
        reassembler->unreliable = begin(fragment);
    }
    return fill(reassembler->unreliable, fragment);
}

struct incoming_peer_message *peer_reassembler_take(struct peer_reassembler *reassembler)
{
    struct incoming_peer_message *message = reassembler->unreliable;
    if (message && message->missing == 0) {
        reassembler->unreliable = NULL;
        return message;
    }
    message = reassembler->reliable;
    if (!message || message->missing > 0 || message->sequence != reassembler->next_sequence)
        return NULL;
    reassembler->reliable = message->next;
    reassembler->reliable_bytes -= message->content.size;
    reassembler->next_sequence++;
    return message;
}

void peer_reassembler_clear(struct peer_reassembler *reassembler)
{
    for (struct incoming_peer_message *message; (message = reassembler->reliable); free(message))
        reassembler->reliable = message->next;
    free(reassembler->unreliable);
    *reassembler = (struct peer_reassembler){0};
}
