#include "peers/rendezvous/inbound.h"

#include "peers/rendezvous/bounds.h"

#include <stdlib.h>

/* How far ahead of a gap messages are kept. */
enum { WINDOW_MESSAGES = 256, WINDOW_BYTES = 2 * MAX_PEER_MESSAGE_BYTES };

static struct assembly *begin(const struct peer_fragment *fragment)
{
    struct assembly *assembly = calloc(1, sizeof *assembly + fragment->total_bytes);
    if (!assembly) return NULL;
    assembly->sequence = fragment->sequence;
    assembly->count = assembly->missing = fragment->count;
    assembly->due_time = fragment->due_time;
    assembly->content =
        (struct typed_data){fragment->part.type, fragment->total_bytes, assembly->bytes};
    return assembly;
}

static bool fill(struct assembly *assembly, const struct peer_fragment *fragment)
{
    if (!assembly || fragment->count != assembly->count ||
        fragment->total_bytes != assembly->content.size)
        return false;
    if (assembly->has_come[fragment->index]) return true;
    memcpy(assembly->bytes + peer_fragment_offset(fragment), fragment->part.bytes,
           fragment->part.size);
    assembly->has_come[fragment->index] = true;
    assembly->missing--;
    return true;
}

static bool add_reliable(struct inbound *inbound, const struct peer_fragment *fragment)
{
    const int64_t ahead = fragment->sequence - inbound->next_sequence;
    if (ahead < 0 || ahead >= WINDOW_MESSAGES) return ahead < 0;
    struct assembly **place = &inbound->reliable;
    while (*place && (*place)->sequence < fragment->sequence) place = &(*place)->next;
    if (!*place || (*place)->sequence != fragment->sequence) {
        const bool has_room = ahead == 0 || inbound->reliable_bytes < WINDOW_BYTES;
        struct assembly *assembly = has_room ? begin(fragment) : NULL;
        if (!assembly) return false;
        assembly->next = *place;
        *place = assembly;
        inbound->reliable_bytes += fragment->total_bytes;
    }
    return fill(*place, fragment);
}

bool inbound_add(struct inbound *inbound, const struct peer_fragment *fragment)
{
    if (fragment->total_bytes > MAX_PEER_MESSAGE_BYTES) return false;
    if (fragment->is_reliable) return add_reliable(inbound, fragment);
    if (!inbound->unreliable || inbound->unreliable->sequence != fragment->sequence) {
        free(inbound->unreliable);
        inbound->unreliable = begin(fragment);
    }
    return fill(inbound->unreliable, fragment);
}

struct assembly *inbound_take(struct inbound *inbound)
{
    struct assembly *assembly = inbound->unreliable;
    if (assembly && assembly->missing == 0) {
        inbound->unreliable = NULL;
        return assembly;
    }
    assembly = inbound->reliable;
    if (!assembly || assembly->missing > 0 || assembly->sequence != inbound->next_sequence)
        return NULL;
    inbound->reliable = assembly->next;
    inbound->reliable_bytes -= assembly->content.size;
    inbound->next_sequence++;
    return assembly;
}

void inbound_clear(struct inbound *inbound)
{
    for (struct assembly *assembly; (assembly = inbound->reliable); free(assembly))
        inbound->reliable = assembly->next;
    free(inbound->unreliable);
    *inbound = (struct inbound){0};
}
