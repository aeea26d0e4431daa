/* The calls that set and read options. */
#include "api/endpoint.h"
#include "api/option_table.h"
#include "dialect/aoo2/aoo2.h"
#include "stream/gateway.h"

#include <math.h>

static aoot_result set_binary(aoot_object *object, bool is_binary)
{
    const struct aoo2_setting setting = {.prefers_osc = !is_binary};
    if (object->kind != KIND_CLIENT &&
        !gateway_configure_adapter(object->binding.local_endpoint, DIALECT_AOO2, &setting,
                                   sizeof setting))
        return error_no_memory();
    object->is_binary = is_binary;
    return AOOT_OK;
}

/* With RTP the source needs its RTCP port from the first packet on. */
static aoot_result set_protocol(aoot_object *object, enum dialect_id dialect)
{
    if (dialect == DIALECT_RTP && !api_rtp_sender(object)) return AOOT_ERROR_MEMORY;
    object->source.dialect = dialect;
    return AOOT_OK;
}

static aoot_result check_opus(const struct api_source *source)
{
    if (source->format.codec == CODEC_OPUS) return AOOT_OK;
    return error_set(AOOT_ERROR_STATE, "the codec is %s, which has no settings",
                     codec_name(source->format.codec));
}

static int bitrate_of(double kbits)
{
    if (kbits == AOOT_AUTO) return BITRATE_AUTO;
    return kbits == AOOT_MAXIMUM ? BITRATE_MAX : (int)lround(1000 * kbits);
}

static double kbits_of(int bitrate)
{
    if (bitrate == BITRATE_AUTO) return AOOT_AUTO;
    return bitrate == BITRATE_MAX ? AOOT_MAXIMUM : bitrate / 1000.0;
}

static aoot_result set_tuning(struct api_source *source, int id, double value)
{
    const aoot_result result = check_opus(source);
    if (result) return result;
    struct encoder_tuning *tuning = &source->format.tuning;
    if (id == AOOT_OPTION_OPUS_KBITS) tuning->bitrate = bitrate_of(value);
    if (id == AOOT_OPTION_OPUS_COMPLEXITY) tuning->complexity = (int)value;
    if (id == AOOT_OPTION_OPUS_SIGNAL) tuning->content = (enum opus_content)value;
    source->request.format.tuning = *tuning;
    source_tune(source->engine, *tuning);
    return AOOT_OK;
}

static aoot_result get_tuning(const struct api_source *source, int id, double *value)
{
    const aoot_result result = check_opus(source);
    if (result) return result;
    const struct encoder_tuning *tuning = &source->format.tuning;
    if (id == AOOT_OPTION_OPUS_KBITS) *value = kbits_of(tuning->bitrate);
    if (id == AOOT_OPTION_OPUS_COMPLEXITY) *value = tuning->complexity;
    if (id == AOOT_OPTION_OPUS_SIGNAL) *value = tuning->content;
    return AOOT_OK;
}

static aoot_result set_packing(aoot_object *object, int id, double value)
{
    struct rtp_packing packing = rtp_sender_packing(object->source.rtp);
    if (id == AOOT_OPTION_RTP_PACKET_MS)
        packing.packet_seconds = value / 1e3;
    else
        packing.type = (int)value;
    const aoot_result result = rtp_check_payload_type(packing.type);
    if (result) return result;
    if (!api_rtp_sender(object)) return AOOT_ERROR_MEMORY;
    rtp_sender_set_packing(object->source.rtp, packing);
    return AOOT_OK;
}

static void set_latency(struct api_sink *sink, double ms)
{
    struct sink_settings *settings = &sink->settings;
    settings->auto_latency = ms == AOOT_AUTO;
    if (settings->auto_latency) {
        settings->auto_least_ms = SINK_DEFAULTS.auto_least_ms;
        settings->auto_most_ms = SINK_DEFAULTS.auto_most_ms;
    } else {
        settings->latency_ms = ms;
    }
    sink_configure(sink->engine, settings);
}

static aoot_result set(aoot_object *object, const struct option *option, double value)
{
    struct problem problem;
    switch (option->id) {
    case AOOT_OPTION_BINARY: return set_binary(object, value != 0);
    case AOOT_OPTION_TTL:
        return error_unless(binding_set_ttl(&object->binding, (int)value, &problem),
                            AOOT_ERROR_NETWORK, &problem);
    case AOOT_OPTION_DSCP:
        return error_unless(binding_set_dscp(&object->binding, (int)value, &problem),
                            AOOT_ERROR_NETWORK, &problem);
    case AOOT_OPTION_PROTOCOL: return set_protocol(object, (enum dialect_id)value);
    case AOOT_OPTION_OPUS_KBITS:
    case AOOT_OPTION_OPUS_COMPLEXITY:
    case AOOT_OPTION_OPUS_SIGNAL: return set_tuning(&object->source, option->id, value);
    case AOOT_OPTION_RTP_PACKET_MS:
    case AOOT_OPTION_RTP_PAYLOAD_TYPE: return set_packing(object, option->id, value);
    case AOOT_OPTION_LATENCY_MS: set_latency(&object->sink, value); return AOOT_OK;
    default: break;
    }
    option_write_field(option, object, value);
    if (object->kind == KIND_SOURCE)
        source_configure(object->source.engine, &object->source.settings);
    if (object->kind == KIND_SINK) sink_configure(object->sink.engine, &object->sink.settings);
    return AOOT_OK;
}

static double read_value(aoot_object *object, const struct option *option)
{
    const struct binding *binding = &object->binding;
    const bool is_source = object->kind == KIND_SOURCE;
    switch (option->id) {
    case AOOT_OPTION_PORT:
        return object->kind == KIND_CLIENT ? object->client.port : binding_port(binding);
    case AOOT_OPTION_ID: return binding->local_endpoint->id;
    case AOOT_OPTION_FRAMES:
        return (double)(is_source ? source_captured_frames(object->source.engine)
                                  : sink_rendered_frames(object->sink.engine));
    case AOOT_OPTION_MEASURED_RATE_HZ:
        return is_source ? source_measured_rate_hz(object->source.engine)
                         : sink_measured_rate_hz(object->sink.engine);
    case AOOT_OPTION_MALFORMED_PACKETS:
        return binding->node ? (double)node_malformed_packets(binding->node) : 0;
    case AOOT_OPTION_HAS_STREAM: return source_has_stream(object->source.engine);
    case AOOT_OPTION_BINARY: return object->is_binary;
    case AOOT_OPTION_TTL: return binding->ttl;
    case AOOT_OPTION_DSCP: return binding->dscp;
    case AOOT_OPTION_PROTOCOL: return object->source.dialect;
    case AOOT_OPTION_RTP_PACKET_MS:
        return 1e3 * rtp_sender_packing(object->source.rtp).packet_seconds;
    case AOOT_OPTION_RTP_PAYLOAD_TYPE: return rtp_sender_packing(object->source.rtp).type;
    case AOOT_OPTION_LATENCY_MS:
        return object->sink.settings.auto_latency ? AOOT_AUTO : object->sink.settings.latency_ms;
    default: return option_read_field(option, object);
    }
}

/* NULL, with the error set, unless the object has the option and it can be used in this way. */
static const struct option *find(const aoot_object *object, int id, unsigned access,
                                 aoot_result *result)
{
    *result = error_check_pointer(object, "the object");
    const struct option *option = object ? option_find(object->kind, id, result) : NULL;
    if (!option) return NULL;

    const char *mistake = NULL;
    if ((option->access ^ access) & OPTION_OF_ENDPOINT)
        mistake = access & OPTION_OF_ENDPOINT ? "is not of one endpoint" : "needs an endpoint";
    else if (access & ~option->access)
        mistake = access & OPTION_WRITES ? "cannot be set" : "cannot be read";
    if (mistake) *result = error_set(AOOT_ERROR_ARGUMENT, "%s %s", option->name, mistake);
    return mistake ? NULL : option;
}

aoot_result aoot_set(aoot_object *object, int option, double value)
{
    aoot_result result;
    const struct option *found = find(object, option, OPTION_WRITES, &result);
    if (!found) return result;
    result = option_check_value(found, value);
    if (!result) result = api_enter(object, KIND_ANY);
    return result ? result : api_leave_changed(object, set(object, found, value));
}

aoot_result aoot_get(aoot_object *object, int option, double *value)
{
    if (!value) return error_check_pointer(value, "the place for the value");
    aoot_result result;
    const struct option *found = find(object, option, OPTION_READS, &result);
    if (!found || (result = api_enter(object, KIND_ANY))) return result;
    if (option >= AOOT_OPTION_OPUS_KBITS && option <= AOOT_OPTION_OPUS_SIGNAL)
        return api_leave(object, get_tuning(&object->source, option, value));
    *value = read_value(object, found);
    return api_leave(object, AOOT_OK);
}

static const char *set_for(aoot_object *object, const struct endpoint *endpoint, int id,
                           double value)
{
    switch (id) {
    case AOOT_OPTION_ACTIVE:
        return source_set_sink_active(object->source.engine, endpoint, value != 0);
    case AOOT_OPTION_ONSET:
        return source_set_sink_onset(object->source.engine, endpoint, (int)value);
    case AOOT_OPTION_GAIN: return sink_set_gain(object->sink.engine, endpoint, value);
    default: return sink_set_route(object->sink.engine, endpoint, (int)value);
    }
}

aoot_result aoot_set_for(aoot_object *object, const aoot_endpoint *endpoint, int option,
                         double value)
{
    aoot_result result;
    const struct option *found = find(object, option, OPTION_OF_ENDPOINT | OPTION_WRITES, &result);
    if (!found) return result;
    result = option_check_value(found, value);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;

    struct endpoint far_end;
    result = endpoint_from_public(object, endpoint, ENDPOINT_TO_COMPARE, &far_end);
    if (!result) result = endpoint_result(&far_end, set_for(object, &far_end, option, value));
    return api_leave_changed(object, result);
}

aoot_result aoot_get_range(aoot_object *object, int option, double *least, double *most)
{
    if (!object || !least || !most) return error_check_pointer(NULL, "an argument");
    aoot_result result = AOOT_OK;
    const struct option *found = option_find(object->kind, option, &result);
    if (!found) return result;
    if (!(found->access & OPTION_WRITES))
        return error_set(AOOT_ERROR_ARGUMENT, "%s cannot be set", found->name);
    *least = found->least;
    *most = found->most;
    return AOOT_OK;
}
