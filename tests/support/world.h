/* Hosts, sound cards and a network in virtual time, for testing sources against sinks.
 *
 *     struct duo duo = duo_create((struct duo_plan){.network = {.delay_ms = 5, .loss = 0.02}});
 *     world_run(duo.world, 3);
 *     assert_between(damaged_ms(duo.speaker, 1, 3), 0, 0);
 *     world_destroy(duo.world);
 *
 * Times are true seconds since the world began, which no host can read. A zero in a plan stands
 * for the default. Between two runs a test may call anything in stream/source.h and stream/sink.h,
 * and change any field above a "The world's own" line. The same seed gives the same run. */
#pragma once

#include "stream/demux.h"
#include "stream/sink.h"
#include "stream/source.h"
#include "support/network.h"
#include "support/signals.h"

enum { MAX_HOSTS = 16, WORLD_PORT = 9000 };
#define WORLD_EPOCH 1.7e9 /* what a true wall clock reads when the world begins */

struct host_plan {
    double clock_offset, clock_ppm; /* of the monotonic clock; by default it begins anywhere */
    double wall_error;              /* seconds */

    int rate_hz;       /* 48000 */
    int period_frames; /* the device buffer, computed in one burst; 64 */
    int tick_frames;   /* 64 */

    /* Uneven calls: this many frames and `tick_frames` in turn, or any number up to `tick_frames`.
     * Unless the period is longer than the tick, each call is then a callback of its own. */
    int other_tick_frames;
    bool has_random_ticks;

    double card_ppm;  /* change it with host_set_card_ppm() */
    double jitter_ms; /* a callback is up to this late */
    bool is_ipv6;
};

struct host {
    struct host_plan plan; /* change the rate and the tick with host_set_card() */
    struct address address;
    struct address group; /* the multicast group that it has joined, if any */
    bool is_dsp_off;

    /* The world's own. */
    struct world *world;
    int index;
    struct demux demux;
    struct outbox outbox;
    struct mic *mics;
    struct speaker *speakers;
    int64_t frame;                 /* the next to be computed; lost frames count too */
    int64_t base_frame, end_frame; /* where the rate was set; where the next callback ends */
    int next_tick_frames;
    double base_seconds, callback_at, service_at;
    double audio_held_until, network_held_until, asleep_until;
    long services, spins; /* a spin is a service that asked to be called again in the past */
};

struct logged_event {
    double seconds; /* when it was taken; for a cue, when its sample sounds */
    struct event *event;
};

struct event_log {
    struct logged_event *entries;
    int count, capacity;
};

/* A source with the signal that it captures. */
struct mic {
    struct source *source;
    struct source_settings settings; /* a copy to change and hand to source_configure() */
    struct signal signal;
    int channels;

    /* The world's own. */
    struct host *host;
    struct mic *next;
    struct event_log log;
};

/* A sink with all that it has played. Frames that the card lost are recorded as silence. */
struct speaker {
    struct sink *sink;
    struct sink_settings settings; /* a copy to change and hand to sink_configure() */
    bool is_recording;

    /* The world's own. */
    struct host *host;
    struct speaker *next;
    struct event_log log;
    int channels;
    int64_t frames, capacity;
    float *samples;  /* interleaved */
    double *seconds; /* of each frame */
};

struct world {
    struct network network;

    /* The world's own. */
    double now;
    uint64_t random;
    struct host *hosts[MAX_HOSTS];
    int host_count, address_count;
    struct route routes[MAX_HOSTS][MAX_HOSTS];
};

/* Every route begins with these conditions. */
struct world *world_create(uint64_t seed, struct conditions conditions);
void world_destroy(struct world *world);
void world_run(struct world *world, double seconds);
void world_run_until(struct world *world, double seconds);

/* From `least` up to but not including `most`. */
double world_random(struct world *world, double least, double most);

/* 239.0.0.1, or ff15::1. */
struct address world_group(bool is_ipv6);

struct host *host_create(struct world *world, struct host_plan plan);
void host_set_card(struct host *host, int rate_hz, int tick_frames);

/* From the next frame on. The hosts' objects are not told, and no frame is lost. */
void host_set_card_ppm(struct host *host, double ppm);

double host_frame_seconds(const struct host *host, int64_t frame);
struct instant host_now(const struct host *host);

/* The card loses this much audio. */
void host_xrun(struct host *host, double seconds);

/* The thread is held up, and then catches up; nothing is lost. */
void host_stall_audio(struct host *host, double seconds);
void host_stall_network(struct host *host, double seconds);

/* Audio and packets are lost, and the monotonic clock stands still. */
void host_sleep(struct host *host, double seconds);

/* It gets a new address; what is sent to the old one is lost. */
void host_move(struct host *host);

/* Stopped, with no sinks, and with as many inputs as the format has channels. */
struct mic *mic_create(struct host *host, int32_t id, struct format format, struct signal signal);
void mic_destroy(struct mic *mic);
void mic_add(struct mic *mic, const struct speaker *speaker);

struct speaker *speaker_create(struct host *host, int32_t id, int channels,
                               struct sink_settings settings);
void speaker_destroy(struct speaker *speaker);

/* Empties its recording. */
void speaker_forget(struct speaker *speaker);

/* These point to one of several static copies, so that they can be passed on at once. */
const struct endpoint *mic_endpoint(const struct mic *mic);
const struct endpoint *speaker_endpoint(const struct speaker *speaker);

struct format pcm_format(int channels, int rate_hz, int block_frames, enum pcm_encoding encoding);
struct format opus_format(int channels, int block_frames);
struct sink_settings with_latency(double latency_ms);

/* The usual scene: a mic on one host, listing a speaker on another. */
struct duo_plan {
    uint64_t seed;
    struct conditions network;
    struct host_plan sender, receiver;
    struct format format; /* float PCM in blocks of 64, with the probe's three channels */
    struct signal signal; /* the probe */
    int outlets;          /* as many as the format has channels */
    double latency_ms;    /* 25 */
    enum sync_mode sync;
    bool auto_latency;
    bool is_exact;   /* no dynamic resampling */
    bool is_stopped; /* else it starts at once */
};

struct duo {
    struct world *world;
    struct host *sender, *receiver;
    struct mic *mic;
    struct speaker *speaker;
    struct source *source;
    struct sink *sink;
    struct route *out, *back;
};

struct duo duo_create(struct duo_plan plan);

/* True while a host is inside one of the core's functions that must be real-time safe. */
extern _Thread_local volatile bool world_is_performing;

/* Between the world's files. */
void host_call_back(struct host *host);
void host_plan_callback(struct host *host);
