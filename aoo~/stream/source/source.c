#include "stream/source/front.h"

#include "base/numbers.h"
#include "base/sample.h"
#include "stream/rate_problem.h"

#include <stdlib.h>
#include <string.h>

/* The queue holds the largest device buffer, and a stall of the network thread. */
static const double MIN_QUEUE_SECONDS = 0.1;
enum { MAX_BURST_FRAMES = 4096, MAX_QUEUE_CHUNKS = 1 << 14, CALL_MEMORY_SECONDS = 4 };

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

struct source *source_create(const struct format *format, uint64_t seed)
{
    struct source *source = calloc(1, sizeof *source);
    if (!source) return NULL;
    sender_init(&source->sender, format, seed);
    source->settings = SOURCE_DEFAULTS;
    card_clock_init(&source->clock, format->rate_hz);
    return source;
}

void source_destroy(struct source *source)
{
    if (!source) return;
    sender_release(&source->sender);
    event_queue_release(&source->line);
    free(source->listings);
    free(source);
}

struct local_endpoint *source_local_endpoint(struct source *source)
{
    return &source->sender.local_endpoint;
}

bool source_post(struct source *source, struct source_command command)
{
    const bool is_mark = command.kind >= SOURCE_START;
    const size_t extra = is_mark ? command.mark.content.size : 0;
    struct source_command *copy = malloc(sizeof *copy + extra);
    if (!copy) return false;
    *copy = command;
    copy->chunks_before = source->queue ? capture_queue_pushed(source->queue) : 0;
    if (extra > 0) copy->mark.content.bytes = memcpy(copy + 1, command.mark.content.bytes, extra);
    source->marks_posted += is_mark;
    source->has_posted = true;
    mpsc_queue_push(&source->sender.commands, &copy->link);
    return true;
}

bool source_prepare(struct source *source, int rate_hz, int channels, int max_frames)
{
    source->is_prepared = false;
    if (rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ || max_frames < 1) return false;
    channels = min_int(channels, MAX_CHANNELS);
    const double frames = greater(source->settings.queue_ms / 1e3, MIN_QUEUE_SECONDS) * rate_hz +
                          max_int(max_frames, MAX_BURST_FRAMES);
    const int chunks = (int)lesser(frames / min_int(max_frames, CHUNK_FRAMES), MAX_QUEUE_CHUNKS);
    if (!source->queue || chunks != source->queue_chunks || channels != source->channels) {
        struct capture_queue *queue = capture_queue_create(chunks, channels);
        if (!queue || !source_post(source, (struct source_command){.kind = SOURCE_USE_QUEUE,
                                                                   .queue = queue})) {
            capture_queue_destroy(queue);
            return false;
        }
        source->queue = queue;
        source->queue_chunks = chunks;
        source->channels = channels;
    }
    card_clock_set_rate(&source->clock, rate_hz);
    if (max_frames != source->max_frames) source->longest_frames[0] = source->longest_frames[1] = 0;
    source->max_frames = max_frames;
    return source->is_prepared = true;
}

void source_configure(struct source *source, const struct source_settings *settings)
{
    source->settings = *settings;
    source->gate_threshold = (float)pow(10, settings->gate_threshold_db / 20);
    source->clock.min_delay.bandwidth_hz = settings->dll_bandwidth_hz;
    source_post(source, (struct source_command){.kind = SOURCE_CONFIGURE, .settings = *settings});
    if (source->is_prepared)
        source_prepare(source, source->clock.rate_hz, source->channels, source->max_frames);
}

void source_set_format(struct source *source, const struct format *format)
{
    source_post(source, (struct source_command){.kind = SOURCE_FORMAT, .format = *format});
}

void source_tune(struct source *source, struct opus_tuning tuning)
{
    source_post(source, (struct source_command){.kind = SOURCE_TUNE, .tuning = tuning});
}

void source_reset(struct source *source)
{
    card_clock_reset(&source->clock);
    source_post(source, (struct source_command){.kind = SOURCE_RESTART});
}

/* Only source_capture() looks at the other thread, so that this holds until it is called. */
bool source_wants_audio(struct source *source)
{
    return source->is_prepared &&
           (source->is_started || source->marks_settled != source->marks_posted);
}

static int count_quiet_channels(const struct source *source, const struct chunk *chunk)
{
    if (!source->settings.gated) return -1;
    for (int c = 0; c < chunk->channels; c++) {
        const float *samples = planes_channel(chunk->audio, c);
        int loud = 0;
        for (int i = 0; i < chunk->frames; i++)
            loud += fabsf(sample_tame(samples[i])) > source->gate_threshold;
        if (loud > 0) return c;
    }
    return chunk->channels;
}

/* How long a call holds its first chunk back. It is rounded up to chunks and kept for seconds,
 * since a sink may set its latency by it. */
static int measure_held_frames(struct source *source, int frames)
{
    int *longest = source->longest_frames;
    const int64_t span = (int64_t)CALL_MEMORY_SECONDS * source->clock.rate_hz;
    if ((source->captured_frames + frames) / span != source->captured_frames / span) {
        longest[1] = longest[0];
        longest[0] = 0;
    }
    longest[0] = max_int(longest[0], frames);
    return (max_int(longest[0], longest[1]) - 1) / CHUNK_FRAMES * CHUNK_FRAMES;
}

bool source_capture(struct source *source, struct planes input, int frames, double now)
{
    if (!source->is_prepared || frames < 1) return false;
    struct card_clock *clock = &source->clock;
    const int held_frames = measure_held_frames(source, frames);
    const bool has_skipped = card_clock_tick(clock, frames, now);
    const bool wants_audio = source_wants_audio(source);
    for (int done = 0; wants_audio && done < frames; done += CHUNK_FRAMES) {
        /* A full queue leaves a gap in the positions, which the sender deals with. */
        struct chunk chunk = {
            .first_frame = source->captured_frames + done,
            .frames = min_int(frames - done, CHUNK_FRAMES),
            .channels = source->channels,
            .rate_hz = clock->rate_hz,
            .position = card_clock_position(clock, frames - done),
            .card = card_clock_line(clock),
            .burst_seconds = clock->burst_seconds + (double)held_frames / clock->rate_hz,
            .audio = source->channels > 0 ? planes_from(input, done) : input,
        };
        chunk.quiet_channels = count_quiet_channels(source, &chunk);
        if (chunk_is_loud(&chunk, chunk.channels)) source->loud_frame = chunk_end_frame(&chunk);
        capture_queue_push(source->queue, &chunk);
    }
    source->captured_frames += frames;
    source->marks_settled = atomic_load(&source->sender.marks_settled);
    const bool is_due = has_skipped || source->has_posted ||
                        capture_queue_is_half_full(source->queue) ||
                        source->captured_frames >= atomic_load(&source->sender.wake_frame) ||
                        source->loud_frame > atomic_load(&source->sender.rest_frame);
    source->has_posted = false;
    return wants_audio && is_due;
}

double source_measured_rate_hz(const struct source *source)
{
    return card_clock_measured_rate_hz(&source->clock);
}

static bool post_mark(struct source *source, enum source_command_kind kind, int offset_frames,
                      int32_t channel, const struct typed_data *content)
{
    struct source_command command = {
        .kind = kind,
        .mark = {.frame = source->captured_frames + offset_frames, .channel = channel}};
    if (content) command.mark.content = *content;
    return source_post(source, command);
}

void source_start(struct source *source, int offset_frames, const struct typed_data *metadata)
{
    if (post_mark(source, SOURCE_START, offset_frames, 0, metadata)) source->is_started = true;
}

void source_stop(struct source *source, int offset_frames)
{
    if (source->is_started && post_mark(source, SOURCE_STOP, offset_frames, 0, NULL))
        source->is_started = false;
}

bool source_send_cue(struct source *source, int offset_frames, int32_t channel,
                     const struct typed_data *content)
{
    if (source->is_started && content->size > 0)
        post_mark(source, SOURCE_CUE, offset_frames, channel, content);
    return source->is_started;
}

void source_request_stats(struct source *source)
{
    source_post(source, (struct source_command){.kind = SOURCE_STATS});
}

void source_request_status(struct source *source, struct host_state host)
{
    source_post(source, (struct source_command){.kind = SOURCE_STATUS,
                                                .status = {host, source->is_started}});
}

bool source_has_events(struct source *source)
{
    return !event_queue_is_empty(&source->line) || source->clock.has_wrong_rate ||
           !mpsc_queue_is_empty(&source->sender.station.events);
}

struct event *source_take_event(struct source *source)
{
    event_push(&source->line.events, rate_problem_of_card(&source->clock));
    struct link *news = mpsc_queue_take_all(&source->sender.station.events);
    for (struct link *next; news; news = next) {
        next = news->next;
        struct event *event = (struct event *)news;
        if (!source_act_on(source, event))
            free(event);
        else
            event_push(&source->line.events, event);
    }
    return event_queue_take(&source->line);
}
