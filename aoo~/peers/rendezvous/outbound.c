#include "peers/rendezvous/outbound.h"

#include "base/numbers.h"

#include <stdlib.h>

enum { MAX_WAITING = 16384, MAX_WAITING_BYTES = 4 << 20, WINDOW_FRAGMENTS = 128 };

static const double SHORTEST_WAIT_SECONDS = 0.02, LONGEST_WAIT_SECONDS = 1;

struct kept_letter {
    struct link link;
    struct peer_fragment whole; /* its part is the first fragment */
    bool has_come[MAX_PEER_FRAGMENTS];
    int missing;
    double due, wait_seconds; /* the wait is 0 until it has been sent */
    uint8_t bytes[];
};

static struct peer_fragment plan(const struct letter *letter, uint32_t *counter)
{
    const int total = (int)letter->content.size;
    const int least = (total + MAX_PEER_FRAGMENTS - 1) / MAX_PEER_FRAGMENTS;
    const int size = min_int(total, max_int(letter->packet_bytes - MAX_PEER_HEADER_BYTES, least));
    return (struct peer_fragment){
        .sequence = (int32_t)((*counter)++ & INT32_MAX),
        .count = (total + size - 1) / size,
        .total_bytes = letter->content.size,
        .due_time = letter->due_time,
        .part = {letter->content.type, (size_t)size, letter->content.bytes},
    };
}

static void send_fragment(struct peer_fragment fragment, int index, struct courier courier)
{
    const size_t offset = (size_t)index * fragment.part.size;
    fragment.index = index;
    fragment.part.bytes += offset;
    if (index == fragment.count - 1) fragment.part.size = fragment.total_bytes - offset;
    courier.carry(courier.owner, &fragment);
}

void outbound_send_once(struct outbound *outbound, const struct letter *letter,
                        struct courier courier)
{
    const struct peer_fragment whole = plan(letter, &outbound->unreliable_count);
    for (int i = 0; i < whole.count; i++) send_fragment(whole, i, courier);
}

bool outbound_queue(struct outbound *outbound, const struct letter *letter)
{
    const size_t size = letter->content.size;
    if (outbound->count == MAX_WAITING || outbound->bytes + size > MAX_WAITING_BYTES) return false;
    struct kept_letter *kept = calloc(1, sizeof *kept + size);
    if (!kept) return false;
    kept->whole = plan(letter, &outbound->reliable_count);
    kept->whole.is_reliable = true;
    kept->whole.part.bytes = memcpy(kept->bytes, letter->content.bytes, size);
    kept->missing = kept->whole.count;
    fifo_push(&outbound->unacknowledged, &kept->link);
    outbound->count++;
    outbound->bytes += size;
    return true;
}

static struct kept_letter *oldest(const struct outbound *outbound)
{
    return (struct kept_letter *)outbound->unacknowledged.first;
}

/* Only among those that have been sent. */
static struct kept_letter *find(const struct outbound *outbound, int32_t sequence)
{
    for (struct kept_letter *kept = oldest(outbound); kept && kept->wait_seconds > 0;
         kept = (struct kept_letter *)kept->link.next)
        if (kept->whole.sequence == sequence) return kept;
    return NULL;
}

void outbound_acknowledge(struct outbound *outbound, struct peer_ack ack)
{
    struct kept_letter *kept = find(outbound, ack.sequence);
    if (!kept || ack.index >= kept->whole.count || kept->missing == 0) return;
    if (ack.index < 0) {
        kept->missing = 0;
    } else if (!kept->has_come[ack.index]) {
        kept->has_come[ack.index] = true;
        kept->missing--;
    }
    while (oldest(outbound) && oldest(outbound)->missing == 0) {
        outbound->count--;
        outbound->bytes -= oldest(outbound)->whole.total_bytes;
        free(fifo_pop(&outbound->unacknowledged));
    }
}

double outbound_service(struct outbound *outbound, double now_seconds, double round_trip_seconds,
                        struct courier courier)
{
    double due = INFINITY;
    int room = WINDOW_FRAGMENTS;
    for (struct kept_letter *kept = oldest(outbound); kept && room > 0;
         kept = (struct kept_letter *)kept->link.next) {
        room -= kept->whole.count;
        if (kept->missing == 0) continue;
        if (kept->wait_seconds == 0 || now_seconds >= kept->due) {
            for (int i = 0; i < kept->whole.count; i++)
                if (!kept->has_come[i]) send_fragment(kept->whole, i, courier);
            kept->wait_seconds = clamp(2 * greater(kept->wait_seconds, round_trip_seconds),
                                       SHORTEST_WAIT_SECONDS, LONGEST_WAIT_SECONDS);
            kept->due = now_seconds + kept->wait_seconds;
        }
        due = lesser(due, kept->due);
    }
    return due;
}

void outbound_clear(struct outbound *outbound)
{
    fifo_free_all(&outbound->unacknowledged);
    *outbound = (struct outbound){0};
}
