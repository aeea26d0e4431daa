/* What a perform routine calls neither allocates, locks, logs nor waits.
 *
 * This program's own malloc and the rest stand in for the C library's, also for libopus, and count
 * the calls made while the world's audio thread is inside the core. */
#define _GNU_SOURCE
#include "node/node.h"
#include "support/api_host.h"
#include "support/churn.h"
#include "support/meters.h"

#include <dlfcn.h>
#include <opus.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static _Thread_local int offences, writes;
static _Thread_local const char *first_offence;

static void note(const char *name)
{
    if (world_is_performing && offences++ == 0) first_offence = name;
}

/* NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */

/* dlsym() itself allocates, so the allocator is reached by glibc's other names for it. */
#define WATCH_ALLOCATOR(name, parameters, arguments)                                               \
    void *__libc_##name parameters;                                                                \
    void *name parameters                                                                          \
    {                                                                                              \
        note(#name);                                                                               \
        return __libc_##name arguments;                                                            \
    }

#define WATCH(result, name, parameters, arguments)                                                 \
    result name parameters                                                                         \
    {                                                                                              \
        note(#name);                                                                               \
        return ((result(*) parameters)dlsym(RTLD_NEXT, #name))arguments;                           \
    }

WATCH_ALLOCATOR(malloc, (size_t size), (size))
WATCH_ALLOCATOR(calloc, (size_t count, size_t size), (count, size))
WATCH_ALLOCATOR(realloc, (void *memory, size_t size), (memory, size))
WATCH(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WATCH(int, posix_memalign, (void **memory, size_t alignment, size_t size),
      (memory, alignment, size))
WATCH(int, pthread_mutex_lock, (pthread_mutex_t * mutex), (mutex))
WATCH(int, pthread_mutex_trylock, (pthread_mutex_t * mutex), (mutex))
WATCH(int, pthread_once, (pthread_once_t * once, void (*run)(void)), (once, run))
WATCH(int, nanosleep, (const struct timespec *time, struct timespec *left), (time, left))
WATCH(int, poll, (struct pollfd * watched, nfds_t count, int ms), (watched, count, ms))
WATCH(int, puts, (const char *text), (text))
WATCH(int, vfprintf, (FILE * file, const char *format, va_list list), (file, format, list))
WATCH(size_t, fwrite, (const void *bytes, size_t size, size_t count, FILE *file),
      (bytes, size, count, file))

void __libc_free(void *memory);
void free(void *memory)
{
    note("free");
    __libc_free(memory);
}

int fprintf(FILE *file, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = vfprintf(file, format, list);
    va_end(list);
    return length;
}

ssize_t __write(int file, const void *bytes, size_t size);
ssize_t write(int file, const void *bytes, size_t size)
{
    writes += world_is_performing;
    return __write(file, bytes, size);
}

/* NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */

static void expect_no_offence(int most_writes)
{
    const int counted = offences, written = writes;
    offences = writes = 0;
    if (counted > 0) fail_msg("%d forbidden calls, the first to %s", counted, first_offence);
    assert_between(written, 0, most_writes);
}

TEST(the_watch_sees_the_core_and_libopus_allocate_and_a_node_lock)
{
    struct problem problem;
    struct node *node = node_open(0, &problem);
    assert_non_null(node);
    world_is_performing = true;
    struct sink *sink = sink_create(&SINK_DEFAULTS, 48000, 1);
    const int by_core = offences;
    opus_decoder_destroy(opus_decoder_create(48000, 1, &(int){0}));
    const int by_opus = offences - by_core;
    offences = 0;
    node_attach(node, sink_local_endpoint(sink));
    world_is_performing = false;
    assert_true(by_core > 0);
    assert_int_equal(by_opus, 2);
    assert_string_equal(first_offence, "pthread_mutex_lock");
    offences = writes = 0;
    node_detach(node, sink_local_endpoint(sink));
    sink_destroy(sink);
    node_close(node);
}

TEST(streams_start_change_suffer_and_end_without_one)
{
    for (uint64_t seed = 0; seed < 6; seed++) {
        struct duo duo = duo_create((struct duo_plan){
            .seed = seed,
            .network = {.delay_ms = 3, .jitter_ms = 3, .loss = 0.1, .burst_packets = 3},
            .receiver = {.rate_hz = seed % 2 ? 44100 : 48000, .period_frames = 256},
            .format = pcm_format(CHURN_CHANNELS, 48000, 64, PCM_FLOAT32)});
        uint64_t random = seed;
        for (int i = 1; i <= 400; i++) {
            churn_source(duo.source, speaker_endpoint(duo.speaker), &random);
            churn_sink(duo.sink, mic_endpoint(duo.mic), &random);
            if (i % 50 == 0) host_xrun(i % 100 ? duo.sender : duo.receiver, i / 1e3);
            if (i % 130 == 0) host_move(duo.sender);
            world_run(duo.world, world_random(duo.world, 0, 0.06));
        }
        mic_destroy(duo.mic);
        world_run(duo.world, 12);
        expect_no_offence(0);

        const struct event_log *log = &duo.speaker->log;
        assert_between(count_events(log, EVENT_FORMAT), 5, INFINITY);
        assert_between(count_events(log, EVENT_CUE), 5, INFINITY);
        assert_between(count_events(log, EVENT_BLOCK_DROPPED), 5, INFINITY);
        assert_int_equal(count_events(log, EVENT_REMOVE), count_events(log, EVENT_ADD));
        world_destroy(duo.world);
    }
}

TEST(a_wake_up_is_at_most_one_write)
{
    struct problem problem;
    struct node *node = node_open(0, &problem);
    assert_non_null(node);
    for (int i = 0; i < 100000; i++) {
        world_is_performing = true;
        node_wake(node);
        const double now = node_seconds();
        world_is_performing = false;
        assert_true(now > 0);
        expect_no_offence(1);
    }
    node_close(node);
}

TEST(the_public_process_calls_make_none_either)
{
    struct api_host *source = api_host_create(API_SOURCE, 1), *sink = api_host_create(API_SINK, 1);
    assert_ok(aoot_source_start(source->api, 0, NULL));
    for (int round = 0; round < 4; round++) {
        /* Shorter than the calls, which then go in parts. */
        const int usual_frames = round < 2 ? API_FRAMES : API_FRAMES / 3;
        assert_ok(aoot_prepare(source->api, API_RATE_HZ, API_CHANNELS, usual_frames));
        assert_ok(aoot_prepare(sink->api, API_RATE_HZ, API_CHANNELS, usual_frames));
        source->is_interleaved = sink->is_interleaved = round % 2;
        const aoot_endpoint there = api_loopback(api_bind_anywhere(sink->api, 1), 1);
        assert_ok(aoot_source_add_sink(source->api, &there, true));
        api_hosts_run_until(api_host_plays(sink, API_LEVEL));
        assert_ok(aoot_source_remove_sink(source->api, NULL));
        api_hosts_run_until(api_host_plays(sink, 0));
    }
    assert_true(writes > 0);
    expect_no_offence((int)source->process_calls);
    api_hosts_destroy();
}

RUN_TESTS(cmocka_unit_test(the_watch_sees_the_core_and_libopus_allocate_and_a_node_lock),
          cmocka_unit_test(streams_start_change_suffer_and_end_without_one),
          cmocka_unit_test(a_wake_up_is_at_most_one_write),
          cmocka_unit_test(the_public_process_calls_make_none_either))
