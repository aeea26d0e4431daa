/* The control thread's functions of stream/source.h, except those for the list of sinks. */
#include "stream/rate_problem.h"
#include "stream/source/control/sink_list.h"

#include <stdlib.h>

/* The capture queue has room for a stall of the network thread of at least MIN_QUEUE_SECONDS, and
 * on top of that for a large device buffer, whose ticks all come at once. */
static const double MIN_QUEUE_SECONDS = 0.1;
enum { MAX_BURST_FRAMES = 4096 };

/* Bounds the memory for a host whose calls bring very few frames. */
enum { MAX_QUEUE_CHUNKS = 1 << 14 };

const struct source_settings SOURCE_DEFAULTS = {
    .packet_bytes = DEFAULT_PACKET_BYTES,
    .redundancy = 1,
    .history_ms = HISTORY_AS_NEEDED,
    .ping_ms = 1000,
    .stamp_ms = 1000,
    .queue_ms = 25,
    .dll_bandwidth_hz = DEFAULT_DLL_BANDWIDTH_HZ,
    .resample_method = RESAMPLE_SINC,
    .dynamic_resampling = true,
    .auto_invite = true,
};

static void publish_settings(struct source *source)
{
    const struct source_settings *settings = &source->settings;
    struct source_shared *shared = &source->shared;
    atomic_store(&shared->gate_threshold, (float)pow(10, settings->gate_threshold_db / 20));
    atomic_store(&shared->is_gated, settings->gated);
    atomic_store(&shared->dll_bandwidth_hz, settings->dll_bandwidth_hz);
}

/* False without memory; the queue then stays as it is. */
static bool fit_queue(struct source *source, int rate_hz, int channels, int max_frames)
{
    const double frames = greater(source->settings.queue_ms / 1e3, MIN_QUEUE_SECONDS) * rate_hz +
                          max_int(max_frames, MAX_BURST_FRAMES);
    const int chunks = (int)lesser(frames / min_int(max_frames, CHUNK_FRAMES), MAX_QUEUE_CHUNKS);
    if (chunks == source->queue_chunks && channels == source->channels) return true;
    if (!capture_queue_resize(&source->shared.queue, chunks, channels)) return false;
    source->queue_chunks = chunks;
    atomic_store(&source->shared.has_new_commands, true); /* the old ring is to be freed */
    return true;
}

struct source *source_create(const struct format *format, uint64_t seed)
{
    struct source *source = calloc(1, sizeof *source);
    if (!source) return NULL;
    source->settings = SOURCE_DEFAULTS;
    source->rate_hz = format->rate_hz;
    publish_settings(source);
    audio_capture_init(&source->capture, &source->shared, format->rate_hz);
    sender_init(&source->sender, &source->shared, format, &source->settings, seed);
    return source;
}

void source_destroy(struct source *source)
{
    if (!source) return;
    sender_release(&source->sender);
    capture_queue_release(&source->shared.queue);
    mpsc_queue_free_all(&source->shared.commands);
    mpsc_queue_free_all(&source->shared.events);
    event_queue_release(&source->events);
    free(source->sinks);
    free(source);
}

struct local_endpoint *source_local_endpoint(struct source *source)
{
    return &source->sender.local_endpoint;
}

bool source_prepare(struct source *source, int rate_hz, int channels, int max_frames)
{
    channels = min_int(channels, MAX_CHANNELS);
    source->is_prepared = rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ && max_frames >= 1 &&
                          fit_queue(source, rate_hz, channels, max_frames);
    if (!source->is_prepared) {
        audio_capture_unprepare(&source->capture);
        return false;
    }
    source->rate_hz = rate_hz;
    source->channels = channels;
    source->max_frames = max_frames;
    audio_capture_prepare(&source->capture, rate_hz, channels, max_frames);
    return true;
}

void source_configure(struct source *source, const struct source_settings *settings)
{
    source->settings = *settings;
    source_state_post(source,
                      (struct source_command){.kind = SOURCE_CONFIGURE, .settings = *settings});
    publish_settings(source);
    if (source->is_prepared)
        fit_queue(source, source->rate_hz, source->channels, source->max_frames);
}

void source_set_format(struct source *source, const struct format *format)
{
    source_state_post(source, (struct source_command){.kind = SOURCE_FORMAT, .format = *format});
}

void source_tune(struct source *source, struct encoder_tuning tuning)
{
    source_state_post(source, (struct source_command){.kind = SOURCE_TUNE, .tuning = tuning});
}

void source_reset(struct source *source)
{
    atomic_store(&source->shared.wants_clock_reset, true);
    source_state_post(source, (struct source_command){.kind = SOURCE_RESTART});
}

/* A reset counts at once, also while no audio runs to carry it out. */
static double card_slope(const struct source *source)
{
    const struct source_shared *shared = &source->shared;
    return shared->wants_clock_reset ? 1 : shared->card_slope;
}

double source_measured_rate_hz(const struct source *source)
{
    return source->rate_hz / card_slope(source);
}

bool source_has_stream(const struct source *source)
{
    return source->shared.has_stream;
}

void source_start(struct source *source, int offset_frames, const struct typed_data *metadata)
{
    source_state_post_timed(source, SOURCE_START, offset_frames, 0, metadata);
}

void source_stop(struct source *source, int offset_frames)
{
    if (atomic_load(&source->shared.is_started))
        source_state_post_timed(source, SOURCE_STOP, offset_frames, 0, NULL);
}

bool source_send_cue(struct source *source, int offset_frames, int32_t channel,
                     const struct typed_data *content)
{
    if (!atomic_load(&source->shared.is_started)) return false;
    if (content->size > 0)
        source_state_post_timed(source, SOURCE_CUE, offset_frames, channel, content);
    return true;
}

void source_request_stats(struct source *source)
{
    source_state_post(source, (struct source_command){.kind = SOURCE_STATS});
}

void source_request_status(struct source *source, struct host_state host)
{
    const bool is_started = atomic_load(&source->shared.is_started);
    source_state_post(source,
                      (struct source_command){.kind = SOURCE_STATUS, .status = {host, is_started}});
}

struct event *source_take_event(struct source *source)
{
    struct source_shared *shared = &source->shared;
    if (atomic_exchange(&shared->has_wrong_rate, false))
        source_state_queue_event(source,
                                 rate_problem_of_card_slope(source->rate_hz, card_slope(source)));
    for (struct link *link = mpsc_queue_take_all(&shared->events), *next; link; link = next) {
        next = link->next;
        struct event *event = (struct event *)link;
        if (sink_list_handle_event(source, event))
            source_state_queue_event(source, event);
        else
            free(event);
    }
    struct event *event = event_queue_take(&source->events);
    atomic_store(&source->has_queued_events, !event_queue_is_empty(&source->events));
    return event;
}
