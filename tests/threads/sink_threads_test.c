/* One sink on three threads, for ThreadSanitizer to watch: audio, network and control. Time is
 * simulated, in ticks, so the audio must be exact however the threads are scheduled.
 *
 * Two sources are played straight into the sink's local endpoint. One sends an endless count to
 * outlet 0. The other sends short notes to outlet 1, each a stream of its own with one cue. */
#define _POSIX_C_SOURCE 200809L
#include "base/numbers.h"
#include "codec/codec.h"
#include "stream/sink.h"
#include "support/meters.h"

#include <pthread.h>
#include <sched.h>

enum { RATE = 48000, TICK = 64, COUNT_PERIOD = 4096, NOTE_BLOCKS = 8, NOTE_PERIOD_TICKS = 16 };
enum { LEAD_TICKS = 4 }; /* by which the network thread may be ahead of the audio thread */
static const float NOTE_LEVEL = 0.5F;
static const struct endpoint COUNTER = {{.ip = {[15] = 1}, .port = 1}, 1};
static const struct endpoint NOTES = {{.ip = {[15] = 1}, .port = 2}, 2};

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
size_t __sanitizer_get_current_allocated_bytes(void);

struct run {
    struct sink *sink;
    struct sink_settings settings;
    struct format format;
    struct encoder *encoder;
    int ticks;
    int pause_from, pause_until; /* no audio is rendered in these ticks */

    /* Relaxed, so that they order nothing in the sanitizer's eyes. */
    atomic_int served_ticks, rendered_ticks;

    /* The audio thread's. */
    float last_count, last_note;
    int counted_frames, count_breaks, heard_notes;

    /* The control thread's. */
    int events[EVENT_UNINVITE_TIMEOUT + 1], misordered_events, next_cue, skipped_cues;
    bool is_added[3], is_started[3];
};

static double time_of(int tick)
{
    return 100 + (double)tick * TICK / RATE;
}

static int ticks_of(atomic_int *count)
{
    return atomic_load_explicit(count, memory_order_relaxed);
}

static void deliver(struct run *run, const struct endpoint *from, struct message message, int tick)
{
    struct local_endpoint *sink = sink_local_endpoint(run->sink);
    message.from_id = from->id;
    sink->receive(sink, &message, &from->address, (struct instant){time_of(tick), 0}, NULL);
}

static void send_block(struct run *run, const struct endpoint *from, int32_t salt, int32_t seq,
                       float *samples, int tick)
{
    uint8_t bytes[TICK * sizeof(float)];
    const size_t size = encoder_encode(run->encoder, (struct planes){samples, TICK}, bytes);
    const struct data_message data = {{seq, (int32_t)size, 1, 0, size, bytes},
                                      .onset = from == &NOTES};
    deliver(run, from, (struct message){MESSAGE_DATA, .salt = salt, .data = data}, tick);
}

static void send_count(struct run *run, int tick)
{
    if (tick == 0)
        deliver(run, &COUNTER, (struct message){MESSAGE_FORMAT, .format.format = run->format},
                tick);
    float samples[TICK];
    for (int i = 0; i < TICK; i++)
        samples[i] = (float)((tick * TICK + i) % COUNT_PERIOD + 1) / COUNT_PERIOD;
    send_block(run, &COUNTER, 0, tick, samples, tick);
}

static void send_note(struct run *run, int tick)
{
    const int32_t note = tick / NOTE_PERIOD_TICKS, seq = tick % NOTE_PERIOD_TICKS;
    if (seq == 0) {
        const struct format_message format = {
            run->format,
            true,
            {.timeline = 7, .card = {time_of(tick), time_of(tick), 1}},
            .origin = time_of(tick - 1)};
        const struct cue_message cue = {{0, sizeof note, 1, 0, sizeof note, (const uint8_t *)&note},
                                        .position = time_of(tick)};
        const struct extent_message extent = {1, STREAM_ENDED, (int64_t)NOTE_BLOCKS * TICK};
        deliver(run, &NOTES, (struct message){MESSAGE_FORMAT, .salt = note, .format = format},
                tick);
        deliver(run, &NOTES, (struct message){MESSAGE_CUE, .salt = note, .cue = cue}, tick);
        deliver(run, &NOTES, (struct message){MESSAGE_EXTENT, .salt = note, .extent = extent},
                tick);
    }
    float samples[TICK];
    for (int i = 0; i < TICK; i++) samples[i] = NOTE_LEVEL;
    if (seq < NOTE_BLOCKS) send_block(run, &NOTES, note, seq, samples, tick);
}

static void *serve_network(void *argument)
{
    struct run *run = argument;
    struct local_endpoint *sink = sink_local_endpoint(run->sink);
    for (int tick = ticks_of(&run->served_ticks); tick < run->ticks; tick++) {
        while (tick > ticks_of(&run->rendered_ticks) + LEAD_TICKS) sched_yield();
        send_count(run, tick);
        send_note(run, tick);
        sink->service(sink, (struct instant){time_of(tick), 0}, NULL);
        atomic_store_explicit(&run->served_ticks, tick + 1, memory_order_relaxed);
    }
    return NULL;
}

static void render(struct run *run, int tick)
{
    float samples[2 * TICK];
    sink_render(run->sink, (struct planes){samples, TICK}, 2, TICK, time_of(tick));
    (void)sink_has_events(run->sink);
    (void)sink_rendered_frames(run->sink);
    for (int i = 0; i < TICK; i++) {
        const float expected =
            run->last_count == 1 ? 1.0F / COUNT_PERIOD : run->last_count + 1.0F / COUNT_PERIOD;
        if (samples[i] == expected)
            run->counted_frames++;
        else if (run->counted_frames > 0)
            run->count_breaks++;
        run->last_count = samples[i];
        run->heard_notes += run->last_note == 0 && samples[TICK + i] > 0;
        run->last_note = samples[TICK + i];
    }
}

static void *render_audio(void *argument)
{
    struct run *run = argument;
    for (int tick = ticks_of(&run->rendered_ticks); tick < run->ticks; tick++) {
        while (tick >= ticks_of(&run->served_ticks)) sched_yield();
        if (tick < run->pause_from || tick >= run->pause_until) render(run, tick);
        atomic_store_explicit(&run->rendered_ticks, tick + 1, memory_order_relaxed);
    }
    return NULL;
}

static void judge_event(struct run *run, const struct event *event)
{
    run->events[event->kind]++;
    const int32_t id = event->endpoint.id;
    if (event->kind == EVENT_PROBLEM || event->kind == EVENT_STATUS || id > NOTES.id) return;
    run->misordered_events += run->is_added[id] == (event->kind == EVENT_ADD);
    run->is_added[id] = event->kind != EVENT_REMOVE;
    if (event->kind == EVENT_START || event->kind == EVENT_STOP) {
        run->misordered_events += run->is_started[id] == (event->kind == EVENT_START);
        run->is_started[id] = event->kind == EVENT_START;
    }
    if (event->kind != EVENT_CUE) return;
    int32_t note;
    memcpy(&note, event->content.bytes, sizeof note);
    run->misordered_events +=
        note < run->next_cue || event->frame >= sink_rendered_frames(run->sink);
    run->skipped_cues += note - run->next_cue;
    run->next_cue = note + 1;
}

static void take_events(struct run *run)
{
    const double now = time_of(ticks_of(&run->rendered_ticks));
    for (struct event *event; (event = sink_take_event(run->sink, now)); free(event))
        judge_event(run, event);
}

/* Every control call, with values that leave the count as it is and the notes audible. */
static void call_everything(struct run *run, int round)
{
    struct sink *sink = run->sink;
    struct endpoint sources[MAX_FAR_ENDS], absent = {{.port = 3}, 3 + round % 8};
    assert_null(sink_set_gain(sink, &NOTES, round % 2 ? 0.25 : 1));
    assert_null(sink_set_route(sink, &NOTES, round % 3 ? 1 : ROUTE_AS_SENT));
    assert_null(sink_set_gain(sink, &COUNTER, 1));
    assert_null(sink_set_gain(sink, &absent, 0));
    assert_between(sink_measured_rate_hz(sink), RATE - 1, RATE + 1);
    const int count = sink_list_sources(sink, sources);
    assert_between(count, 0, 2);
    for (int i = 0; i < count; i++) {
        double ratio = -1;
        assert_null(sink_fill_ratio(sink, &sources[i], &ratio));
        assert_between(ratio, 0, 1);
    }
    assert_non_null(sink_reset(sink, &absent));
    run->settings.mix = round % 2 ? MIX_SUM : MIX_AVERAGE;
    run->settings.dll_bandwidth_hz = 0.01 * (1 + round % 2);
    sink_configure(sink, &run->settings);
    assert_null(round % 2 ? sink_invite(sink, &absent, NULL) : sink_uninvite(sink, &absent));
    sink_request_stats(sink);
    sink_request_status(sink, (struct host_state){true, 1, 2});
    (void)sink_has_events(sink);
}

/* Goes on for so many ticks. The calling thread is the control thread. */
static void run_for(struct run *run, int ticks, bool takes_events)
{
    run->ticks += ticks;
    pthread_t network, audio;
    assert_int_equal(pthread_create(&network, NULL, serve_network, run), 0);
    assert_int_equal(pthread_create(&audio, NULL, render_audio, run), 0);

    /* A round for each tick at most, or the commands could outrun the network thread. */
    for (int round = 0, tick, last_tick = -1; (tick = ticks_of(&run->rendered_ticks)) < run->ticks;
         last_tick = tick) {
        if (tick != last_tick) call_everything(run, round++);
        if (takes_events) take_events(run);
        sched_yield();
    }
    pthread_join(network, NULL);
    pthread_join(audio, NULL);
}

/* The first ticks pass without events being taken: until audio has run, that may silence a tick. */
static void begin(struct run *run)
{
    run->settings = SINK_DEFAULTS;
    run->settings.dynamic_resampling = false;
    run->settings.buffer_ms = MAX_LATENCY_MS; /* so that a player takes 120 kB for its ring */
    run->sink = sink_create(&run->settings, RATE, 1);
    run->format = pcm_format(1, RATE, TICK, PCM_FLOAT32);
    run->encoder = encoder_create(&run->format);
    run_for(run, 2, false);
}

static void end(struct run *run)
{
    assert_int_equal(run->misordered_events, 0);
    encoder_destroy(run->encoder);
    sink_destroy(run->sink);
}

/* The last 25 ms are still in the buffer. */
static void expect_unbroken_audio(const struct run *run)
{
    const int notes = run->ticks / NOTE_PERIOD_TICKS;
    assert_int_equal(run->count_breaks, 0);
    assert_between(run->counted_frames, (run->ticks - 21) * TICK, run->ticks * TICK);
    assert_between(run->heard_notes, notes - 1, notes);
}

TEST(audio_and_events_are_whole_while_every_control_call_is_made)
{
    struct run run = {0};
    begin(&run);
    run_for(&run, 3998, true);
    take_events(&run);
    expect_unbroken_audio(&run);
    assert_int_equal(run.events[EVENT_ADD], 2);
    assert_int_equal(run.events[EVENT_LATENCY], 1 + run.heard_notes);
    assert_between(run.events[EVENT_START], 1 + run.heard_notes, 2 + run.heard_notes);
    assert_int_equal(run.events[EVENT_CUE], run.heard_notes);
    assert_int_equal(run.skipped_cues, 0);
    assert_int_equal(run.events[EVENT_PROBLEM] + run.events[EVENT_BLOCK_DROPPED], 0);
    assert_true(run.events[EVENT_STAT] > 0 && run.events[EVENT_STATUS] > 0);
    end(&run);
}

TEST(audio_goes_on_in_bounded_memory_while_nobody_takes_events)
{
    struct run run = {0};
    begin(&run);
    run_for(&run, 6398, false);
    while (run.ticks < 8000) { /* so many that the limit on events is surely reached */
        for (int i = 0; i < 100; i++) sink_request_stats(run.sink);
        run_for(&run, 100, false);
    }
    const size_t before = __sanitizer_get_current_allocated_bytes();
    while (run.ticks < 14000) {
        for (int i = 0; i < 100; i++) sink_request_stats(run.sink);
        run_for(&run, 100, false);
    }

    /* Unbounded, the players of these 375 notes would take 45 MB, and the statistics about as much.
     * What may differ is one second's events. */
    assert_between(__sanitizer_get_current_allocated_bytes(), 0, before + (12 << 20));
    take_events(&run);
    run_for(&run, 400, true);
    take_events(&run);
    expect_unbroken_audio(&run);
    assert_true(run.events[EVENT_PROBLEM] > 0);
    assert_int_equal(run.events[EVENT_CUE], run.heard_notes);
    end(&run);
}

TEST(the_control_thread_stands_in_while_no_audio_runs)
{
    struct run run = {.pause_from = 400, .pause_until = 1600};
    begin(&run);
    run_for(&run, 1398, true);
    take_events(&run);
    assert_true(run.events[EVENT_STOP] > 400 / NOTE_PERIOD_TICKS);
    run_for(&run, 400, true);

    run.counted_frames = run.count_breaks = 0;
    run_for(&run, 400, true);
    take_events(&run);
    assert_int_equal(run.counted_frames, 400 * TICK);
    assert_true(run.events[EVENT_OVERRUN] > 0);
    end(&run);
}

RUN_TESTS(cmocka_unit_test(audio_and_events_are_whole_while_every_control_call_is_made),
          cmocka_unit_test(audio_goes_on_in_bounded_memory_while_nobody_takes_events),
          cmocka_unit_test(the_control_thread_stands_in_while_no_audio_runs))
