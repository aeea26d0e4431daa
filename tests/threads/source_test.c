/* One source on three threads: one captures, one serves the network, and one makes every control
 * call. The input rises with each frame, so each sample that is sent shows where it belongs. Time
 * is counted in frames, and the threads keep pace by relaxed atomics, which hide no race. */
#define _POSIX_C_SOURCE 200809L
#include "base/numbers.h"
#include "codec/codec.h"
#include "support/check.h"
#include "support/world.h"

#include <pthread.h>
#include <time.h>

enum {
    RATE = 48000,
    TICK = 64,
    TICKS = 4000,
    FRAMES = TICK * TICKS,
    LONGEST_BLOCK = 256,
    LEAD_TICKS = 64, /* that the audio thread may be ahead: less than half the smallest queue */
    MAX_STREAMS = 2 * TICKS,
};
static const float NOT_FILLED_IN = -1;
static const struct endpoint SINK = {{.ip = {[15] = 1}, .port = 9000}, 1};

struct scene {
    struct source *source;
    bool starts_and_stops;
    atomic_int captured_ticks, served_ticks, control_calls;

    /* The network thread's: what has been sent to SINK. */
    struct outbox outbox;
    struct {
        int32_t salt;
        struct format format;
        int64_t first_frame;
    } streams[MAX_STREAMS];
    int stream_count, cues_sent, bad_packets;
    float sum[FRAMES];

    int cues_posted, events_taken; /* the control thread's */
};

static float input_at(int64_t frame)
{
    return (float)(frame + FRAMES) / (1 << 19);
}

static int peek(atomic_int *count)
{
    return atomic_load_explicit(count, memory_order_relaxed);
}

static void publish(atomic_int *count, int value)
{
    atomic_store_explicit(count, value, memory_order_relaxed);
}

static void pause_briefly(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
}

static bool add_block(struct scene *scene, const struct format *format, int64_t first_frame,
                      const struct fragment *block)
{
    float samples[LONGEST_BLOCK];
    struct decoder *decoder = decoder_create(format);
    bool is_good =
        decoder_decode(decoder, block->bytes, block->size, (struct planes){samples, LONGEST_BLOCK});
    decoder_destroy(decoder);
    const int64_t frame = first_frame + (int64_t)block->seq * format->block_frames;
    for (int i = 0; is_good && i < format->block_frames; i++) {
        is_good = samples[i] >= 0 && frame + i < FRAMES;
        if (is_good) scene->sum[frame + i] += samples[i];
    }
    return is_good;
}

static void take_message(struct scene *scene, const struct message *message)
{
    int i = scene->stream_count - 1;
    while (i >= 0 && scene->streams[i].salt != message->salt) i--;
    if (message->kind == MESSAGE_FORMAT && i < 0 && scene->stream_count < MAX_STREAMS) {
        i = scene->stream_count++;
        scene->streams[i].salt = message->salt;
        scene->streams[i].format = message->format.format;
        scene->streams[i].first_frame = llround(message->format.origin * RATE);
    }
    scene->cues_sent += message->kind == MESSAGE_CUE;
    if (message->kind == MESSAGE_DATA)
        scene->bad_packets +=
            i < 0 || !add_block(scene, &scene->streams[i].format, scene->streams[i].first_frame,
                                &message->data.fragment);
}

static void take_packets(void *owner, const struct packet *packets, int count)
{
    struct scene *scene = owner;
    struct wire_parsed parsed;
    for (int i = 0; i < count; i++) {
        if (wire_parse(packets[i].bytes, packets[i].size, &parsed) != WIRE_OK)
            scene->bad_packets++;
        else if (parsed.message.to_id == SINK.id)
            take_message(scene, &parsed.message);
    }
}

/* The ping shows that SINK knows our extensions, so it is sent both sides of a cross-fade. */
static void serve(struct scene *scene)
{
    struct local_endpoint *endpoint = source_local_endpoint(scene->source);
    const int ticks = peek(&scene->captured_ticks);
    const struct instant now = {(double)ticks * TICK / RATE, 0};
    local_endpoint_service(endpoint, now, &scene->outbox);
    endpoint->receive(endpoint, &(struct message){.kind = MESSAGE_SINK_PING, .from_id = SINK.id},
                      &SINK.address, now, &scene->outbox);
    outbox_flush(&scene->outbox);
    publish(&scene->served_ticks, ticks);
}

static void *run_network(void *argument)
{
    struct scene *scene = argument;
    for (; peek(&scene->captured_ticks) < TICKS; pause_briefly()) serve(scene);
    return NULL;
}

static void configure(struct source *source, int choice)
{
    struct source_settings settings = SOURCE_DEFAULTS;
    settings.queue_ms = 100 * (choice % 4); /* three sizes of queue */
    settings.dll_bandwidth_hz = 0.01 * (1 + choice % 3);
    settings.gated = choice % 5 == 0;
    settings.gate_threshold_db = -40 - choice % 7; /* the input is always louder */
    source_configure(source, &settings);
}

static void change_other_sink(struct source *source, int choice)
{
    const struct endpoint other = {{.ip = {[15] = 1}, .port = 9001}, 2};
    const struct address path = {.ip = {[15] = 1}, .port = 9002};
    struct endpoint listed[MAX_FAR_ENDS];
    switch (choice % 9) {
    case 0: source_add_sink(source, &other, true); break;
    case 1: source_remove_sink(source, &other); break;
    case 2: source_set_sink_active(source, &other, choice % 2); break;
    case 3: source_set_sink_onset(source, &other, choice % 5); break;
    case 4: source_add_path(source, &other, &path); break;
    case 5: source_remove_path(source, &other, &path); break;
    case 6: source_answer_invite(source, &other, true); break;
    case 7: source_answer_uninvite(source, &other, true); break;
    default: source_list_sinks(source, listed);
    }
}

static void make_control_call(struct scene *scene, uint64_t *random)
{
    struct source *source = scene->source;
    const int choice = random_int31(random);
    const struct format format = pcm_format(1, RATE, LONGEST_BLOCK >> choice % 4, PCM_FLOAT32);
    const struct typed_data content = {DATA_RAW, 3, (const uint8_t *)"cue"};
    switch (random_int31(random) % (scene->starts_and_stops ? 14 : 12)) {
    case 0:
    case 1: configure(source, choice); break;
    case 2: source_set_format(source, &format); break;
    case 3: source_reset(source); break;
    case 4: source_tune(source, (struct encoder_tuning){0}); break;
    case 5: scene->cues_posted += source_send_cue(source, choice % TICK, 0, &content); break;
    case 6:
        source_request_stats(source);
        source_request_status(source, (struct host_state){true, 1, 0});
        break;
    case 7:
        for (struct event *event; source_has_events(source) && (event = source_take_event(source));
             free(event))
            scene->events_taken++;
        break;
    case 8: source_measured_rate_hz(source), source_captured_frames(source); break;
    case 12: source_start(source, TICK / 2, &content); break;
    case 13: source_stop(source, TICK / 2); break;
    default: change_other_sink(source, choice);
    }
}

/* It ends early, so that the last cue still finds audio. */
static void *run_control(void *argument)
{
    struct scene *scene = argument;
    uint64_t random = 1;
    for (int calls = 0; calls < TICKS - 4 * LEAD_TICKS; pause_briefly()) {
        if (calls > peek(&scene->captured_ticks)) continue;
        make_control_call(scene, &random);
        publish(&scene->control_calls, ++calls);
    }
    publish(&scene->control_calls, TICKS);
    return NULL;
}

static void capture_tick(struct scene *scene, bool is_filled_in)
{
    const int tick = peek(&scene->captured_ticks);
    float samples[TICK];
    for (int i = 0; i < TICK; i++)
        samples[i] = is_filled_in ? input_at((int64_t)tick * TICK + i) : NOT_FILLED_IN;
    source_capture(scene->source, (struct planes){samples, TICK}, TICK, (tick + 1.0) * TICK / RATE);
    source_has_events(scene->source);
    publish(&scene->captured_ticks, tick + 1);
}

static void run_threads(struct scene *scene)
{
    pthread_t network, control;
    assert_int_equal(pthread_create(&network, NULL, run_network, scene), 0);
    assert_int_equal(pthread_create(&control, NULL, run_control, scene), 0);
    for (int tick = 0; tick < TICKS; tick++) {
        const bool does_not_ask = tick % 16 == 0;
        const bool is_filled_in = does_not_ask || source_wants_audio(scene->source);
        do pause_briefly();
        while (tick >
               LEAD_TICKS + min_int(peek(&scene->served_ticks), peek(&scene->control_calls)));
        capture_tick(scene, is_filled_in);
    }
    pthread_join(network, NULL);
    pthread_join(control, NULL);
    serve(scene);
    assert_int_equal(source_captured_frames(scene->source), FRAMES);
    assert_int_equal(scene->bad_packets, 0);
    assert_true(scene->stream_count > 50 && scene->events_taken > 100);
}

static struct scene *scene_create(void)
{
    struct scene *scene = must_calloc(sizeof *scene);
    const struct format format = pcm_format(1, RATE, TICK, PCM_FLOAT32);
    scene->source = source_create(&format, 1);
    scene->outbox.deliver = take_packets;
    scene->outbox.owner = scene;
    assert_true(source_prepare(scene->source, RATE, 1, TICK));
    assert_null(source_add_sink(scene->source, &SINK, true));
    serve(scene);
    return scene;
}

static void scene_destroy(struct scene *scene)
{
    source_destroy(scene->source);
    free(scene);
}

TEST(no_frame_or_cue_is_lost_whatever_the_control_thread_changes)
{
    struct scene *scene = scene_create();
    source_start(scene->source, 0, NULL);
    run_threads(scene);
    for (int frame = 0; frame < FRAMES - LONGEST_BLOCK; frame++)
        assert_near(scene->sum[frame], input_at(frame), 1e-6);
    assert_true(scene->cues_posted > 100);
    assert_int_equal(scene->cues_sent, scene->cues_posted);
    scene_destroy(scene);
}

TEST(starts_and_stops_from_another_thread_send_only_real_input_at_its_place)
{
    struct scene *scene = scene_create();
    scene->starts_and_stops = true;
    run_threads(scene);
    int exact = 0, silent = 0;
    for (int frame = 0; frame < FRAMES; frame++) {
        assert_between(scene->sum[frame], 0, input_at(frame) + 1e-6);
        exact += fabsf(scene->sum[frame] - input_at(frame)) < 1e-6F;
        silent += scene->sum[frame] == 0;
    }
    assert_true(exact > FRAMES / 8 && silent > FRAMES / 8);
    scene_destroy(scene);
}

TEST(a_start_between_the_question_and_the_capture_begins_with_the_next_capture)
{
    struct scene *scene = scene_create();
    assert_false(source_wants_audio(scene->source));
    source_start(scene->source, 0, NULL);
    capture_tick(scene, false);
    capture_tick(scene, true);
    serve(scene);
    assert_int_equal(scene->bad_packets, 0);
    for (int frame = 0; frame < 2 * TICK; frame++)
        assert_near(scene->sum[frame], frame < TICK ? 0 : input_at(frame), 0);
    scene_destroy(scene);
}

RUN_TESTS(
    cmocka_unit_test(no_frame_or_cue_is_lost_whatever_the_control_thread_changes),
    cmocka_unit_test(starts_and_stops_from_another_thread_send_only_real_input_at_its_place),
    cmocka_unit_test(a_start_between_the_question_and_the_capture_begins_with_the_next_capture))
