#include "dialect/aoo2/ping.h"

#include "base/numbers.h"

/* A timestamp's bits below a microsecond are random, so that a pong is hard to forge. */
enum { NONCE_MASK = 0xfff };

void aoo2_ping_send(const struct aoo2_io *io, struct aoo2_ping_log *log, double sent)
{
    const bool is_sink = io->context->role == ROLE_SINK;
    const uint64_t stamp =
        aoo2_io_stamp(io, sent) ^ (random_next(io->context->random) & NONCE_MASK);
    const unsigned index = log->count++ % AOO2_REMEMBERED_PINGS;
    log->entries[index].stamp = stamp;
    log->entries[index].sent = sent;
    aoo2_io_send(io, (struct aoo2_packet){.verb = is_sink ? AOO2_SINK_PING : AOO2_SOURCE_PING,
                                          .is_signed = is_sink,
                                          .ping.sent = stamp});
}

bool aoo2_ping_find(const struct aoo2_ping_log *log, uint64_t stamp, double *sent)
{
    for (unsigned i = 0; i < log->count && i < AOO2_REMEMBERED_PINGS; i++) {
        if (log->entries[i].stamp != stamp) continue;
        *sent = log->entries[i].sent;
        return true;
    }
    return false;
}

void aoo2_ping_answer(const struct aoo2_io *io, uint64_t stamp, double loss)
{
    if (stamp == 0) return; /* it would go as nil, which AOO 2.0 does not expect there */
    const bool is_sink = io->context->role == ROLE_SINK;
    const uint64_t now = aoo2_io_stamp(io, aoo2_io_seconds(io));
    aoo2_io_send(io, (struct aoo2_packet){.verb = is_sink ? AOO2_SINK_PONG : AOO2_SOURCE_PONG,
                                          .ping = {stamp, now, now, (float)loss}});
}
