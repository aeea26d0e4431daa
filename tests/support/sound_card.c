/* The audio thread of a host in support/world.h, and the mics and speakers that it drives. */
#include "base/numbers.h"
#include "support/check.h"
#include "support/world.h"

enum { MAX_TICK_SAMPLES = 1 << 17, ENDPOINT_COPIES = 8 };

static float scratch[MAX_TICK_SAMPLES];
_Thread_local volatile bool world_is_performing;

static bool end_performing(bool result)
{
    world_is_performing = false;
    return result;
}

#define PERFORM(call) (world_is_performing = true, end_performing(call))

static double frame_period(const struct host *host)
{
    return 1 / (host->plan.rate_hz * (1 + 1e-6 * host->plan.card_ppm));
}

double host_frame_seconds(const struct host *host, int64_t frame)
{
    return host->base_seconds + (double)(frame - host->base_frame) * frame_period(host);
}

static int max_tick_frames(const struct host *host)
{
    return max_int(host->plan.tick_frames, host->plan.other_tick_frames);
}

static bool is_uneven(const struct host *host)
{
    return host->plan.has_random_ticks || host->plan.other_tick_frames > 0;
}

static void plan_tick(struct host *host)
{
    const struct host_plan *plan = &host->plan;
    if (plan->has_random_ticks)
        host->next_tick_frames = (int)world_random(host->world, 1, plan->tick_frames + 1);
    else if (is_uneven(host) && host->next_tick_frames == plan->tick_frames)
        host->next_tick_frames = plan->other_tick_frames;
    else
        host->next_tick_frames = plan->tick_frames;
}

void host_plan_callback(struct host *host)
{
    if (host->next_tick_frames == 0) plan_tick(host);
    if (is_uneven(host) && host->plan.period_frames <= max_tick_frames(host))
        host->end_frame = host->frame + host->next_tick_frames;
    else
        host->end_frame = max_int64(host->end_frame, host->frame) + host->plan.period_frames;
    const double lateness = world_random(host->world, 0, host->plan.jitter_ms / 1e3);
    host->callback_at =
        greater(host_frame_seconds(host, host->end_frame) + lateness, host->audio_held_until);
}

void host_stall_audio(struct host *host, double seconds)
{
    host->audio_held_until = host->world->now + seconds;
    host->callback_at = greater(host->callback_at, host->audio_held_until);
}

/* Without samples it records silence. */
static void record(struct speaker *speaker, const float *planes, int64_t frames)
{
    if (!speaker->is_recording) return;
    const size_t channels = (size_t)speaker->channels;
    if (speaker->frames + frames > speaker->capacity) {
        speaker->capacity = 4 * speaker->capacity + frames + (1 << 17);
        const size_t capacity = (size_t)speaker->capacity;
        speaker->samples = must_realloc(speaker->samples, capacity * channels * sizeof(float) + 1);
        speaker->seconds = must_realloc(speaker->seconds, capacity * sizeof(double));
    }
    const double first = host_frame_seconds(speaker->host, speaker->host->frame);
    const double period = frame_period(speaker->host);
    float *sample = speaker->samples + (size_t)speaker->frames * channels;
    for (int64_t i = 0; i < frames; i++) {
        speaker->seconds[speaker->frames++] = first + (double)i * period;
        for (size_t c = 0; c < channels; c++)
            *sample++ = planes ? planes[(int64_t)c * frames + i] : 0;
    }
}

static void lose_frames(struct host *host, int64_t frames)
{
    for (struct speaker *speaker = host->speakers; speaker; speaker = speaker->next)
        record(speaker, NULL, frames);
    host->frame += frames;
}

void host_xrun(struct host *host, double seconds)
{
    lose_frames(host, (int64_t)ceil(seconds / frame_period(host)));
    host->end_frame = host->frame;
    host_plan_callback(host);
}

void host_set_card(struct host *host, int rate_hz, int tick_frames)
{
    host->base_seconds = host_frame_seconds(host, host->frame);
    host->base_frame = host->end_frame = host->frame;
    host->plan.rate_hz = rate_hz;
    host->plan.tick_frames = tick_frames;
    host->next_tick_frames = 0;
    host_plan_callback(host);
    for (struct mic *mic = host->mics; mic; mic = mic->next)
        assert_true(source_prepare(mic->source, rate_hz, mic->channels, max_tick_frames(host)));
    for (struct speaker *speaker = host->speakers; speaker; speaker = speaker->next)
        assert_true(sink_prepare(speaker->sink, rate_hz));
}

void host_set_card_ppm(struct host *host, double ppm)
{
    const double lateness = host->callback_at - host_frame_seconds(host, host->end_frame);
    host->base_seconds = host_frame_seconds(host, host->frame);
    host->base_frame = host->frame;
    host->plan.card_ppm = ppm;
    host->callback_at = host_frame_seconds(host, host->end_frame) + lateness;
}

static void log_event(struct event_log *log, struct event *event, double seconds)
{
    if (log->count == log->capacity) {
        log->capacity = 2 * log->capacity + 64;
        log->entries = must_realloc(log->entries, (size_t)log->capacity * sizeof *log->entries);
    }
    log->entries[log->count++] = (struct logged_event){seconds, event};
}

static void release_log(struct event_log *log)
{
    for (int i = 0; i < log->count; i++) free(log->entries[i].event);
    free(log->entries);
}

/* Like a patch, it looks only when it is told to, unless no audio runs. */
static void take_events(struct host *host)
{
    const double now = host->world->now;
    for (struct mic *mic = host->mics; mic; mic = mic->next) {
        if (!host->is_dsp_off && !PERFORM(source_has_events(mic->source))) continue;
        for (struct event *event; (event = source_take_event(mic->source));)
            log_event(&mic->log, event, now);
        host->service_at = now;
    }
    for (struct speaker *speaker = host->speakers; speaker; speaker = speaker->next) {
        if (!host->is_dsp_off && !PERFORM(sink_has_events(speaker->sink))) continue;
        const int64_t first_frame = host->frame - sink_rendered_frames(speaker->sink);
        for (struct event *event; (event = sink_take_event(speaker->sink, host_now(host).seconds));)
            log_event(&speaker->log, event,
                      event->kind == EVENT_CUE
                          ? host_frame_seconds(host, first_frame + event->frame)
                          : now);
    }
}

static void capture(struct mic *mic, int frames)
{
    struct host *host = mic->host;
    const struct planes input = {scratch, (size_t)frames};
    const double first = host_frame_seconds(host, host->frame), period = frame_period(host);
    const int channels = PERFORM(source_wants_audio(mic->source)) ? mic->channels : 0;
    assert_true(channels * frames <= MAX_TICK_SAMPLES);
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++)
            planes_channel(input, c)[i] =
                mic->signal.sample(&mic->signal, c, host->frame + i, first + i * period);
    if (PERFORM(source_capture(mic->source, input, frames, host_now(host).seconds)))
        host->service_at = host->world->now;
}

static void tick(struct host *host, int frames)
{
    for (struct mic *mic = host->mics; mic; mic = mic->next) capture(mic, frames);
    for (struct speaker *speaker = host->speakers; speaker; speaker = speaker->next) {
        assert_true(speaker->channels * frames <= MAX_TICK_SAMPLES);
        world_is_performing = true;
        sink_render(speaker->sink, (struct planes){scratch, (size_t)frames}, speaker->channels,
                    frames, host_now(host).seconds);
        world_is_performing = false;
        record(speaker, scratch, frames);
    }
    host->frame += frames;
}

void host_call_back(struct host *host)
{
    for (; host->frame + host->next_tick_frames <= host->end_frame; plan_tick(host)) {
        const int frames = host->next_tick_frames;
        if (host->is_dsp_off)
            lose_frames(host, frames);
        else
            tick(host, frames);
        take_events(host);
    }
    host_plan_callback(host);
}

static void attach(struct host *host, struct local_endpoint *local_endpoint, int32_t id)
{
    local_endpoint->id = id;
    assert_true(demux_add(&host->demux, local_endpoint));
}

struct mic *mic_create(struct host *host, int32_t id, struct format format, struct signal signal)
{
    assert_null(format_problem(&format));
    struct mic *mic = must_calloc(sizeof *mic);
    *mic = (struct mic){.source = source_create(&format, random_next(&host->world->random)),
                        .settings = SOURCE_DEFAULTS,
                        .signal = signal,
                        .channels = format.channels,
                        .host = host,
                        .next = host->mics};
    assert_true(
        source_prepare(mic->source, host->plan.rate_hz, mic->channels, max_tick_frames(host)));
    attach(host, source_local_endpoint(mic->source), id);
    return host->mics = mic;
}

void mic_destroy(struct mic *mic)
{
    struct mic **place = &mic->host->mics;
    while (*place != mic) place = &(*place)->next;
    *place = mic->next;
    demux_remove(&mic->host->demux, source_local_endpoint(mic->source));
    source_destroy(mic->source);
    release_log(&mic->log);
    free(mic);
}

void mic_add(struct mic *mic, const struct speaker *speaker)
{
    assert_null(source_add_sink(mic->source, speaker_endpoint(speaker), true));
}

struct speaker *speaker_create(struct host *host, int32_t id, int channels,
                               struct sink_settings settings)
{
    struct speaker *speaker = must_calloc(sizeof *speaker);
    *speaker = (struct speaker){
        .sink = sink_create(&settings, host->plan.rate_hz, random_next(&host->world->random)),
        .settings = settings,
        .is_recording = true,
        .host = host,
        .next = host->speakers,
        .channels = channels};
    attach(host, sink_local_endpoint(speaker->sink), id);
    return host->speakers = speaker;
}

void speaker_destroy(struct speaker *speaker)
{
    struct speaker **place = &speaker->host->speakers;
    while (*place != speaker) place = &(*place)->next;
    *place = speaker->next;
    demux_remove(&speaker->host->demux, sink_local_endpoint(speaker->sink));
    sink_destroy(speaker->sink);
    release_log(&speaker->log);
    free(speaker->samples);
    free(speaker->seconds);
    free(speaker);
}

void speaker_forget(struct speaker *speaker)
{
    speaker->frames = 0;
}

static const struct endpoint *endpoint_on(const struct host *host,
                                          const struct local_endpoint *local_endpoint)
{
    static struct endpoint copies[ENDPOINT_COPIES];
    static unsigned count;
    struct endpoint *copy = &copies[count++ % ENDPOINT_COPIES];
    *copy = (struct endpoint){host->address, local_endpoint->id};
    return copy;
}

const struct endpoint *mic_endpoint(const struct mic *mic)
{
    return endpoint_on(mic->host, source_local_endpoint(mic->source));
}

const struct endpoint *speaker_endpoint(const struct speaker *speaker)
{
    return endpoint_on(speaker->host, sink_local_endpoint(speaker->sink));
}
