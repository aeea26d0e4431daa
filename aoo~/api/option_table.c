#include "api/option_table.h"

#include "base/numbers.h"
#include "peers/rendezvous/bounds.h"

#include <string.h>

enum {
    MAX_INTERVAL_MS = 3600000,
    MAX_TTL = 255,
    MAX_DSCP = 63,
    QUIETEST_GATE_DB = -200,        /* far below the last bit of 24 */
    MAX_KBITS = 512 * MAX_CHANNELS, /* Opus takes up to 510 for a channel */
    MAX_RESEND_LIMIT = 65536,
    READ_WRITE = OPTION_READS | OPTION_WRITES,
};

#define NAMED(name) AOOT_OPTION_##name, "AOOT_OPTION_" #name
#define FIELD(path) offsetof(aoot_object, path), sizeof((aoot_object *)0)->path
#define SWITCH OPTION_SWITCH, 0, 1
#define WHOLE(least, most) OPTION_WHOLE, least, most
#define NUMBER(least, most) OPTION_NUMBER, least, most

#define OWN_CODE(name, kinds, access, values)                                                      \
    {                                                                                              \
        NAMED(name), kinds, access, values, 0, 0                                                   \
    }
#define READ_ONLY(name, kinds) OWN_CODE(name, kinds, OPTION_READS, NUMBER(0, 0))
#define OF_SOURCE(name, field, ...)                                                                \
    {                                                                                              \
        NAMED(name), KIND_SOURCE, READ_WRITE, __VA_ARGS__, FIELD(source.settings.field)            \
    }
#define OF_SINK(name, field, ...)                                                                  \
    {                                                                                              \
        NAMED(name), KIND_SINK, READ_WRITE, __VA_ARGS__, FIELD(sink.settings.field)                \
    }
#define OF_BOTH(name, field, ...)                                                                  \
    OF_SOURCE(name, field, __VA_ARGS__), OF_SINK(name, field, __VA_ARGS__)

static const struct option OPTIONS[] = {
    READ_ONLY(PORT, KIND_ANY),
    READ_ONLY(ID, KIND_STREAMING),
    READ_ONLY(FRAMES, KIND_STREAMING),
    READ_ONLY(MEASURED_RATE_HZ, KIND_STREAMING),
    READ_ONLY(MALFORMED_PACKETS, KIND_STREAMING),
    READ_ONLY(HAS_STREAM, KIND_SOURCE),

    OF_SOURCE(PACKET_BYTES, packet_bytes, WHOLE(MIN_SOURCE_PACKET_BYTES, MAX_PACKET_BYTES)),
    OF_SINK(PACKET_BYTES, packet_bytes, WHOLE(MIN_SINK_PACKET_BYTES, MAX_PACKET_BYTES)),
    {NAMED(PACKET_BYTES), KIND_CLIENT, READ_WRITE, WHOLE(MIN_PEER_PACKET_BYTES, MAX_PACKET_BYTES),
     FIELD(client.packet_bytes)},
    OWN_CODE(BINARY, KIND_ANY, READ_WRITE, SWITCH),
    OWN_CODE(TTL, KIND_STREAMING, READ_WRITE, WHOLE(0, MAX_TTL)),
    OWN_CODE(DSCP, KIND_STREAMING, READ_WRITE, WHOLE(0, MAX_DSCP)),
    OF_BOTH(PING_MS, ping_ms, NUMBER(0, MAX_INTERVAL_MS)),
    OF_BOTH(RESAMPLER, resample_method, WHOLE(AOOT_RESAMPLER_HOLD, AOOT_RESAMPLER_SINC)),
    OF_BOTH(DYNAMIC_RESAMPLING, dynamic_resampling, SWITCH),
    OF_BOTH(DLL_BANDWIDTH_HZ, dll_bandwidth_hz, NUMBER(0, 1)),

    OWN_CODE(PROTOCOL, KIND_SOURCE, READ_WRITE, WHOLE(AOOT_PROTOCOL_AOO, AOOT_PROTOCOL_RTP)),
    OF_SOURCE(FEC_PERCENT, fec_percent, NUMBER(0, MAX_FEC_PERCENT)),
    OF_SOURCE(ADAPT, adapt, SWITCH),
    OF_SOURCE(REDUNDANCY, redundancy, WHOLE(1, MAX_REDUNDANCY)),
    {NAMED(HISTORY_MS), KIND_SOURCE, READ_WRITE | OPTION_TAKES_AUTO, NUMBER(0, MAX_HISTORY_MS),
     FIELD(source.settings.history_ms)},
    OF_SOURCE(QUEUE_MS, queue_ms, NUMBER(0, MAX_LATENCY_MS)),
    OF_SOURCE(STREAM_TIME_MS, stamp_ms, NUMBER(0, MAX_INTERVAL_MS)),
    OF_SOURCE(AUTO_INVITE, auto_invite, SWITCH),
    OF_SOURCE(GATE, gated, SWITCH),
    OF_SOURCE(GATE_DB, gate_threshold_db, NUMBER(QUIETEST_GATE_DB, 0)),
    OF_SOURCE(GATE_HOLD_MS, gate_hold_ms, NUMBER(0, MAX_INTERVAL_MS)),
    OWN_CODE(OPUS_KBITS, KIND_SOURCE, READ_WRITE | OPTION_TAKES_AUTO | OPTION_TAKES_MAXIMUM,
             NUMBER(1, MAX_KBITS)),
    OWN_CODE(OPUS_COMPLEXITY, KIND_SOURCE, READ_WRITE, WHOLE(0, MAX_COMPLEXITY)),
    OWN_CODE(OPUS_SIGNAL, KIND_SOURCE, READ_WRITE, WHOLE(AOOT_SIGNAL_AUTO, AOOT_SIGNAL_MUSIC)),
    OWN_CODE(RTP_PACKET_MS, KIND_SOURCE, READ_WRITE, NUMBER(0.1, 100)),
    OWN_CODE(RTP_PAYLOAD_TYPE, KIND_SOURCE, READ_WRITE | OPTION_TAKES_AUTO,
             WHOLE(0, RTP_LAST_TYPE)),

    OWN_CODE(LATENCY_MS, KIND_SINK, READ_WRITE | OPTION_TAKES_AUTO, NUMBER(0, MAX_LATENCY_MS)),
    OF_SINK(SYNC, sync, WHOLE(AOOT_SYNC_OFF, AOOT_SYNC_WALL_CLOCK)),
    OF_SINK(OFFSET_MS, offset_ms, NUMBER(-MAX_LATENCY_MS, MAX_LATENCY_MS)),
    OF_SINK(BUFFER_MS, buffer_ms, NUMBER(0, 2 * MAX_LATENCY_MS)),
    OF_SINK(MIX, mix, WHOLE(AOOT_MIX_SUM, AOOT_MIX_AVERAGE)),
    OF_SINK(CONCEAL, conceal, SWITCH),
    OF_SINK(DEGRADE, degrade, WHOLE(AOOT_DEGRADE_RESOLUTION, AOOT_DEGRADE_WIDTH)),
    OF_SINK(RESEND, resend, SWITCH),
    OF_SINK(RESEND_LIMIT, resend_limit_blocks, WHOLE(1, MAX_RESEND_LIMIT)),
    OF_SINK(RESEND_INTERVAL_MS, resend_interval_ms, NUMBER(0, MAX_LATENCY_MS)),
    OF_SINK(ARRIVALS, reports_arrivals, SWITCH),

    OWN_CODE(ACTIVE, KIND_SOURCE, OPTION_OF_ENDPOINT | OPTION_WRITES, SWITCH),
    OWN_CODE(ONSET, KIND_SOURCE, OPTION_OF_ENDPOINT | OPTION_WRITES, WHOLE(0, MAX_CHANNELS - 1)),
    OWN_CODE(GAIN, KIND_SINK, OPTION_OF_ENDPOINT | OPTION_WRITES, NUMBER(-MAX_GAIN, MAX_GAIN)),
    OWN_CODE(ROUTE, KIND_SINK, OPTION_OF_ENDPOINT | OPTION_WRITES | OPTION_TAKES_AUTO,
             WHOLE(0, MAX_CHANNELS - 1)),
};

const struct option *option_find(unsigned kind, int id, aoot_result *result)
{
    const struct option *of_others = NULL;
    for (const struct option *option = OPTIONS; option < OPTIONS + COUNT_OF(OPTIONS); option++) {
        if (option->id != id) continue;
        if (option->kinds & kind) return option;
        of_others = option;
    }
    *result = of_others
                  ? error_set(AOOT_ERROR_KIND, "%s is not for this kind of object", of_others->name)
                  : error_set(AOOT_ERROR_UNSUPPORTED, "option %d is unknown", id);
    return NULL;
}

aoot_result option_check_value(const struct option *option, double value)
{
    if ((value == AOOT_AUTO && option->access & OPTION_TAKES_AUTO) ||
        (value == AOOT_MAXIMUM && option->access & OPTION_TAKES_MAXIMUM))
        return AOOT_OK;
    if (option->type != OPTION_NUMBER && value != floor(value))
        return error_set(AOOT_ERROR_ARGUMENT, "%s is %g; expected a whole number", option->name,
                         value);
    return error_check_range(value, option->name, option->least, option->most);
}

/* The enums among the fields are as wide as an int. */
_Static_assert(sizeof(enum sync_mode) == sizeof(int), "build without -fshort-enums");

union option_value {
    bool is_on;
    int whole;
    double number;
};

double option_read_field(const struct option *option, const aoot_object *object)
{
    union option_value field = {.number = 0};
    memcpy(&field, (const char *)object + option->field_offset, option->field_size);
    if (option->type == OPTION_SWITCH) return field.is_on;
    return option->type == OPTION_WHOLE ? field.whole : field.number;
}

void option_write_field(const struct option *option, aoot_object *object, double value)
{
    union option_value field = {.number = value};
    if (option->type == OPTION_SWITCH) field.is_on = value != 0;
    if (option->type == OPTION_WHOLE) field.whole = (int)value;
    memcpy((char *)object + option->field_offset, &field, option->field_size);
}
