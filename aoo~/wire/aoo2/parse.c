#include "wire/aoo2/binary.h"
#include "wire/aoo2/codecs.h"
#include "wire/aoo2_net/fields.h"

const char *aoo2_verb_name(enum aoo2_verb verb)
{
    static const char *const NAMES[AOO2_VERB_COUNT] = {
        [AOO2_START] = "start",     [AOO2_DATA] = "data",         [AOO2_STOP] = "stop",
        [AOO2_DECLINE] = "decline", [AOO2_SOURCE_PING] = "ping",  [AOO2_SOURCE_PONG] = "pong",
        [AOO2_ASK_START] = "start", [AOO2_ASK_STOP] = "stop",     [AOO2_RESEND] = "data",
        [AOO2_INVITE] = "invite",   [AOO2_UNINVITE] = "uninvite", [AOO2_SINK_PING] = "ping",
        [AOO2_SINK_PONG] = "pong",
    };
    return NAMES[verb];
}

static bool begins_with(const uint8_t *bytes, size_t size, const char *prefix)
{
    return size >= strlen(prefix) && memcmp(bytes, prefix, strlen(prefix)) == 0;
}

bool aoo2_recognises(const uint8_t *bytes, size_t size)
{
    if (size < sizeof(uint32_t)) return false;
    if (bytes[0] == AOO2_TO_SINK || bytes[0] == AOO2_TO_SOURCE) /* RTP can begin with these too */
        return bytes[1] == 0 || (bytes[1] == AOO2_LONG_IDS && bytes[2] == 0 && bytes[3] == 0);
    return begins_with(bytes, size, AOO2_SINK_PREFIX) ||
           begins_with(bytes, size, AOO2_SOURCE_PREFIX);
}

static enum wire_result read_address(const char *address, struct aoo2_packet *packet)
{
    const bool is_for_sink = strncmp(address, AOO2_SINK_PREFIX, strlen(AOO2_SINK_PREFIX)) == 0;
    const char *digits = address + strlen(is_for_sink ? AOO2_SINK_PREFIX : AOO2_SOURCE_PREFIX);
    int64_t id = 0;
    const char *end = osc_read_digits(digits, &id);
    if (end == digits || *end != '/' || id > INT32_MAX) return WIRE_MALFORMED;
    packet->to_id = (int32_t)id;
    for (packet->verb = 0; packet->verb < AOO2_VERB_COUNT; packet->verb++)
        if (aoo2_is_for_sink(packet->verb) == is_for_sink &&
            strcmp(end + 1, aoo2_verb_name(packet->verb)) == 0)
            return WIRE_OK;
    return WIRE_FOREIGN;
}

static int32_t read_int_or(struct osc_reader *reader, int32_t fallback)
{
    return osc_read_done(reader) || field_accept_nil(reader) ? fallback : osc_read_int32(reader);
}

static void read_version(struct osc_reader *reader)
{
    const char *version = osc_read_string(reader);
    if (version[0] != '2' || version[1] != '.') reader->bytes.failed = true;
}

static void read_start(struct osc_reader *reader, struct aoo2_packet *packet)
{
    struct aoo2_start *start = &packet->start;
    read_version(reader);
    packet->stream = osc_read_int32(reader);
    start->first_seq = osc_read_int32(reader);
    start->format_id = osc_read_int32(reader);
    start->format.channels = osc_read_int32(reader);
    start->format.rate_hz = osc_read_int32(reader);
    start->format.block_frames = osc_read_int32(reader);
    const char *codec = osc_read_string(reader);
    size_t size = 0;
    const uint8_t *extension = osc_read_blob(reader, &size);
    aoo2_codec_parse(codec, extension, size, &start->format);
    start->stamp = field_read_time(reader);
    start->latency_frames = osc_read_int32(reader);
    start->codec_delay_frames = osc_read_int32(reader);
    start->metadata = field_read_metadata(reader);
}

static void read_data(struct osc_reader *reader, struct aoo2_data *data)
{
    struct fragment *fragment = &data->fragment;
    fragment->seq = osc_read_int32(reader);
    data->stamp = field_read_time(reader);
    if (!field_accept_nil(reader)) data->measured_rate_hz = osc_read_double(reader);
    data->onset = osc_read_int32(reader);
    fragment->total_bytes = osc_read_int32(reader);
    data->section_bytes = read_int_or(reader, 0);
    fragment->count = read_int_or(reader, 1);
    fragment->index = read_int_or(reader, 0);
    data->is_xrun = field_accept_nil(reader);
    if (!data->is_xrun) fragment->bytes = osc_read_blob(reader, &fragment->size);
}

static void read_resend(struct osc_reader *reader, struct aoo2_parsed *parsed)
{
    while (osc_read_has(reader, "ii")) {
        const int32_t seq = osc_read_int32(reader);
        aoo2_add_item(parsed, seq, osc_read_int32(reader));
    }
}

static void read_ping(struct osc_reader *reader, enum aoo2_verb verb, struct aoo2_ping *ping)
{
    ping->sent = field_read_time(reader);
    if (verb == AOO2_SOURCE_PING || verb == AOO2_SINK_PING) return;
    ping->received = field_read_time(reader);
    ping->answered = field_read_time(reader);
    if (osc_read_has(reader, "f")) ping->loss = osc_read_float(reader);
}

static void read_body(struct osc_reader *reader, struct aoo2_parsed *parsed)
{
    struct aoo2_packet *packet = &parsed->packet;
    switch (packet->verb) {
    case AOO2_START: read_start(reader, packet); return;
    case AOO2_ASK_START: read_version(reader); return;
    case AOO2_SOURCE_PING:
    case AOO2_SOURCE_PONG:
    case AOO2_SINK_PING:
    case AOO2_SINK_PONG: read_ping(reader, packet->verb, &packet->ping); return;
    default: packet->stream = osc_read_int32(reader);
    }
    if (packet->verb == AOO2_DATA) read_data(reader, &packet->data);
    if (packet->verb == AOO2_STOP) packet->stop_seq = read_int_or(reader, AOO2_UNKNOWN_SEQ);
    if (packet->verb == AOO2_RESEND) read_resend(reader, parsed);
    if (packet->verb == AOO2_INVITE && !osc_read_done(reader))
        packet->metadata = field_read_metadata(reader);
}

static enum wire_result parse_osc(const uint8_t *bytes, size_t size, struct aoo2_parsed *parsed)
{
    struct osc_reader reader;
    osc_read_begin(&reader, bytes, size);
    if (!osc_read_ok(&reader)) return WIRE_MALFORMED;
    const enum wire_result result = read_address(reader.address, &parsed->packet);
    if (result != WIRE_OK) return result;
    parsed->packet.from_id = osc_read_int32(&reader);
    read_body(&reader, parsed);
    if (!osc_read_ok(&reader)) return WIRE_MALFORMED;
    parsed->packet.is_signed = strcmp(osc_read_string(&reader), AOO2_SIGNATURE) == 0;
    return WIRE_OK;
}

static bool validate_data(struct aoo2_data *data)
{
    struct fragment *fragment = &data->fragment;
    if (fragment->seq < 0 || data->onset < 0 || data->section_bytes < 0 ||
        data->section_bytes > fragment->total_bytes ||
        fragment->size > (size_t)fragment->total_bytes)
        return false;
    if (fragment->total_bytes == 0) {
        fragment->count = fragment->index = 0;
        return true;
    }
    return fragment->size > 0 && fragment->index >= 0 && fragment->index < fragment->count &&
           fragment->count <= fragment->total_bytes &&
           (fragment->count > 1 || fragment->size == (size_t)fragment->total_bytes);
}

static bool validate(struct aoo2_packet *packet)
{
    if (packet->to_id < 0 || packet->from_id < 0 || packet->stream < 0) return false;
    if (packet->verb == AOO2_START) return packet->start.first_seq >= 0;
    return packet->verb != AOO2_DATA || validate_data(&packet->data);
}

enum wire_result aoo2_parse(const uint8_t *bytes, size_t size, struct aoo2_parsed *parsed)
{
    if (!aoo2_recognises(bytes, size)) return WIRE_FOREIGN;
    memset(&parsed->packet, 0, sizeof parsed->packet);
    const enum wire_result result =
        bytes[0] == '/' ? parse_osc(bytes, size, parsed) : aoo2_binary_parse(bytes, size, parsed);
    return result == WIRE_OK && !validate(&parsed->packet) ? WIRE_MALFORMED : result;
}
