/* Objects of the public API on real ports of loopback, run on the real clock by the test's thread.
 * A test waits for what it expects, and never asserts when it comes. */
#pragma once

#include "aoo_tilde.h"
#include "support/check.h"

enum { API_RATE_HZ = 48000, API_CHANNELS = 2, API_FRAMES = 256, MAX_API_EVENTS = 8192 };

/* On every channel of a source. */
#define API_LEVEL 0.25F

#define assert_ok(call) assert_result(call, AOOT_OK, "")
#define assert_result(call, result, words)                                                         \
    api_check_result(call, result, words, #call, __FILE__, __LINE__)

/* After an error, aoot_error_message() has to hold these words. */
void api_check_result(aoot_result given, aoot_result wanted, const char *words, const char *call,
                      const char *file, int line);

double api_option(aoot_object *object, int option);
aoot_endpoint api_loopback(int port, int32_t id);

/* Binds any kind of object to a free port, and returns that. */
int api_bind_anywhere(aoot_object *object, int32_t id);

enum api_role { API_SOURCE, API_SINK, API_CLIENT };

/* An object, with all that it has told. */
struct api_host {
    aoot_object *api;
    aoot_endpoint endpoint; /* where it was bound */
    bool is_interleaved;
    float last_output[API_CHANNELS]; /* a sink's latest frame */
    long process_calls;

    /* For api_host.c. */
    enum api_role role;
    struct api_host *next;
    double began;
    int event_count;
    const aoot_event *events[MAX_API_EVENTS];
    bool is_seen[MAX_API_EVENTS];
};

/* It is bound to a free port. */
struct api_host *api_host_create(enum api_role role, int32_t id);
void api_hosts_destroy(void);

/* For every host, makes the process calls that are due, polls, and takes the events; then sleeps a
 * moment. `world_is_performing` is set during the calls that have to be real-time safe. */
void api_hosts_step(void);

/* Steps until this holds. Only a machine that has hung takes as long as the limit. */
#define api_hosts_run_until(condition)                                                             \
    for (int step_ = 0; !(condition); api_hosts_step())                                            \
        if (++step_ > 15000) fail_msg("it never came about that %s", #condition);

/* The oldest event of this type that has not been returned yet, or NULL. The host keeps it. */
const aoot_event *api_host_take(struct api_host *host, int32_t type);

/* The same, but it steps until there is one. */
const aoot_event *api_host_await(struct api_host *host, int32_t type);

/* Whether the sink's latest frame has this level on every channel. */
bool api_host_plays(const struct api_host *sink, float level);

/* How many entries aoot_list() gives. */
int api_count_listed(aoot_object *object);
