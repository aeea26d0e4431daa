#include "peers/rendezvous/client/peer_send_queue.h"

#include "base/numbers.h"

#include <stdlib.h>

/* Bound the memory that a peer which does not answer can tie up. */
enum { MAX_WAITING = 16384, MAX_WAITING_BYTES = 4 << 20 };

/* Messages are sent only this far ahead of the oldest unacknowledged one, which bounds a burst and
 * stays inside the receiver's window. */
enum { WINDOW_FRAGMENTS = 128 };

/* The retransmission timeout starts at two round trips and doubles with each try, within these
 * bounds. */
static const double SHORTEST_WAIT_SECONDS = 0.02, LONGEST_WAIT_SECONDS = 1;

struct queued_message {
    struct link link;
    struct peer_fragment whole; /* its part is the first fragment */
    bool has_arrived[MAX_PEER_FRAGMENTS];
    int missing;
    bool is_sent;
    double due, wait_seconds;
    uint8_t bytes[];
};

static struct peer_fragment first_fragment(const struct outgoing_peer_message *message,
                                           uint32_t *counter)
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
    const struct peer_fragment whole = first_fragment(message, &send_queue->unreliable_count);
    for (int i = 0; i < whole.count; i++) send_fragment(whole, i, output);
}

bool peer_send_queue_add(struct peer_send_queue *send_queue,
                         const struct outgoing_peer_message *message)
{
    const size_t size = message->content.size;
    if (send_queue->count == MAX_WAITING || send_queue->bytes + size > MAX_WAITING_BYTES)
        return false;
    struct queued_message *queued = calloc(1, sizeof *queued + size);
    if (!queued) return false;
    queued->whole = first_fragment(message, &send_queue->reliable_count);
    queued->whole.is_reliable = true;
    queued->whole.part.bytes = memcpy(queued->bytes, message->content.bytes, size);
    queued->missing = queued->whole.count;
    fifo_push(&send_queue->unacknowledged, &queued->link);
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
    for (struct queued_message *queued = oldest(send_queue); queued && queued->is_sent;
         queued = (struct queued_message *)queued->link.next)
        if (queued->whole.sequence == sequence) return queued;
    return NULL;
}

void peer_send_queue_acknowledge(struct peer_send_queue *send_queue, struct peer_ack ack)
{
    struct queued_message *queued = find(send_queue, ack.sequence);
    if (!queued || ack.index >= queued->whole.count || queued->missing == 0) return;
    if (ack.index < 0) { /* on the wire, this acknowledges all fragments */
        queued->missing = 0;
    } else if (!queued->has_arrived[ack.index]) {
        queued->has_arrived[ack.index] = true;
        queued->missing--;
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
    for (struct queued_message *queued = oldest(send_queue); queued && room > 0;
         queued = (struct queued_message *)queued->link.next) {
        room -= queued->whole.count;
        if (queued->missing == 0) continue;
        if (!queued->is_sent || now_seconds >= queued->due) {
            for (int i = 0; i < queued->whole.count; i++)
                if (!queued->has_arrived[i]) send_fragment(queued->whole, i, output);
            queued->wait_seconds = clamp(2 * greater(queued->wait_seconds, round_trip_seconds),
                                         SHORTEST_WAIT_SECONDS, LONGEST_WAIT_SECONDS);
            queued->is_sent = true;
            queued->due = now_seconds + queued->wait_seconds;
        }
        due = lesser(due, queued->due);
    }
    return due;
}

void peer_send_queue_clear(struct peer_send_queue *send_queue)
{
    fifo_free_all(&send_queue->unacknowledged);
    *send_queue = (struct peer_send_queue){0};
}
