#include "base/numbers.h"
#include "wire/aoo2/binary.h"
#include "wire/aoo2/codecs.h"
#include "wire/aoo2_net/fields.h"

#include <inttypes.h>
#include <stdio.h>

static const char VERSION[] = "2.0";

static void write_int_if(struct osc_writer *writer, bool is_there, int32_t value)
{
    if (is_there)
        field_write_int(writer, value);
    else
        field_write_nil(writer);
}

static void write_start(struct osc_writer *writer, const struct aoo2_packet *packet)
{
    const struct aoo2_start *start = &packet->start;
    const struct format *format = &start->format;
    uint8_t option[sizeof(int32_t)];
    struct byte_writer extension = {option, sizeof option, 0, false};
    if (format->codec != CODEC_NULL) bytes_write_i32(&extension, aoo2_codec_option(format));

    field_write_text(writer, VERSION);
    const int32_t numbers[] = {packet->stream,   start->first_seq, start->format_id,
                               format->channels, format->rate_hz,  format->block_frames};
    for (int i = 0; i < COUNT_OF(numbers); i++) field_write_int(writer, numbers[i]);
    field_write_text(writer, codec_name(format->codec));
    field_write_blob(writer, option, extension.size);
    field_write_time(writer, start->stamp);
    field_write_int(writer, start->latency_frames);
    field_write_int(writer, start->codec_delay_frames);
    field_write_metadata(writer, &start->metadata);
    field_write_int(writer, 0); /* the offset of the start in its block */
}

static void write_data(struct osc_writer *writer, const struct aoo2_data *data)
{
    const struct fragment *fragment = &data->fragment;
    field_write_int(writer, fragment->seq);
    field_write_time(writer, data->stamp);
    if (data->measured_rate_hz > 0)
        field_write_double(writer, data->measured_rate_hz);
    else
        field_write_nil(writer);
    field_write_int(writer, data->onset);
    field_write_int(writer, fragment->total_bytes);
    write_int_if(writer, data->section_bytes > 0, data->section_bytes);
    write_int_if(writer, fragment->count > 1, fragment->count);
    write_int_if(writer, fragment->count > 1, fragment->index);
    if (fragment->size > 0)
        field_write_blob(writer, fragment->bytes, fragment->size);
    else
        field_write_nil(writer);
}

static void write_resend(struct osc_writer *writer, const struct resend_message *resend)
{
    for (int i = 0; i < resend->count; i++) {
        field_write_int(writer, resend->items[i].seq);
        field_write_int(writer, resend->items[i].fragment);
    }
}

static void write_ping(struct osc_writer *writer, enum aoo2_verb verb, const struct aoo2_ping *ping)
{
    field_write_time(writer, ping->sent);
    if (verb == AOO2_SOURCE_PING || verb == AOO2_SINK_PING) return;
    field_write_time(writer, ping->received);
    field_write_time(writer, ping->answered);
    if (verb == AOO2_SINK_PONG) field_write_float(writer, ping->loss);
}

static void write_body(struct osc_writer *writer, const struct aoo2_packet *packet)
{
    switch (packet->verb) {
    case AOO2_START: write_start(writer, packet); return;
    case AOO2_ASK_START: field_write_text(writer, VERSION); return;
    case AOO2_SOURCE_PING:
    case AOO2_SOURCE_PONG:
    case AOO2_SINK_PING:
    case AOO2_SINK_PONG: write_ping(writer, packet->verb, &packet->ping); return;
    default: field_write_int(writer, packet->stream);
    }
    if (packet->verb == AOO2_DATA) write_data(writer, &packet->data);
    if (packet->verb == AOO2_RESEND) write_resend(writer, &packet->resend);
    if (packet->verb == AOO2_INVITE) field_write_metadata(writer, &packet->metadata);
    if (packet->verb != AOO2_STOP) return;
    field_write_int(writer, packet->stop_seq);
    field_write_int(writer, 0); /* the offset of the stop in its block */
}

size_t aoo2_write(const struct aoo2_packet *packet, enum aoo2_form form, uint8_t *bytes,
                  size_t capacity)
{
    if (form == AOO2_BINARY && (packet->verb == AOO2_DATA || packet->verb == AOO2_RESEND))
        return aoo2_binary_write(packet, bytes, capacity);

    char address[sizeof AOO2_SINK_PREFIX "-2147483648/uninvite"];
    (void)snprintf(address, sizeof address, "%s%" PRId32 "/%s",
                   aoo2_is_for_sink(packet->verb) ? AOO2_SINK_PREFIX : AOO2_SOURCE_PREFIX,
                   packet->to_id, aoo2_verb_name(packet->verb));
    struct osc_writer writer;
    osc_write_begin(&writer, bytes, capacity, address, "");
    field_write_int(&writer, packet->from_id);
    write_body(&writer, packet);
    if (packet->is_signed) field_write_text(&writer, AOO2_SIGNATURE);
    return osc_write_end(&writer);
}
