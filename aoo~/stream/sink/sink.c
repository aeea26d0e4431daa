#include "stream/sink.h"

#include "base/numbers.h"
#include "stream/event_queue.h"
#include "stream/rate_problem.h"
#include "stream/sink/mixer.h"
#include "stream/sink/playback.h"
#include "stream/sink/receiver.h"
#include "time/card_clock.h"

#include <stdlib.h>
#include <string.h>

static const double STOPPED_SECONDS = 0.5; /* without a tick: no audio is running */
static const char UNKNOWN_SOURCE[] = "is not a known source";
static const char NO_MEMORY[] = "cannot be served: out of memory";
static const char TOO_MANY_STRIPS[] = "cannot be set: gain and route are kept for 4096 sources";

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
    struct receiver receiver;
    struct sink_settings settings;
    struct card_clock clock;
    bool has_valid_rate;
    int64_t rendered_frames;
    double rendered_at;
    struct event_queue line;
    struct mixer mixer;
};

static bool is_valid_rate(int rate_hz)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ;
}

struct sink *sink_create(const struct sink_settings *settings, int rate_hz, uint64_t seed)
{
    struct sink *sink = calloc(1, sizeof *sink);
    if (!sink) return NULL;
    sink->has_valid_rate = is_valid_rate(rate_hz);
    rate_hz = min_int(max_int(rate_hz, MIN_RATE_HZ), MAX_RATE_HZ);
    sink->settings = *settings;
    sink->rendered_at = -INFINITY;
    receiver_init(&sink->receiver, settings, rate_hz, seed);
    mixer_init(&sink->mixer, &sink->receiver.desk.mixer_commands, &sink->receiver.returns);
    card_clock_init(&sink->clock, rate_hz);
    sink->clock.min_delay.bandwidth_hz = settings->dll_bandwidth_hz;
    return sink;
}

void sink_destroy(struct sink *sink)
{
    if (!sink) return;
    receiver_dismiss_all(&sink->receiver);
    mixer_release(&sink->mixer);
    receiver_release(&sink->receiver);
    event_queue_release(&sink->line);
    free(sink);
}

struct local_endpoint *sink_local_endpoint(struct sink *sink)
{
    return &sink->receiver.local_endpoint;
}

static const char *post(struct sink *sink, struct sink_command command)
{
    struct sink_command *copy = malloc(sizeof *copy + command.metadata.size);
    if (!copy) return NO_MEMORY;
    *copy = command;
    if (command.metadata.size > 0)
        copy->metadata.bytes = memcpy(copy + 1, command.metadata.bytes, command.metadata.size);
    mpsc_queue_push(&sink->receiver.commands, &copy->link);
    return NULL;
}

void sink_configure(struct sink *sink, const struct sink_settings *settings)
{
    sink->settings = *settings;
    sink->clock.min_delay.bandwidth_hz = settings->dll_bandwidth_hz;
    post(sink, (struct sink_command){
                   .kind = SINK_CONFIGURE, .settings = *settings, .rate_hz = sink->clock.rate_hz});
}

bool sink_prepare(struct sink *sink, int rate_hz)
{
    sink->has_valid_rate = is_valid_rate(rate_hz);
    if (sink->has_valid_rate && rate_hz != sink->clock.rate_hz) {
        card_clock_set_rate(&sink->clock, rate_hz);
        sink_configure(sink, &sink->settings);
    }
    return sink->has_valid_rate;
}

void sink_render(struct sink *sink, struct planes output, int channels, int frames, double now)
{
    planes_clear(output, channels, frames);
    sink->rendered_frames += frames;
    if (!sink->has_valid_rate || frames < 1) return;
    struct card_clock *clock = &sink->clock;
    const bool has_skipped = card_clock_tick(clock, frames, now);
    sink->rendered_at = now;
    mixer_take_commands(&sink->mixer);
    if (!card_clock_is_steady(clock)) {
        mixer_suspend(&sink->mixer, false);
        return;
    }
    for (int done = 0; done < frames && sink->mixer.tracks; done += SLICE_FRAMES) {
        const struct slice slice = {
            .first_frame = sink->rendered_frames - frames + done,
            .frames = min_int(frames - done, SLICE_FRAMES),
            .rate_hz = clock->rate_hz,
            .time = line_at(card_clock_line(clock), card_clock_position(clock, frames - done)),
            .card_slope = card_clock_line(clock).slope,
            .is_after_xrun = has_skipped && done == 0,
        };
        mixer_render(&sink->mixer, &slice, channels > 0 ? planes_from(output, done) : output,
                     min_int(channels, MAX_CHANNELS), sink->settings.mix);
    }
}

int64_t sink_rendered_frames(const struct sink *sink)
{
    return sink->rendered_frames;
}

double sink_measured_rate_hz(const struct sink *sink)
{
    return card_clock_measured_rate_hz(&sink->clock);
}

int sink_list_sources(struct sink *sink, struct endpoint sources[MAX_FAR_ENDS])
{
    int count = 0;
    for (const struct track *track = sink->mixer.tracks; track; track = track->next)
        if (track->is_listed && !track->is_ending && count < MAX_FAR_ENDS)
            sources[count++] = track->endpoint;
    return count;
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
    if (!mixer_find_track(&sink->mixer, source)) return UNKNOWN_SOURCE;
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
    struct track *track = mixer_find_track(&sink->mixer, source);
    if (!track) return UNKNOWN_SOURCE;
    const struct sink_settings *settings = &sink->settings;
    const double capacity_ms =
        settings->buffer_ms > 0 ? settings->buffer_ms : 2 * settings->latency_ms;
    *ratio = track_fill_ratio(track, capacity_ms / 1e3);
    return NULL;
}

const char *sink_set_gain(struct sink *sink, const struct endpoint *source, double gain)
{
    struct strip *strip = mixer_strip(&sink->mixer, source);
    if (!strip) return TOO_MANY_STRIPS;
    strip->gain = (float)gain;
    mixer_apply_strip(&sink->mixer, strip, sink->clock.rate_hz);
    return NULL;
}

const char *sink_set_route(struct sink *sink, const struct endpoint *source, int first_channel)
{
    struct strip *strip = mixer_strip(&sink->mixer, source);
    if (!strip) return TOO_MANY_STRIPS;
    strip->route = first_channel;
    mixer_apply_strip(&sink->mixer, strip, sink->clock.rate_hz);
    return NULL;
}

void sink_request_stats(struct sink *sink)
{
    post(sink, (struct sink_command){.kind = SINK_STATS,
                                     .card_slope = card_clock_line(&sink->clock).slope});
}

void sink_request_status(struct sink *sink, struct host_state host)
{
    struct playback playback = {.host = host};
    playback_describe(&playback, sink->mixer.tracks);
    const struct typed_data bytes = {.size = sizeof playback, .bytes = (const uint8_t *)&playback};
    post(sink, (struct sink_command){.kind = SINK_STATUS, .metadata = bytes});
}

bool sink_has_events(struct sink *sink)
{
    return !event_queue_is_empty(&sink->line) || sink->mixer.has_news ||
           sink->clock.has_wrong_rate || !mpsc_queue_is_empty(&sink->receiver.desk.events);
}

struct event *sink_take_event(struct sink *sink, double now)
{
    if (!sink->line.events.first) {
        event_push(&sink->line.events, rate_problem_of_card(&sink->clock));
        /* Taken first and queued last, so that none tells of a source before its `add`. */
        struct link *from_network = mpsc_queue_take_all(&sink->receiver.desk.events);
        mixer_take_commands(&sink->mixer);
        const double tick_seconds = (double)sink->clock.tick_frames / sink->clock.rate_hz;
        if (now > sink->rendered_at + tick_seconds + STOPPED_SECONDS)
            mixer_suspend(&sink->mixer, true);
        mixer_report(&sink->mixer, &sink->line.events);
        fifo_push_all(&sink->line.events, from_network);
    }
    return event_queue_take(&sink->line);
}
