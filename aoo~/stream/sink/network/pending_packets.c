#include "stream/sink/network/pending_packets.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

/* The request is repeated at this interval, which allows three tries within the default latency,
 * and for this long after the stream's last packet. */
static const double ASK_INTERVAL = 0.008, ASKING_SECONDS = 0.03;

/* A refused stream's format is not asked for during this time. */
static const double REFUSED_SECONDS = 2;

/* These bound the memory that packets of unknown streams can take. The oldest are dropped first. */
static const double KEEP_SECONDS = 1;
enum { MAX_PENDING_BYTES = 1 << 20 };

void pending_packets_release(struct pending_packets *pending)
{
    fifo_free_all(&pending->packets);
}

static struct fragment *fragment_of(struct message *message)
{
    if (message->kind == MESSAGE_DATA) return &message->data.fragment;
    return message->kind == MESSAGE_CUE ? &message->cue.fragment : NULL;
}

static size_t bytes_of(struct message *message)
{
    const struct fragment *fragment = fragment_of(message);
    return sizeof(struct pending_packet) + (fragment ? fragment->size : 0);
}

static void drop_oldest(struct pending_packets *pending)
{
    struct pending_packet *packet = (struct pending_packet *)fifo_pop(&pending->packets);
    pending->bytes -= bytes_of(&packet->message);
    free(packet);
}

static void keep(struct pending_packets *pending, const struct endpoint *source,
                 struct message message, double now)
{
    const size_t bytes = bytes_of(&message);
    while (pending->packets.first && pending->bytes + bytes > MAX_PENDING_BYTES)
        drop_oldest(pending);
    struct pending_packet *packet = malloc(bytes);
    if (!packet) return;
    *packet = (struct pending_packet){.source = *source, .arrived = now, .message = message};
    struct fragment *fragment = fragment_of(&packet->message);
    if (fragment && fragment->size > 0)
        fragment->bytes = memcpy(packet + 1, fragment->bytes, fragment->size);
    fifo_push(&pending->packets, &packet->link);
    pending->bytes += bytes;
}

/* The stream's entry, or a free one that is now set up for it. NULL if all are in use. */
static struct pending_stream *entry_for(struct pending_packets *pending,
                                        const struct endpoint *source, int32_t salt, double now)
{
    struct pending_stream *free_entry = NULL;
    for (int i = 0; i < MAX_PENDING_STREAMS; i++) {
        struct pending_stream *entry = &pending->streams[i];
        if (now >= entry->give_up_at)
            free_entry = entry;
        else if (entry->salt == salt && endpoint_equal(&entry->source, source))
            return entry;
    }
    if (free_entry)
        *free_entry = (struct pending_stream){.source = *source, .salt = salt, .ask_at = now};
    return free_entry;
}

void pending_packets_add(struct pending_packets *pending, struct sink_context *context,
                         const struct endpoint *source, const struct message *message,
                         bool can_recall)
{
    const double now = context->now.seconds;
    struct pending_stream *entry = entry_for(pending, source, message->salt, now);
    if (!entry || entry->is_refused) return;
    entry->can_recall |= can_recall || message->kind != MESSAGE_DATA;
    entry->give_up_at = now + ASKING_SECONDS;
    pending->due = lesser(pending->due, entry->ask_at);
    if (message->kind != MESSAGE_REPAIR) keep(pending, source, *message, now);
}

void pending_packets_refuse(struct pending_packets *pending, const struct endpoint *source,
                            int32_t salt, double now)
{
    struct pending_stream *entry = entry_for(pending, source, salt, now);
    if (!entry) return;
    entry->is_refused = true;
    entry->give_up_at = now + REFUSED_SECONDS;
}

struct fifo pending_packets_take(struct pending_packets *pending, const struct endpoint *source,
                                 int32_t salt)
{
    for (int i = 0; i < MAX_PENDING_STREAMS; i++)
        if (pending->streams[i].salt == salt && endpoint_equal(&pending->streams[i].source, source))
            pending->streams[i].give_up_at = 0;

    struct fifo taken = {0}, others = {0};
    for (struct pending_packet *packet;
         (packet = (struct pending_packet *)fifo_pop(&pending->packets));) {
        const bool matches =
            packet->message.salt == salt && endpoint_equal(&packet->source, source);
        if (matches) pending->bytes -= bytes_of(&packet->message);
        fifo_push(matches ? &taken : &others, &packet->link);
    }
    pending->packets = others;
    return taken;
}

double pending_packets_service(struct pending_packets *pending, struct sink_context *context)
{
    const double now = context->now.seconds;
    if (now < pending->due) return pending->due;
    while (pending->packets.first &&
           now >= ((struct pending_packet *)pending->packets.first)->arrived + KEEP_SECONDS)
        drop_oldest(pending);
    pending->due = pending->packets.first ? now + KEEP_SECONDS : INFINITY;

    for (int i = 0; i < MAX_PENDING_STREAMS; i++) {
        struct pending_stream *entry = &pending->streams[i];
        if (now >= entry->give_up_at || entry->is_refused) continue;
        if (now >= entry->ask_at) {
            const enum message_kind kind = entry->can_recall ? MESSAGE_RECALL : MESSAGE_REQUEST;
            sink_context_send(context, &entry->source,
                              &(struct message){.kind = kind, .salt = entry->salt});
            entry->ask_at = now + ASK_INTERVAL;
        }
        pending->due = lesser(pending->due, entry->ask_at);
    }
    return pending->due;
}
