/* What is behind an aoot_object, and how a control call begins and ends. The other files that have
 * aoot_ functions build on this one. */
#pragma once

#include "api/error.h"
#include "api/format.h"
#include "api/host_audio.h"
#include "api/host_names.h"
#include "api/key.h"
#include "api/rtp_receiver.h"
#include "api/rtp_sender.h"
#include "node/client_port.h"

/* Bits, so that a call can be for several. */
enum {
    KIND_SOURCE = 1,
    KIND_SINK = 2,
    KIND_CLIENT = 4,
    KIND_STREAMING = KIND_SOURCE | KIND_SINK,
    KIND_ANY = KIND_STREAMING | KIND_CLIENT,
};

struct api_source {
    struct source *engine;
    struct source_settings settings;
    struct format_request request;
    struct format format;
    enum dialect_id dialect; /* for new sinks */
    struct rtp_sender *rtp;  /* NULL until RTP is asked for */
    bool is_prepared;        /* false after a lack of memory */
    bool owes_wake;          /* taking an event may have answered an invitation */
};

struct api_sink {
    struct sink *engine;
    struct sink_settings settings;
    struct rtp_receiver *rtp; /* NULL until RTP is asked for */
    bool is_recorder;
};

struct api_client {
    struct client_port *connection; /* NULL while it is on no port */
    int port;
    int packet_bytes;
};

/* Control calls hold `lock`. The audio thread takes none: it reads `kind`, `audio` and the engine's
 * pointer, which change only while it does not run, and wakes the binding. */
struct aoot_object {
    unsigned kind;
    struct lock *lock;
    struct api_events events;
    bool is_binary;

    /* Of a source or sink. */
    int rate_hz;
    struct host_audio audio;
    struct binding binding;
    struct host_names names;
    struct pending_key key;

    /* Of the audio thread alone: from aoot_set_process_time(), for the next call. */
    bool has_process_time;
    double process_seconds;

    union {
        struct api_source source;
        struct api_sink sink;
        struct api_client client;
    };
};

/* The common part of a new object, for aoot_destroy(). NULL without memory. */
aoot_object *api_object_create(unsigned kind);

/* Begins a control call that is for these kinds. It holds the lock if, and only if, it succeeds. */
aoot_result api_enter(aoot_object *object, unsigned kinds);

/* Both end the call, and return `result`. The second is for a call that may have changed something:
 * it brings the RTP services in line, and wakes the port. */
aoot_result api_leave(aoot_object *object, aoot_result result);
aoot_result api_leave_changed(aoot_object *object, aoot_result result);

/* Copies the sinks of a source, or the sources of a sink. Returns their number. */
int api_list_far_ends(aoot_object *object, struct endpoint far_ends[MAX_FAR_ENDS]);

/* A source's RTP services, which are made when first needed. NULL, with the error set, without
 * memory. */
struct rtp_sender *api_rtp_sender(aoot_object *object);

aoot_result api_check_bound(const aoot_object *object);

/* `data` may be NULL, for none. */
aoot_result api_take_data(const aoot_data *data, size_t most_bytes, struct typed_data *content);
