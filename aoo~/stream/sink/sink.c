/* Joins a sink's three sides, each in a folder named after its thread: network/ receives, audio/
 * plays, and control/ serves the host's other calls. They meet only in shared/. In a sink that
 * records, recording/ reads the streams, on the control thread. */
#include "stream/sink.h"

#include "base/numbers.h"
#include "stream/sink/audio/renderer.h"
#include "stream/sink/control/command_sender.h"
#include "stream/sink/control/event_collector.h"
#include "stream/sink/network/receiver.h"
#include "stream/sink/recording/recorder.h"

#include <stdlib.h>

static const char UNKNOWN_SOURCE[] = "is not a known source";
static const char NO_MEMORY[] = "cannot be served: out of memory";
static const char TOO_MANY_SETTINGS[] = "cannot be set: gain and route are kept for 4096 sources";

/* Without a `buffer_ms`, the fill ratio is taken of this many latencies: it then rests at a half.
 */
enum { DEFAULT_BUFFER_LATENCIES = 2 };

const struct sink_settings SINK_DEFAULTS = {
    .latency_ms = 25,
    .auto_most_ms = 1000,
    .resend = true,
    .conceal = true,
    .resend_limit_blocks = 16,
    .packet_bytes = DEFAULT_PACKET_BYTES,
    .ping_ms = 1000,
    .dll_bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
    .resample_method = RESAMPLE_SINC,
    .dynamic_resampling = true,
};

struct sink {
    struct receiver receiver; /* the network thread's */
    struct renderer renderer; /* the audio thread's */

    /* The control thread's. */
    struct sink_settings settings;
    int rate_hz; /* the last valid one */
    struct mix_settings mix_settings;
    struct event_collector collector;
    struct recorder *recorder; /* NULL unless it records */

    struct sink_shared shared;
};

static void keep_settings(struct sink *sink, const struct sink_settings *settings)
{
    sink->settings = *settings;
    atomic_store(&sink->shared.mix_mode, settings->mix);
    atomic_store(&sink->shared.dll_bandwidth_hz, settings->dll_bandwidth_hz);
}

struct sink *sink_create(const struct sink_settings *settings, int rate_hz, uint64_t seed)
{
    struct sink *sink = calloc(1, sizeof *sink);
    if (!sink) return NULL;
    keep_settings(sink, settings);
    sink->mix_settings.shared = sink->collector.shared = &sink->shared;
    renderer_init(&sink->renderer, &sink->shared, rate_hz);
    sink->rate_hz = sink->renderer.clock.rate_hz;
    receiver_init(&sink->receiver, &sink->shared, settings, sink->rate_hz, seed);
    return sink;
}

static void collect_events(struct sink *sink, double now)
{
    event_collector_begin_round(&sink->collector, sink->rate_hz);
    renderer_service_if_idle(&sink->renderer, now);
    event_collector_end_round(&sink->collector);
}

void sink_destroy(struct sink *sink)
{
    if (!sink) return;

    /* All inputs and players end, and go back to the network side to be freed. */
    receiver_end_all_sessions(&sink->receiver);
    recorder_destroy(sink->recorder);
    renderer_stop(&sink->renderer);
    do collect_events(sink, 0);
    while (renderer_has_inputs(&sink->renderer));
    receiver_release(&sink->receiver);
    event_collector_release(&sink->collector);
    mix_settings_release(&sink->mix_settings);
    free(sink);
}

struct local_endpoint *sink_local_endpoint(struct sink *sink)
{
    return &sink->receiver.local_endpoint;
}

static const char *post(struct sink *sink, struct sink_command command)
{
    return command_sender_post(&sink->shared.commands, command) ? NULL : NO_MEMORY;
}

void sink_configure(struct sink *sink, const struct sink_settings *settings)
{
    keep_settings(sink, settings);
    post(sink, (struct sink_command){
                   .kind = SINK_CONFIGURE, .settings = *settings, .rate_hz = sink->rate_hz});
}

bool sink_prepare(struct sink *sink, int rate_hz)
{
    if (!renderer_set_rate(&sink->renderer, rate_hz)) return false;
    if (rate_hz != sink->rate_hz) {
        sink->rate_hz = rate_hz;
        sink_configure(sink, &sink->settings);
    }
    return true;
}

void sink_render(struct sink *sink, struct planes output, int channels, int frames, double now)
{
    renderer_render(&sink->renderer, output, channels, frames, now);
}

void sink_allow_late_output(struct sink *sink)
{
    sink->renderer.may_be_late = true;
}

int64_t sink_rendered_frames(const struct sink *sink)
{
    return atomic_load_explicit(&sink->shared.rendered_frames, memory_order_relaxed);
}

double sink_measured_rate_hz(const struct sink *sink)
{
    return sink->rate_hz / atomic_load(&sink->shared.measured_card_slope);
}

int sink_list_sources(struct sink *sink, struct endpoint sources[MAX_FAR_ENDS])
{
    return source_list_copy(&sink->collector.sources, sources);
}

static const char *post_for_each(struct sink *sink, enum sink_command_kind kind)
{
    struct endpoint sources[MAX_FAR_ENDS];
    const int count = sink_list_sources(sink, sources);
    for (int i = 0; i < count; i++)
        post(sink, (struct sink_command){.kind = kind, .source = sources[i]});
    return NULL;
}

const char *sink_reset(struct sink *sink, const struct endpoint *source)
{
    if (!source) return post_for_each(sink, SINK_RESET);
    if (!source_list_find(&sink->collector.sources, source)) return UNKNOWN_SOURCE;
    return post(sink, (struct sink_command){.kind = SINK_RESET, .source = *source});
}

/* A source that was invited may be silent, and so not be known; it can be uninvited all the same.
 */
const char *sink_uninvite(struct sink *sink, const struct endpoint *source)
{
    if (!source) return post_for_each(sink, SINK_UNINVITE);
    return post(sink, (struct sink_command){.kind = SINK_UNINVITE, .source = *source});
}

const char *sink_invite(struct sink *sink, const struct endpoint *source,
                        const struct typed_data *metadata)
{
    struct sink_command command = {.kind = SINK_INVITE, .source = *source};
    if (metadata) command.metadata = *metadata;
    return post(sink, command);
}

const char *sink_fill_ratio(struct sink *sink, const struct endpoint *source, double *ratio)
{
    const struct shared_input *input = source_list_find(&sink->collector.sources, source);
    if (!input) return UNKNOWN_SOURCE;
    const struct sink_settings *settings = &sink->settings;
    const double setting_ms = settings->buffer_ms > 0
                                  ? settings->buffer_ms
                                  : DEFAULT_BUFFER_LATENCIES * settings->latency_ms;
    const double capacity = greater(setting_ms / 1e3, atomic_load(&input->meters.buffer_seconds));
    *ratio = capacity > 0 ? lesser(atomic_load(&input->meters.buffered_seconds) / capacity, 1) : 0;
    return NULL;
}

const char *sink_set_gain(struct sink *sink, const struct endpoint *source, double gain)
{
    return mix_settings_set_gain(&sink->mix_settings, source, (float)gain) ? NULL
                                                                           : TOO_MANY_SETTINGS;
}

const char *sink_set_route(struct sink *sink, const struct endpoint *source, int first_channel)
{
    return mix_settings_set_route(&sink->mix_settings, source, first_channel) ? NULL
                                                                              : TOO_MANY_SETTINGS;
}

void sink_request_stats(struct sink *sink)
{
    post(sink, (struct sink_command){.kind = SINK_STATS,
                                     .card_slope = atomic_load(&sink->shared.card_slope)});
}

void sink_request_status(struct sink *sink, struct host_state host)
{
    command_sender_request_status(&sink->shared.commands, host, &sink->mix_settings);
}

bool sink_has_events(struct sink *sink)
{
    return event_collector_has_events(&sink->collector);
}

struct event *sink_take_event(struct sink *sink, double now)
{
    if (event_collector_wants_more(&sink->collector)) collect_events(sink, now);
    return event_collector_take(&sink->collector);
}

bool sink_begin_take(struct sink *sink, bool is_exact, double now)
{
    sink->recorder = recorder_create(&sink->shared, is_exact, now);
    sink->shared.is_recording = sink->recorder;
    sink->shared.is_exact = sink->recorder && is_exact;
    return sink->recorder;
}

bool sink_end_take(struct sink *sink, double seconds, bool waits)
{
    if (sink->recorder) recorder_end(sink->recorder, seconds, waits);
    return sink->recorder;
}

void sink_read_take(struct sink *sink, double now, take_handler *handle, void *owner)
{
    if (sink->recorder)
        recorder_read(sink->recorder, now, sink->settings.latency_ms / 1e3, handle, owner);
}
