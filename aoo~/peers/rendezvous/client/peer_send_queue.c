#include "peers/rendezvous/client/peer_send_queue.h"

#include "base/numbers.h"

#include <stdlib.h>

enum { MAX_WAITING = 16384, MAX_WAITING_BYTES = 4 << 20, WINDOW_FRAGMENTS = 128 };

static const double SHORTEST_WAIT_SECONDS = 0.02, LONGEST_WAIT_SECONDS = 1;

struct queued_message {
    struct link link;
    struct peer_fragment whole; /* its part is the first fragment */
    bool has_arrived[MAX_PEER_FRAGMENTS];
    int missing;
    double due, wait_seconds; /* the wait is 0 until it has been sent */
    uint8_t bytes[];
};

static struct peer_fragment plan(const struct outgoing_peer_message *message, uint32_t *counter)
{
    const int total = (int)message->content.size;
    const int least = (total + MAX_PEER_FRAGMENTS - 1) / MAX_PEER_FRAGMENTS;
    const int size = min_int(total, max_int(message->packet_bytes - MAX_PEER_HEADER_BYTES, least));
    return (struct peer_fragment){
        .sequence = (int32_t)((*counter)++ & INT32_MAX),
        .count = (total + size - 1) / size,
        .total_bytes = message->content.size,
        .due_time = message->due_time,
        .part = {message->content.type, (size_t)size, message->content.bytes},
    };
}

static void send_fragment(struct peer_fragment fragment, int index,
                          struct peer_fragment_output output)
{
    const size_t offset = (size_t)index * fragment.part.size;
    fragment.index = index;
    fragment.part.bytes += offset;
    if (index == fragment.count - 1) fragment.part.size = fragment.total_bytes - offset;
    output.send(output.owner, &fragment);
}

void peer_send_queue_send_once(struct peer_send_queue *send_queue,
                               const struct outgoing_peer_message *message,
                               struct peer_fragment_output output)
{
    const struct peer_fragment whole = plan(message, &send_queue->unreliable_count);
    for (int i = 0; i < whole.count; i++) send_fragment(whole, i, output);
}

bool peer_send_queue_queue(struct peer_send_queue *send_queue,
                           const struct outgoing_peer_message *message)
{
    const size_t size = message->content.size;
    if (send_queue->count == MAX_WAITING || send_queue->bytes + size > MAX_WAITING_BYTES)
        return false;
    struct queued_message *kept = calloc(1, sizeof *kept + size);
    if (!kept) return false;
    kept->whole = plan(message, &send_queue->reliable_count);
    kept->whole.is_reliable = true;
    kept->whole.part.bytes = memcpy(kept->bytes, message->content.bytes, size);
    kept->missing = kept->whole.count;
    fifo_push(&send_queue->unacknowledged, &kept->link);
    send_queue->count++;
    send_queue->bytes += size;
    return true;
}

static struct queued_message *oldest(const struct peer_send_queue *send_queue)
{
    return (struct queued_message *)send_queue->unacknowledged.first;
}

/* Only among those that have been sent. */
static struct queued_message *find(const struct peer_send_queue *send_queue, int32_t sequence)
{
    for (struct queued_message *kept = oldest(send_queue); kept && kept->wait_seconds > 0;
         kept = (struct queued_message *)kept->link.next)
        if (kept->whole.sequence == sequence) return kept;
    return NULL;
}

void peer_send_queue_acknowledge(struct peer_send_queue *send_queue, struct peer_ack ack)
{
    struct queued_message *kept = find(send_queue, ack.sequence);
    if (!kept || ack.index >= kept->whole.count || kept->missing == 0) return;
    if (ack.index < 0) {
        kept->missing = 0;
    } else if (!kept->has_arrived[ack.index]) {
        kept->has_arrived[ack.index] = true;
        kept->missing--;
    }
    while (oldest(send_queue) && oldest(send_queue)->missing == 0) {
        send_queue->count--;
        send_queue->bytes -= oldest(send_queue)->whole.total_bytes;
        free(fifo_pop(&send_queue->unacknowledged));
    }
}

double peer_send_queue_service(struct peer_send_queue *send_queue, double now_seconds,
                               double round_trip_seconds, struct peer_fragment_output output)
{
    double due = INFINITY;
    int room = WINDOW_FRAGMENTS;
    for (struct queued_message *kept = oldest(send_queue); kept && room > 0;
         kept = (struct queued_message *)kept->link.next) {
        room -= kept->whole.count;
        if (kept->missing == 0) continue;
        if (kept->wait_seconds == 0 || now_seconds >= kept->due) {
            for (int i = 0; i < kept->whole.count; i++)
                if (!kept->has_arrived[i]) send_fragment(kept->whole, i, output);
            kept->wait_seconds = clamp(2 * greater(kept->wait_seconds, round_trip_seconds),
                                       SHORTEST_WAIT_SECONDS, LONGEST_WAIT_SECONDS);
            kept->due = now_seconds + kept->wait_seconds;
        }
        due = lesser(due, kept->due);
    }
    return due;
}

void peer_send_queue_clear(struct peer_send_queue *send_queue)
{
    fifo_free_all(&send_queue->unacknowledged);
    *send_queue = (struct peer_send_queue){0};
}
