#include "stream/sink/network/arrival_log.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* With sink_context_limit_events(), a host that takes no events is left with 30 MB at most. */
enum { BATCH_PACKETS = 32, PACKET_BYTES = ARRIVAL_FIGURES * sizeof(double) };
static const double BATCH_SECONDS = 0.1;

void arrival_log_flush(struct arrival_log *log, const struct sink_context *context)
{
    event_post(context->events, log->batch);
    log->batch = NULL;
}

static struct event *create_batch(const struct receive_stream *stream)
{
    struct event *batch = malloc(sizeof *batch + (size_t)BATCH_PACKETS * PACKET_BYTES);
    if (!batch) return NULL;
    *batch = (struct event){.kind = EVENT_ARRIVALS,
                            .endpoint = stream->state->endpoint,
                            .format = stream->description.format,
                            .content.bytes = (const uint8_t *)(batch + 1),
                            .stream_serial = stream->serial};
    return batch;
}

void arrival_log_add(struct arrival_log *log, const struct sink_context *context,
                     const struct receive_stream *stream, const struct fragment *fragment,
                     double arrived)
{
    if (log->batch && log->batch->stream_serial != stream->serial) arrival_log_flush(log, context);
    if (!log->batch) {
        log->batch = create_batch(stream);
        log->begun_at = context->now.seconds;
        if (!log->batch) return;
    }
    const int64_t seq = receive_stream_unwrap(stream, fragment->seq);
    const double figures[ARRIVAL_FIGURES] = {(double)seq,
                                             fragment->index,
                                             fragment->count,
                                             (double)fragment->size,
                                             receive_stream_send_position(stream, seq),
                                             arrived};
    struct typed_data *content = &log->batch->content;
    memcpy((uint8_t *)(log->batch + 1) + content->size, figures, PACKET_BYTES);
    content->size += PACKET_BYTES;
    if (content->size == (size_t)BATCH_PACKETS * PACKET_BYTES) arrival_log_flush(log, context);
}

double arrival_log_service(struct arrival_log *log, const struct sink_context *context)
{
    if (log->batch && context->now.seconds >= log->begun_at + BATCH_SECONDS)
        arrival_log_flush(log, context);
    return log->batch ? log->begun_at + BATCH_SECONDS : INFINITY;
}
