/* The control calls that only a sink has. */
#include "api/endpoint.h"

#include "base/numbers.h"
#include "wire/rtp/sdp.h"

aoot_result aoot_sink_set_auto_latency(aoot_object *sink, double least_ms, double most_ms)
{
    if (most_ms == AOOT_AUTO) most_ms = greater(SINK_DEFAULTS.auto_most_ms, least_ms);
    aoot_result result = error_check_range(least_ms, "the least latency", 0, MAX_LATENCY_MS);
    if (!result) result = error_check_range(most_ms, "the most latency", least_ms, MAX_LATENCY_MS);
    if (!result) result = api_enter(sink, KIND_SINK);
    if (result) return result;

    struct sink_settings *settings = &sink->sink.settings;
    settings->auto_latency = true;
    settings->auto_least_ms = least_ms;
    settings->auto_most_ms = most_ms;
    sink_configure(sink->sink.engine, settings);
    return api_leave_changed(sink, AOOT_OK);
}

/* The source is written to in our dialect or AOO 2.0's, unless the sink knows which it speaks. */
static aoot_result find_source(aoot_object *sink, const aoot_endpoint *source,
                               enum endpoint_use use, struct endpoint *endpoint)
{
    aoot_result result = use == ENDPOINT_TO_COMPARE ? AOOT_OK : api_check_bound(sink);
    if (!result) result = endpoint_from_public(sink, source, use, endpoint);
    if (!result) endpoint->address.dialect = DIALECT_AUTO;
    return result;
}

aoot_result aoot_sink_invite(aoot_object *sink, const aoot_endpoint *source,
                             const aoot_data *metadata)
{
    struct typed_data content;
    aoot_result result = api_take_data(metadata, MAX_METADATA_BYTES, &content);
    if (!result) result = api_enter(sink, KIND_SINK);
    if (result) return result;
    struct endpoint endpoint;
    result = find_source(sink, source, ENDPOINT_TO_CONTACT, &endpoint);
    if (!result)
        result = endpoint_result(&endpoint, sink_invite(sink->sink.engine, &endpoint, &content));
    return api_leave_changed(sink, result);
}

typedef const char *source_action(struct sink *sink, const struct endpoint *source);

static aoot_result act_on_one_or_all(aoot_object *sink, const aoot_endpoint *source,
                                     enum endpoint_use use, source_action *act)
{
    aoot_result result = api_enter(sink, KIND_SINK);
    if (result) return result;
    if (!source) {
        act(sink->sink.engine, NULL);
        return api_leave_changed(sink, AOOT_OK);
    }
    struct endpoint endpoint;
    result = find_source(sink, source, use, &endpoint);
    if (!result) result = endpoint_result(&endpoint, act(sink->sink.engine, &endpoint));
    return api_leave_changed(sink, result);
}

aoot_result aoot_sink_uninvite(aoot_object *sink, const aoot_endpoint *source)
{
    return act_on_one_or_all(sink, source, ENDPOINT_TO_RELEASE, sink_uninvite);
}

aoot_result aoot_sink_reset(aoot_object *sink, const aoot_endpoint *source)
{
    return act_on_one_or_all(sink, source, ENDPOINT_TO_COMPARE, sink_reset);
}

/* As api_enter(), and sees that there are RTP services. */
static aoot_result enter_for_rtp(aoot_object *sink)
{
    const aoot_result result = api_enter(sink, KIND_SINK);
    if (result) return result;
    if (!sink->sink.rtp) sink->sink.rtp = rtp_receiver_create(&sink->binding);
    return sink->sink.rtp ? AOOT_OK : api_leave(sink, error_no_memory());
}

aoot_result aoot_sink_receive_rtp(aoot_object *sink, const aoot_format *format, int payload_type)
{
    const aoot_result result = enter_for_rtp(sink);
    if (result) return result;
    return api_leave_changed(sink, rtp_receiver_take_format(sink->sink.rtp, format, payload_type));
}

aoot_result aoot_sink_receive_sdp(aoot_object *sink, const void *text, size_t size)
{
    aoot_result result = error_check_pointer(text, "the text");
    if (!result) result = enter_for_rtp(sink);
    if (result) return result;
    return api_leave_changed(sink, rtp_receiver_take_sdp(sink->sink.rtp, text, size));
}

aoot_result aoot_sink_receive_sap(aoot_object *sink, const char *name)
{
    if (!name || !*name) return error_set(AOOT_ERROR_ARGUMENT, "the name is missing");
    aoot_result result = error_check_length(name, "the name", SDP_NAME_BYTES - 1);
    if (!result) result = enter_for_rtp(sink);
    return result ? result : api_leave_changed(sink, rtp_receiver_follow_sap(sink->sink.rtp, name));
}

aoot_result aoot_sink_receive_rtsp(aoot_object *sink, const char *url)
{
    aoot_result result = error_check_pointer(url, "the URL");
    if (!result) result = enter_for_rtp(sink);
    return result ? result : api_leave_changed(sink, rtp_receiver_follow_rtsp(sink->sink.rtp, url));
}

aoot_result aoot_sink_discover_sap(aoot_object *sink)
{
    const aoot_result result = enter_for_rtp(sink);
    return result ? result : api_leave_changed(sink, rtp_receiver_discover_sap(sink->sink.rtp));
}
