#include "dialect/aoo2/io.h"

#include "base/bounds.h"
#include "base/numbers.h"
#include "wire/ntp.h"

/* The engine sizes fragments for a header that AOO 2.0's OSC form can exceed. Then the rate is left
 * out, or else the binary form is used. Empty blocks are always binary, except for probes: in the
 * OSC form, AOO 2.0's sinks request them again and again. */
static size_t write_data(const struct aoo2_io *io, struct aoo2_packet *packet, uint8_t *bytes)
{
    if (io->form == AOO2_OSC && (packet->data.fragment.size > 0 || packet->is_signed)) {
        const size_t room = (size_t)min_int(io->context->packet_bytes, MAX_PACKET_BYTES);
        size_t size = aoo2_write(packet, AOO2_OSC, bytes, room);
        if (size > 0) return size;
        packet->data.measured_rate_hz = 0;
        size = aoo2_write(packet, AOO2_OSC, bytes, room);
        if (size > 0) return size;
    }
    return aoo2_write(packet, AOO2_BINARY, bytes, MAX_PACKET_BYTES);
}

void aoo2_io_send(const struct aoo2_io *io, struct aoo2_packet packet)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    packet.to_id = io->far_end.id;
    packet.from_id = io->context->id;
    const size_t size = packet.verb == AOO2_DATA
                            ? write_data(io, &packet, bytes)
                            : aoo2_write(&packet, io->form, bytes, sizeof bytes);
    if (size > 0) io->context->send(io->context, &io->far_end.address, bytes, size);
}

void aoo2_io_deliver(const struct aoo2_io *io, struct message message)
{
    message.from_id = io->far_end.id;
    io->context->deliver(io->context, &io->far_end.address, &message);
}

void aoo2_io_send_untranslated(const struct adapter_context *context, const struct address *to,
                               const struct message *message)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const size_t size = wire_write(message, bytes, sizeof bytes);
    if (size > 0) context->send(context, to, bytes, size);
}

void aoo2_io_report_problem(const struct aoo2_io *io, const char *reason)
{
    io->context->report_problem(io->context, &io->far_end, reason);
}

struct typed_data aoo2_io_validate_metadata(const struct aoo2_io *io, struct typed_data metadata)
{
    if (metadata.size > MAX_METADATA_BYTES)
        aoo2_io_report_problem(io, "metadata dropped: it must fit in 3072 bytes");
    return metadata.size <= MAX_METADATA_BYTES && metadata.type >= 0 ? metadata
                                                                     : (struct typed_data){0};
}

uint64_t aoo2_io_stamp(const struct aoo2_io *io, double seconds)
{
    return ntp_from_wall(seconds + io->context->now.wall_offset);
}
