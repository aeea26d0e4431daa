/* Real sources and sinks on real ports, for ThreadSanitizer to watch. The test's thread is the
 * audio thread. It asserts that audio arrives, never when. */
#define _POSIX_C_SOURCE 200809L
#include "node/node.h"
#include "support/churn.h"
#include "support/meters.h"

#include <time.h>

enum { RATE = 48000, TICK = 64, PAIRS = 2, PATIENCE_TICKS = 30 * RATE / TICK };
static const float LEVEL = 0.25F;

struct pair {
    struct source *source;
    struct sink *sink;
    struct node *source_node, *sink_node;
    struct endpoint source_endpoint, sink_endpoint;
    int ticks_at_level, cues;
};

static int paths_up;

static struct endpoint attach(struct node *node, struct local_endpoint *local_endpoint, int32_t id)
{
    local_endpoint->id = id;
    assert_true(node_attach(node, local_endpoint));
    return (struct endpoint){
        {.ip = {[10] = 0xff, 0xff, 127, 0, 0, 1}, .port = (uint16_t)node_port(node)}, id};
}

static void make_source(struct pair *pair, int32_t id)
{
    const struct format format = pcm_format(CHURN_CHANNELS, RATE, TICK, PCM_FLOAT32);
    pair->source = source_create(&format, node_random_seed());
    assert_true(source_prepare(pair->source, RATE, CHURN_CHANNELS, TICK));
    pair->source_endpoint = attach(pair->source_node, source_local_endpoint(pair->source), id);
}

static void make_sink(struct pair *pair, int32_t id)
{
    pair->sink = sink_create(&SINK_DEFAULTS, RATE, node_random_seed());
    pair->sink_endpoint = attach(pair->sink_node, sink_local_endpoint(pair->sink), id);
}

static void end_source(struct pair *pair)
{
    node_detach(pair->source_node, source_local_endpoint(pair->source));
    source_destroy(pair->source);
}

static void end_sink(struct pair *pair)
{
    node_detach(pair->sink_node, sink_local_endpoint(pair->sink));
    sink_destroy(pair->sink);
}

static void tick(struct pair *pair)
{
    float samples[CHURN_CHANNELS * TICK];
    const struct planes audio = {samples, TICK};
    for (int i = 0; i < COUNT_OF(samples); i++) samples[i] = LEVEL;
    source_capture(pair->source, audio, TICK, node_seconds());
    sink_render(pair->sink, audio, CHURN_CHANNELS, TICK, node_seconds());
    bool is_at_level = true;
    for (int i = 0; i < COUNT_OF(samples); i++) {
        assert_true(isfinite(samples[i]));
        is_at_level &= fabsf(samples[i] - LEVEL) < 1e-3F;
    }
    pair->ticks_at_level += is_at_level;

    for (struct event *event;
         source_has_events(pair->source) && (event = source_take_event(pair->source)); free(event))
        paths_up += event->kind == EVENT_PATH && event->figures[0] == 1;
    for (struct event *event;
         sink_has_events(pair->sink) && (event = sink_take_event(pair->sink, node_seconds()));
         free(event))
        pair->cues += event->kind == EVENT_CUE;
    node_wake(pair->source_node);
    node_wake(pair->sink_node);
}

/* Like a sound card, it makes up for a short delay and not for a long one. */
static void tick_all(struct pair pairs[PAIRS])
{
    static double due;
    const double now = node_seconds();
    due = due < now - 0.05 ? now : due + (double)TICK / RATE;
    if (due > now) nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * (due - now))}, NULL);
    for (int i = 0; i < PAIRS; i++) tick(&pairs[i]);
}

static void expect_audio_and_cues(struct pair pairs[PAIRS])
{
    for (int i = 0; i < PAIRS; i++) pairs[i].ticks_at_level = pairs[i].cues = 0;
    for (struct pair *pair = pairs; pair < pairs + PAIRS; pair++)
        for (int ticks = 0; pair->ticks_at_level < 100 || pair->cues == 0; ticks++) {
            assert_true(ticks < PATIENCE_TICKS);
            if (ticks % 1500 == 0) {
                calm_source(pair->source, &pair->sink_endpoint);
                calm_sink(pair->sink, &pair->source_endpoint, 100);
            }
            source_send_cue(pair->source, 0, 0,
                            &(struct typed_data){DATA_RAW, 1, (const uint8_t *)""});
            tick_all(pairs);
        }
}

/* One pair sends each way between two ports. */
static void with_pairs(void (*disturb)(struct pair *pair, uint64_t *random), int ticks)
{
    struct problem problem;
    struct node *nodes[] = {node_open(0, &problem), node_open(0, &problem)};
    if (!nodes[0] || !nodes[1]) fail_msg("%s", problem.text);
    struct pair pairs[PAIRS];
    for (int i = 0; i < PAIRS; i++) {
        pairs[i] = (struct pair){.source_node = nodes[i], .sink_node = nodes[1 - i]};
        make_source(&pairs[i], i);
        make_sink(&pairs[i], i);
    }
    expect_audio_and_cues(pairs);
    uint64_t random = 1;
    for (int i = 0; i < ticks; i++) {
        disturb(&pairs[i % PAIRS], &random);
        tick_all(pairs);
    }
    expect_audio_and_cues(pairs);
    for (int i = 0; i < PAIRS; i++) {
        end_source(&pairs[i]);
        end_sink(&pairs[i]);
    }
    for (int i = 0; i < 2; i++) node_close(nodes[i]);
}

static void change_something(struct pair *pair, uint64_t *random)
{
    const int choice = random_int31(random) % 8;
    if (choice == 0) churn_source(pair->source, &pair->sink_endpoint, random);
    if (choice == 1) churn_sink(pair->sink, &pair->source_endpoint, random);
}

TEST(everything_may_change_under_traffic)
{
    with_pairs(change_something, 4000);
}

/* The second path is IPv6 loopback; if there is none, it is only ever down. */
static void change_paths(struct pair *pair, uint64_t *random)
{
    const struct endpoint *sink = &pair->sink_endpoint;
    const struct address path = {.ip = {[15] = 1}, .port = sink->address.port};
    const int choice = random_int31(random) % 64;
    if (choice < 3) source_add_path(pair->source, sink, &path);
    if (choice == 3) source_remove_path(pair->source, sink, &path);
    if (choice > 40) change_something(pair, random);
}

TEST(paths_may_come_and_go_under_traffic)
{
    with_pairs(change_paths, 3000);
    assert_true(paths_up > 0);
}

/* One pair's sources come and go, and the other's sinks; now and then one lives to play. */
static void replace_an_end(struct pair *pair, uint64_t *random)
{
    static int calls;
    (void)random;
    if (calls++ / 100 % 3 == 2) return;
    if (pair->source_endpoint.id == 0) {
        end_source(pair);
        make_source(pair, 0);
        calm_source(pair->source, &pair->sink_endpoint);
    } else {
        end_sink(pair);
        make_sink(pair, 1);
    }
}

TEST(ends_may_be_made_and_destroyed_a_thousand_times_under_traffic)
{
    with_pairs(replace_an_end, 1500);
}

RUN_TESTS(cmocka_unit_test(everything_may_change_under_traffic),
          cmocka_unit_test(paths_may_come_and_go_under_traffic),
          cmocka_unit_test(ends_may_be_made_and_destroyed_a_thousand_times_under_traffic))
