#include "dialect/aoo2/talk.h"

#include "base/bounds.h"
#include "base/numbers.h"
#include "wire/ntp.h"

enum { NONCE_MASK = 0xfff }; /* a stamp's bits below a microsecond */

/* The engine cuts fragments for a header that AOO 2.0's OSC form can exceed. And in that form its
 * sinks ask for an empty block again and again. */
static size_t write_data(const struct talk *talk, struct aoo2_packet *packet, uint8_t *bytes)
{
    if (talk->form == AOO2_OSC && (packet->data.fragment.size > 0 || packet->is_signed)) {
        const size_t room = (size_t)min_int(talk->context->packet_bytes, MAX_PACKET_BYTES);
        size_t size = aoo2_write(packet, AOO2_OSC, bytes, room);
        if (size > 0) return size;
        packet->data.measured_rate_hz = 0;
        size = aoo2_write(packet, AOO2_OSC, bytes, room);
        if (size > 0) return size;
    }
    return aoo2_write(packet, AOO2_BINARY, bytes, MAX_PACKET_BYTES);
}

void talk_send(const struct talk *talk, struct aoo2_packet packet)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    packet.to_id = talk->far_end.id;
    packet.from_id = talk->context->id;
    const size_t size = packet.verb == AOO2_DATA
                            ? write_data(talk, &packet, bytes)
                            : aoo2_write(&packet, talk->form, bytes, sizeof bytes);
    if (size > 0) talk->context->send(talk->context, &talk->far_end.address, bytes, size);
}

void talk_hand_in(const struct talk *talk, struct message message)
{
    message.from_id = talk->far_end.id;
    talk->context->deliver(talk->context, &talk->far_end.address, &message);
}

void talk_pass_on(const struct adapter_context *context, const struct address *to,
                  const struct message *message)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const size_t size = wire_write(message, bytes, sizeof bytes);
    if (size > 0) context->send(context, to, bytes, size);
}

void talk_complain(const struct talk *talk, const char *reason)
{
    talk->context->report_problem(talk->context, &talk->far_end, reason);
}

struct typed_data talk_vet_metadata(const struct talk *talk, struct typed_data metadata)
{
    if (metadata.size > MAX_METADATA_BYTES)
        talk_complain(talk, "metadata dropped: it must fit in 3072 bytes");
    return metadata.size <= MAX_METADATA_BYTES && metadata.type >= 0 ? metadata
                                                                     : (struct typed_data){0};
}

uint64_t talk_stamp(const struct talk *talk, double seconds)
{
    return ntp_from_wall(seconds + talk->context->now.wall_offset);
}

void talk_ping(const struct talk *talk, struct ping_log *log, double sent)
{
    const bool is_sink = talk->context->role == ROLE_SINK;
    const uint64_t stamp =
        talk_stamp(talk, sent) ^ (random_next(talk->context->random) & NONCE_MASK);
    const unsigned index = log->count++ % REMEMBERED_PINGS;
    log->entries[index].stamp = stamp;
    log->entries[index].sent = sent;
    talk_send(talk, (struct aoo2_packet){.verb = is_sink ? AOO2_SINK_PING : AOO2_SOURCE_PING,
                                         .is_signed = is_sink,
                                         .ping.sent = stamp});
}

bool ping_log_find(const struct ping_log *log, uint64_t stamp, double *sent)
{
    for (unsigned i = 0; i < log->count && i < REMEMBERED_PINGS; i++) {
        if (log->entries[i].stamp != stamp) continue;
        *sent = log->entries[i].sent;
        return true;
    }
    return false;
}

void talk_pong(const struct talk *talk, uint64_t stamp, double loss)
{
    if (stamp == 0) return; /* it would go as nil, which AOO 2.0 does not expect there */
    const bool is_sink = talk->context->role == ROLE_SINK;
    const uint64_t now = talk_stamp(talk, talk_seconds(talk));
    talk_send(talk, (struct aoo2_packet){.verb = is_sink ? AOO2_SINK_PONG : AOO2_SOURCE_PONG,
                                         .ping = {stamp, now, now, (float)loss}});
}
