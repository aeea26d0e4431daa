/* The public API under ThreadSanitizer: a source and a sink on loopback, each with an audio thread,
 * while two control threads make every kind of call on both. It asserts that audio arrives, never
 * when. cmocka is not for other threads, so those only count what goes wrong. */
#include "os/clock.h"
#include "os/thread.h"
#include "support/api_host.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>

/* A low rate, so that the audio keeps up under the sanitizer on a busy machine. */
enum { RATE_HZ = 8000, FRAMES = 64 };
enum { PORTS = 2, CONTROL_THREADS = 2, ROUNDS = 100 };
enum { ID, LATER_ID, HOLDER_ID, RTCP_HOLDER_ID };

static aoot_object *source, *sink, *client;
static int source_ports[PORTS], sink_ports[PORTS];
static atomic_bool is_ending;
static atomic_int mistakes, calls_at_level, events_taken, rounds_done;

static struct thread *start(void (*run)(void *), void *argument)
{
    struct thread *thread = NULL;
    assert_int_equal(
        thread_start((struct thread_config){"test", THREAD_BACKGROUND, run, argument}, &thread), 0);
    return thread;
}

static void run_audio(void *object)
{
    const double began = clock_seconds();
    float samples[2 * API_CHANNELS * FRAMES];
    for (int call = 0, done = 0; !is_ending; call++) {
        const int frames = 1 + call * 97 % (2 * FRAMES);
        float *const channels[API_CHANNELS] = {samples + frames, samples};
        done += frames;
        clock_sleep(fmax(0, began + (double)done / RATE_HZ - clock_seconds()));
        for (int i = 0; i < API_CHANNELS * frames; i++) samples[i] = API_LEVEL;
        if (object == source && call % 2)
            mistakes += aoot_source_process_interleaved(source, samples, frames) != AOOT_OK;
        else if (object == source)
            mistakes +=
                aoot_source_process(source, (const float *const *)channels, frames) != AOOT_OK;
        else if (call % 2)
            mistakes += aoot_sink_process_interleaved(sink, samples, frames) != AOOT_OK;
        else
            mistakes += aoot_sink_process(sink, channels, frames) != AOOT_OK;
        calls_at_level += object == sink && fabsf(samples[0] - API_LEVEL) < 1e-3F;
        aoot_has_events(object);
        if (call % 16 == 0) aoot_match_priority(object);
    }
}

/* The other control thread may have done the same already, or undone what a call needs. */
static void check(aoot_result result)
{
    if (result >= 0 || result == AOOT_ERROR_ENDPOINT || result == AOOT_ERROR_STATE) return;
    mistakes++;
    (void)fprintf(stderr, "%s: %s\n", aoot_result_text(result), aoot_error_message());
}

static void take_events(aoot_object *object)
{
    aoot_poll(object);
    for (const aoot_event *event; (event = aoot_take_event(object)); aoot_event_free(event))
        events_taken++;
}

static void reset_listed(void *object, const aoot_event *listed)
{
    if (object == sink) check(aoot_sink_reset(sink, &listed->endpoint));
    if (object == source) check(aoot_set_for(source, &listed->endpoint, AOOT_OPTION_ONSET, 0));
}

static void use_either(aoot_object *object, int n)
{
    static const int READ[] = {AOOT_OPTION_PORT, AOOT_OPTION_ID, AOOT_OPTION_FRAMES,
                               AOOT_OPTION_MEASURED_RATE_HZ, AOOT_OPTION_MALFORMED_PACKETS};
    check(aoot_get(object, READ[n % 5], &(double){0}));
    check(aoot_set(object, AOOT_OPTION_PING_MS, 5 + n % 10));
    check(aoot_set(object, AOOT_OPTION_DLL_BANDWIDTH_HZ, 0.01 * (1 + n % 2)));
    check(aoot_set(object, AOOT_OPTION_PACKET_BYTES, 300 + n));
    check(aoot_set(object, AOOT_OPTION_TTL, n % 2));
    check(aoot_set(object, AOOT_OPTION_BINARY, n % 2));
    check(aoot_set_name(object, n % 2 ? "one" : "other"));
    check(aoot_allow(object, (const char *[]){"127.0.0.0/8"}, n % 2));
    check(aoot_resolve(object, "localhost", true));
    check(aoot_request_stats(object));
    check(aoot_request_status(object, true));
    if (n % 23 == 22) check(aoot_list(object, NULL, reset_listed, object));
    if (n % 29 == 28) check(aoot_set(object, AOOT_OPTION_RESAMPLER, n % 4));
    if (n % 50 == 30 || n % 50 == 33) check(aoot_set_key(object, n % 50 == 30 ? "secret" : NULL));
    take_events(object);
}

static void use_source(int n)
{
    const aoot_endpoint there = api_loopback(sink_ports[n % PORTS], ID);
    const aoot_data data = {AOOT_DATA_RAW, 3, "cue"};
    const aoot_format format = {.codec = n % 2 ? AOOT_CODEC_OPUS : AOOT_CODEC_PCM,
                                .rate_hz = RATE_HZ};
    char text[4096];
    check(aoot_set(source, AOOT_OPTION_PROTOCOL, n % 40 == 39 ? AOOT_PROTOCOL_RTP : n % 2));
    check(aoot_source_add_sink(source, &there, true));
    check(aoot_source_send_cue(source, n, 0, &data));
    check(aoot_set(source, AOOT_OPTION_FEC_PERCENT, n % 3 * 25));
    check(aoot_set(source, AOOT_OPTION_QUEUE_MS, 100 + n % 3 * 50));
    check(aoot_set(source, AOOT_OPTION_GATE, n / 8 % 2));
    check(aoot_set(source, AOOT_OPTION_OPUS_COMPLEXITY, n % 3));
    check(aoot_source_get_format(source, &(aoot_format){0}));
    check(aoot_source_get_sdp(source, NULL, text, sizeof text));
    check((n % 8 < 4 ? aoot_source_add_path : aoot_source_remove_path)(source, &there, "127.0.0.2",
                                                                       there.port));
    if (n % 19 == 18) check(aoot_source_set_format(source, &format));
    if (n % 21 == 20) check(aoot_source_remove_sink(source, n % 2 ? &there : NULL));
    if (n % 37 == 36) check(aoot_source_reset(source));
    if (n % 31 == 30) check(aoot_source_stop(source, n));
    if (n % 31 == 0) check(aoot_source_start(source, n, &data));
    if (n % 17 == 16) check(aoot_bind(source, source_ports[n / 17 % PORTS], AOOT_KEEP));
}

static void use_sink(int n)
{
    const aoot_endpoint there = api_loopback(source_ports[n % PORTS], ID);
    const aoot_format l24 = {AOOT_CODEC_PCM, API_CHANNELS, 0, RATE_HZ, 3, 0};
    check(aoot_set_for(sink, &there, AOOT_OPTION_GAIN, n % 3 ? 1 : 0.5));
    check(aoot_set_for(sink, &there, AOOT_OPTION_ROUTE, n % 5 ? AOOT_AUTO : 1));
    check(aoot_set(sink, AOOT_OPTION_MIX, n % 2));
    if (n % 13 == 12) check(aoot_set(sink, AOOT_OPTION_LATENCY_MS, 20 + n % 20));
    if (n % 26 == 25) check(aoot_sink_set_auto_latency(sink, 10, 100));
    if (n % 11 == 10) check(aoot_sink_invite(sink, &there, NULL));
    if (n % 33 == 32) check(aoot_sink_uninvite(sink, NULL));
    if (n % 10 == 9) check(aoot_sink_receive_rtp(sink, n % 20 == 9 ? &l24 : NULL, AOOT_AUTO));
    if (n % 27 == 26) check(aoot_bind(sink, 0, AOOT_KEEP));
    if (n % 27 == 0) check(aoot_bind(sink, sink_ports[n / 27 % PORTS], AOOT_KEEP));
}

/* Streams look among the peers of the client on their port, which comes and goes. */
static void use_client(int n)
{
    if (n % 9 == 0) check(aoot_bind(client, n % 2 ? source_ports[n / 18 % PORTS] : 0, 0));
    check(aoot_client_send(client, NULL, NULL, &(aoot_data){AOOT_DATA_RAW, 1, "x"}, 0, 0));
    check(aoot_list(client, NULL, reset_listed, client));
    take_events(client);
}

static void run_control(void *first_round)
{
    const int first = *(const int *)first_round;
    for (int n = first; n < first + ROUNDS; n++) {
        use_source(n);
        use_either(source, n);
        use_sink(n);
        use_either(sink, n);
        use_client(n);
        rounds_done++;
        clock_sleep(0.01);
    }
}

static bool plays_since(int calls_before)
{
    take_events(source);
    take_events(sink);
    return calls_at_level > calls_before + 10;
}

static void expect_stream(int32_t source_id)
{
    const aoot_endpoint to = api_loopback(sink_ports[0], ID);
    assert_ok(aoot_bind(source, source_ports[0], source_id));
    assert_ok(aoot_bind(sink, to.port, ID));
    assert_ok(aoot_set_key(source, NULL));
    assert_ok(aoot_set_key(sink, NULL));
    const aoot_endpoint from = api_loopback(source_ports[0], source_id);
    assert_ok(aoot_set_for(sink, &from, AOOT_OPTION_GAIN, 1));
    assert_ok(aoot_set_for(sink, &from, AOOT_OPTION_ROUTE, AOOT_AUTO));
    assert_ok(aoot_set(sink, AOOT_OPTION_MIX, AOOT_MIX_SUM));
    assert_ok(aoot_set(sink, AOOT_OPTION_LATENCY_MS, 200));
    assert_ok(aoot_set(source, AOOT_OPTION_PROTOCOL, AOOT_PROTOCOL_AOO));
    assert_ok(aoot_source_set_format(source, &(aoot_format){0}));
    assert_ok(aoot_source_remove_sink(source, NULL));
    assert_ok(aoot_source_add_sink(source, &to, true));
    assert_ok(aoot_source_start(source, 0, NULL));
    const int calls_before = calls_at_level;
    api_hosts_run_until(plays_since(calls_before));
}

/* Other objects hold a port and the next, which is for RTCP, so that no other program takes one
 * while ours have moved away. */
static int hold_port(void)
{
    aoot_object *above = api_host_create(API_SOURCE, RTCP_HOLDER_ID)->api;
    for (int tries = 0; tries < 100; tries++) {
        const int port = api_host_create(API_SOURCE, HOLDER_ID)->endpoint.port;
        if (aoot_bind(above, port + 1, AOOT_KEEP) == AOOT_OK) return port;
    }
    fail_msg("no two ports in a row are free");
    return 0;
}

TEST(two_control_threads_beside_the_audio)
{
    for (int i = 0; i < PORTS; i++) {
        source_ports[i] = hold_port();
        sink_ports[i] = hold_port();
    }
    assert_ok(aoot_source_create(&source, RATE_HZ, API_CHANNELS, FRAMES));
    assert_ok(aoot_sink_create(&sink, RATE_HZ, API_CHANNELS, FRAMES));
    assert_ok(aoot_client_create(&client));
    struct thread *audio[] = {start(run_audio, source), start(run_audio, sink)};
    expect_stream(ID);

    int first_rounds[CONTROL_THREADS] = {0, 3};
    struct thread *control[CONTROL_THREADS];
    for (int i = 0; i < CONTROL_THREADS; i++) control[i] = start(run_control, &first_rounds[i]);
    for (int i = 0; i < CONTROL_THREADS; i++) thread_join(control[i]);

    /* Under a new id, since the sink may still be uninviting the old one. */
    expect_stream(LATER_ID);
    is_ending = true;
    thread_join(audio[0]);
    thread_join(audio[1]);
    assert_int_equal(mistakes, 0);
    assert_int_equal(rounds_done, CONTROL_THREADS * ROUNDS);
    assert_between(events_taken, ROUNDS, INFINITY);
    aoot_destroy(source);
    aoot_destroy(sink);
    aoot_destroy(client);
    api_hosts_destroy();
}

static atomic_int ids_stolen;

/* Each of two objects on a port keeps asking for the other's id. */
static void ask_for_other_id(void *host)
{
    const struct api_host *self = host;
    for (int i = 0; i < 1000; i++)
        ids_stolen += aoot_bind(self->api, AOOT_KEEP, 1 - self->endpoint.id) == AOOT_OK;
}

TEST(an_object_keeps_its_id_through_a_bind_that_fails)
{
    struct api_host *one = api_host_create(API_SINK, 0), *other = api_host_create(API_SINK, 1);
    assert_ok(aoot_bind(other->api, one->endpoint.port, AOOT_KEEP));
    struct thread *thread = start(ask_for_other_id, one);
    ask_for_other_id(other);
    thread_join(thread);
    assert_int_equal(ids_stolen, 0);
    api_hosts_destroy();
}

RUN_TESTS(cmocka_unit_test(two_control_threads_beside_the_audio),
          cmocka_unit_test(an_object_keeps_its_id_through_a_bind_that_fails))
