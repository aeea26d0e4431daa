/* The control calls that only a source has. */
#include "api/endpoint.h"

#include "base/numbers.h"
#include "wire/rtp/sdp.h"

static aoot_result set_format(aoot_object *object, const aoot_format *given)
{
    struct api_source *source = &object->source;
    struct format_request request;
    aoot_result result = format_request_from_public(given, &request);
    if (result) return result;
    const struct format format =
        format_request_resolve(&request, max_int(object->audio.channels, 1), object->rate_hz);
    result = error_if(format_problem(&format), AOOT_ERROR_FORMAT);
    if (result) return result;

    format_apply(source->engine, &source->format, &format);
    source->request = request;
    return AOOT_OK;
}

aoot_result aoot_source_set_format(aoot_object *source, const aoot_format *format)
{
    aoot_result result = error_check_pointer(format, "the format");
    if (!result) result = api_enter(source, KIND_SOURCE);
    return result ? result : api_leave_changed(source, set_format(source, format));
}

aoot_result aoot_source_get_format(aoot_object *source, aoot_format *format)
{
    if (!format) return error_check_pointer(format, "the format");
    const aoot_result result = api_enter(source, KIND_SOURCE);
    if (result) return result;
    *format = format_to_public(&source->source.format);
    return api_leave(source, AOOT_OK);
}

/* If it fails, the next sink that is added tries again. */
static aoot_result take_free_port(struct binding *binding)
{
    struct problem problem;
    binding->was_bound = binding_move(binding, 0, 0, &problem);
    return error_unless(binding->was_bound, AOOT_ERROR_NETWORK, &problem);
}

typedef const char *sink_switch(struct source *source, const struct endpoint *sink, bool is_on);

static aoot_result switch_sink(aoot_object *source, const aoot_endpoint *sink,
                               enum endpoint_use use, sink_switch *apply, bool is_on)
{
    aoot_result result = api_enter(source, KIND_SOURCE);
    if (result) return result;

    /* Before the lookup, during which another thread may choose a protocol for its own sinks. */
    const enum dialect_id dialect = source->source.dialect;
    struct endpoint endpoint;
    result = endpoint_from_public(source, sink, use, &endpoint);
    endpoint.address.dialect = dialect;

    if (!result && use == ENDPOINT_TO_CONTACT && !source->binding.was_bound)
        result = take_free_port(&source->binding);
    if (!result)
        result = endpoint_result(&endpoint, apply(source->source.engine, &endpoint, is_on));
    return api_leave_changed(source, result);
}

aoot_result aoot_source_add_sink(aoot_object *source, const aoot_endpoint *sink, bool is_active)
{
    return switch_sink(source, sink, ENDPOINT_TO_CONTACT, source_add_sink, is_active);
}

aoot_result aoot_source_answer_invite(aoot_object *source, const aoot_endpoint *sink, bool accept)
{
    return switch_sink(source, sink, ENDPOINT_TO_COMPARE, source_answer_invite, accept);
}

aoot_result aoot_source_answer_uninvite(aoot_object *source, const aoot_endpoint *sink, bool accept)
{
    return switch_sink(source, sink, ENDPOINT_TO_COMPARE, source_answer_uninvite, accept);
}

aoot_result aoot_source_remove_sink(aoot_object *source, const aoot_endpoint *sink)
{
    aoot_result result = api_enter(source, KIND_SOURCE);
    if (result) return result;
    if (!sink) {
        source_remove_all_sinks(source->source.engine);
        return api_leave_changed(source, AOOT_OK);
    }
    struct endpoint endpoint;
    result = endpoint_from_public(source, sink, ENDPOINT_TO_COMPARE, &endpoint);
    if (!result)
        result = endpoint_result(&endpoint, source_remove_sink(source->source.engine, &endpoint));
    return api_leave_changed(source, result);
}

static aoot_result change_path(aoot_object *source, const aoot_endpoint *sink, const char *host,
                               int port, bool is_added)
{
    aoot_result result = api_enter(source, KIND_SOURCE);
    if (result) return result;
    const enum endpoint_use use = is_added ? ENDPOINT_TO_CONTACT : ENDPOINT_TO_COMPARE;
    struct endpoint endpoint;
    struct address path;
    result = endpoint_from_public(source, sink, use, &endpoint);
    if (!result) result = endpoint_find_address(source, host, port, use, &path);
    if (!result)
        result = endpoint_result(&endpoint, (is_added ? source_add_path : source_remove_path)(
                                                source->source.engine, &endpoint, &path));
    return api_leave_changed(source, result);
}

aoot_result aoot_source_add_path(aoot_object *source, const aoot_endpoint *sink, const char *host,
                                 int port)
{
    return change_path(source, sink, host, port, true);
}

aoot_result aoot_source_remove_path(aoot_object *source, const aoot_endpoint *sink,
                                    const char *host, int port)
{
    return change_path(source, sink, host, port, false);
}

static aoot_result enter_at(aoot_object *source, int offset_frames)
{
    const aoot_result result = error_check_range(offset_frames, "the offset", 0, INT32_MAX);
    return result ? result : api_enter(source, KIND_SOURCE);
}

aoot_result aoot_source_start(aoot_object *source, int offset_frames, const aoot_data *metadata)
{
    struct typed_data content;
    aoot_result result = api_take_data(metadata, MAX_METADATA_BYTES, &content);
    if (!result) result = enter_at(source, offset_frames);
    if (result) return result;
    source_start(source->source.engine, offset_frames, &content);
    return api_leave_changed(source, AOOT_OK);
}

aoot_result aoot_source_stop(aoot_object *source, int offset_frames)
{
    const aoot_result result = enter_at(source, offset_frames);
    if (result) return result;
    source_stop(source->source.engine, offset_frames);
    return api_leave_changed(source, AOOT_OK);
}

aoot_result aoot_source_send_cue(aoot_object *source, int offset_frames, int32_t channel,
                                 const aoot_data *data)
{
    struct typed_data content;
    aoot_result result = api_take_data(data, MAX_CUE_BYTES, &content);
    if (!result && content.size == 0) result = error_set(AOOT_ERROR_ARGUMENT, "the cue is empty");
    if (!result) result = error_check_range(channel, "the channel", 0, INT32_MAX);
    if (!result) result = enter_at(source, offset_frames);
    if (result) return result;
    if (!source_send_cue(source->source.engine, offset_frames, channel, &content))
        result = error_set(AOOT_ERROR_STATE, "a cue needs a stream; start the source first");
    return api_leave_changed(source, result);
}

aoot_result aoot_source_reset(aoot_object *source)
{
    const aoot_result result = api_enter(source, KIND_SOURCE);
    if (result) return result;
    source_reset(source->source.engine);
    return api_leave_changed(source, AOOT_OK);
}

aoot_result aoot_source_get_sdp(aoot_object *source, const aoot_endpoint *sink, char *text,
                                size_t capacity)
{
    aoot_result result = error_check_pointer(text, "the place for the text");
    if (!result) result = api_enter(source, KIND_SOURCE);
    if (result) return result;
    struct endpoint to;
    if (sink) result = endpoint_from_public(source, sink, ENDPOINT_TO_COMPARE, &to);
    if (!result && !api_rtp_sender(source)) result = AOOT_ERROR_MEMORY;
    if (!result)
        result =
            rtp_sender_write_sdp(source->source.rtp, sink ? &to.address : NULL, text, capacity);
    return api_leave_changed(source, result);
}

/* As api_enter(), and sees that there are RTP services. */
static aoot_result enter_for_rtp(aoot_object *source, const char *stream_name)
{
    aoot_result result = error_check_length(stream_name, "the name", SDP_NAME_BYTES - 1);
    if (!result) result = api_enter(source, KIND_SOURCE);
    return result || api_rtp_sender(source) ? result : api_leave(source, AOOT_ERROR_MEMORY);
}

aoot_result aoot_source_announce_sap(aoot_object *source, const char *name)
{
    const aoot_result result = enter_for_rtp(source, name);
    if (result) return result;
    return api_leave_changed(source, rtp_sender_announce(source->source.rtp, name ? name : ""));
}

aoot_result aoot_source_serve_rtsp(aoot_object *source, int port, const char *name)
{
    if (!name) name = "";
    aoot_result result = error_check_range(port, "the port", 0, UINT16_MAX);
    if (!result && port && !*name) result = error_set(AOOT_ERROR_ARGUMENT, "the name is missing");
    if (!result) result = enter_for_rtp(source, name);
    if (result) return result;
    return api_leave_changed(source, rtp_sender_serve(source->source.rtp, port, name));
}
