/* The calls for the audio thread, and creating and preparing the objects that have one. */
#include "api/object.h"

#include "base/numbers.h"

/* Over 20 minutes: no sound card or [block~] comes near it, and sums of frames fit an int. */
enum { MAX_USUAL_FRAMES = 1 << 26 };

/* Above a quiet microphone's noise, and longer than the gaps within a word. */
static const double DEFAULT_GATE_DB = -60, DEFAULT_GATE_HOLD_MS = 100;

static aoot_result check_audio(int rate_hz, int channels, int usual_frames)
{
    aoot_result result = error_check_range(rate_hz, "the sample rate", MIN_RATE_HZ, MAX_RATE_HZ);
    if (!result) result = error_check_range(channels, "the channel count", 0, MAX_CHANNELS);
    if (!result) result = error_check_range(usual_frames, "the buffer size", 1, MAX_USUAL_FRAMES);
    return result;
}

/* Where the host has left channels or rate open, the stream follows its input. */
static void follow_input(aoot_object *object)
{
    struct api_source *source = &object->source;
    const struct format format = format_request_resolve(
        &source->request, max_int(object->audio.channels, 1), object->rate_hz);
    if (format_equal(&format, &source->format)) return;

    const char *problem = format_problem(&format);
    if (problem) {
        api_events_push_problem(&object->events, "the format cannot follow the input: %s", problem);
        return;
    }
    source->format = format;
    source_set_format(source->engine, &format);
}

static aoot_result prepare(aoot_object *object, int rate_hz, int channels, int usual_frames)
{
    const bool has_failed = object->kind == KIND_SOURCE && !object->source.is_prepared;
    if (!has_failed && rate_hz == object->rate_hz && channels == object->audio.channels &&
        usual_frames == object->audio.capacity_frames)
        return AOOT_OK;
    if (!host_audio_prepare(&object->audio, channels, usual_frames)) return error_no_memory();
    object->rate_hz = rate_hz;
    if (object->kind == KIND_SINK) {
        sink_prepare(object->sink.engine, rate_hz);
        return AOOT_OK;
    }
    const bool is_prepared = source_prepare(object->source.engine, rate_hz, channels, usual_frames);
    follow_input(object);
    object->source.is_prepared = is_prepared;
    return is_prepared ? AOOT_OK : error_no_memory();
}

aoot_result aoot_prepare(aoot_object *object, int rate_hz, int channels, int usual_frames)
{
    aoot_result result = check_audio(rate_hz, channels, usual_frames);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    if (object->kind == KIND_SINK && object->sink.is_recorder)
        return api_leave(object, error_set(AOOT_ERROR_KIND, "a recorder keeps its rate"));
    return api_leave_changed(object, prepare(object, rate_hz, channels, usual_frames));
}

static struct local_endpoint *create_source(struct api_source *source, int rate_hz, int channels)
{
    source->settings = SOURCE_DEFAULTS;
    source->settings.gate_threshold_db = DEFAULT_GATE_DB;
    source->settings.gate_hold_ms = DEFAULT_GATE_HOLD_MS;
    source->dialect = DIALECT_AUTO;
    source->request = format_request_default(channels > 0 ? CODEC_PCM : CODEC_NULL);
    source->format = format_request_resolve(&source->request, channels, rate_hz);
    source->engine = source_create(&source->format, node_random_seed());
    return source->engine ? source_local_endpoint(source->engine) : NULL;
}

static struct local_endpoint *create_sink(struct api_sink *sink, int rate_hz)
{
    sink->settings = SINK_DEFAULTS;
    sink->engine = sink_create(&sink->settings, rate_hz, node_random_seed());
    return sink->engine ? sink_local_endpoint(sink->engine) : NULL;
}

static aoot_result create(aoot_object **made, unsigned kind, int rate_hz, int channels,
                          int usual_frames)
{
    if (!made) return error_check_pointer(made, "the place for the object");
    *made = NULL;
    const aoot_result result = check_audio(rate_hz, channels, usual_frames);
    if (result) return result;
    aoot_object *object = api_object_create(kind);
    if (!object) return error_no_memory();

    struct local_endpoint *local_endpoint = kind == KIND_SOURCE
                                                ? create_source(&object->source, rate_hz, channels)
                                                : create_sink(&object->sink, rate_hz);
    if (!local_endpoint || !binding_init(&object->binding, &object->events, local_endpoint) ||
        prepare(object, rate_hz, channels, usual_frames)) {
        aoot_destroy(object);
        return error_no_memory();
    }
    *made = object;
    return AOOT_OK;
}

aoot_result aoot_source_create(aoot_object **source, int rate_hz, int channels, int usual_frames)
{
    return create(source, KIND_SOURCE, rate_hz, channels, usual_frames);
}

aoot_result aoot_sink_create(aoot_object **sink, int rate_hz, int channels, int usual_frames)
{
    return create(sink, KIND_SINK, rate_hz, channels, usual_frames);
}

static bool has_buffers(struct host_buffers buffers, int channels)
{
    if (buffers.interleaved || channels == 0) return true;
    for (int c = 0; buffers.channels && c < channels; c++)
        if (!buffers.channels[c]) return false;
    return buffers.channels != NULL;
}

static aoot_result process(aoot_object *object, unsigned kind, struct host_buffers buffers)
{
    if (!object || buffers.frames < 0) return AOOT_ERROR_ARGUMENT;
    if (object->kind != kind) return AOOT_ERROR_KIND;
    if (buffers.frames == 0) return AOOT_OK;
    if (!has_buffers(buffers, object->audio.channels)) return AOOT_ERROR_ARGUMENT;

    const double now = object->has_process_time ? object->process_seconds : node_seconds();
    object->has_process_time = false;
    if (kind == KIND_SINK)
        host_audio_render(&object->audio, object->sink.engine, buffers, now);
    else if (host_audio_capture(&object->audio, object->source.engine, buffers, now))
        binding_wake(&object->binding);
    return AOOT_OK;
}

/* The casts drop a `const` that planes do not have. A source only reads. */
aoot_result aoot_source_process(aoot_object *source, const float *const *channels, int frames)
{
    return process(source, KIND_SOURCE,
                   (struct host_buffers){.channels = (float *const *)channels, .frames = frames});
}

aoot_result aoot_source_process_interleaved(aoot_object *source, const float *samples, int frames)
{
    return process(source, KIND_SOURCE,
                   (struct host_buffers){.interleaved = (float *)samples, .frames = frames});
}

aoot_result aoot_sink_process(aoot_object *sink, float *const *channels, int frames)
{
    return process(sink, KIND_SINK, (struct host_buffers){.channels = channels, .frames = frames});
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is written through the struct
aoot_result aoot_sink_process_interleaved(aoot_object *sink, float *samples, int frames)
{
    return process(sink, KIND_SINK,
                   (struct host_buffers){.interleaved = samples, .frames = frames});
}

aoot_result aoot_set_process_time(aoot_object *object, double steady_seconds)
{
    if (!object || !isfinite(steady_seconds)) return AOOT_ERROR_ARGUMENT;
    if (!(object->kind & KIND_STREAMING)) return AOOT_ERROR_KIND;
    if (object->kind == KIND_SOURCE)
        source_allow_late_input(object->source.engine);
    else
        sink_allow_late_output(object->sink.engine);
    object->process_seconds = lesser(steady_seconds, node_seconds());
    object->has_process_time = true;
    return AOOT_OK;
}

void aoot_match_priority(aoot_object *object)
{
    if (object) binding_match_priority(&object->binding);
}
