/* libaoo-tilde: audio over the network, from any machine to any other. C99 and C++.
 * Build with `pkg-config --cflags --libs aoo-tilde`. This header is the manual.
 *
 * There are three kinds of object. A *source* sends the audio that you give it to any number of
 * sinks. A *sink* gives you the sum of all sources that send to it, resampled to your sound card's
 * clock. A *client* finds other users through a rendezvous server. Each UDP port has a thread of
 * the library's own, which does the sending and receiving.
 *
 *     aoot_source_create(&source, 48000, 2, 256);     aoot_sink_create(&sink, 48000, 2, 256);
 *     aoot_source_add_sink(source, &there, true);     aoot_bind(sink, 9000, 1);
 *     aoot_source_start(source, 0, NULL);
 *     in the audio callback:
 *     aoot_source_process(source, input, frames);     aoot_sink_process(sink, output, frames);
 *     for either, every 20 ms or so:
 *     aoot_poll(object); then aoot_take_event(object) until it gives NULL
 *
 * Threads. The calls under "Audio" neither lock nor allocate. One thread at a time processes an
 * object. All other calls are *control calls*: any threads may make them, also while audio runs,
 * and they never hold up the audio. They lock and allocate, so keep them out of an audio callback.
 * A thread of the library that looks up a name or makes a key can outlast the last object, so a
 * plug-in that links the static library must stay loaded (-Wl,-z,nodelete).
 *
 * Memory. The library copies what you pass. What it returns is its own, except events.
 *
 * Texts. The sentences for the user are those of the Pd objects, and some name a Pd message as the
 * remedy. Their wording may change: go by results, event types and names.
 *
 * Compatibility. Later versions only add: functions, options, results, event types, and fields at
 * the end of aoot_event. Pass over an event of a type that you do not know. */
#ifndef AOO_TILDE_H
#define AOO_TILDE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef AOOT_API
#define AOOT_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define AOOT_VERSION "1.0.0"

/* A *frame* is one sample of every channel. A *block* is what the codec encodes at once. */
enum {
    AOOT_MAX_CHANNELS = 256,
    AOOT_MIN_RATE_HZ = 1000,
    AOOT_MAX_RATE_HZ = 384000,
    AOOT_MAX_BLOCK_FRAMES = 8192,
    AOOT_MAX_NAME_BYTES = 255, /* of a name or password, without its terminator */
    AOOT_MAX_SUBNETS = 256,
    AOOT_MAX_METADATA_BYTES = 3072,
    AOOT_MAX_CUE_BYTES = 65535,
    AOOT_MAX_PEER_MESSAGE_BYTES = 262144,
    AOOT_MAX_SDP_BYTES = 65536
};

/* Values that some calls take in place of a number. They are macros, since C++ does not let an
 * enumerator be compared with a double. */
#define AOOT_AUTO (-1)
#define AOOT_MAXIMUM (-2)
#define AOOT_KEEP (-3)

/* ---- Results ---- */

/* Errors are negative. A call that fails has changed nothing, unless it says otherwise or memory
 * has run out. */
typedef int aoot_result;
enum {
    AOOT_OK = 0,
    AOOT_PENDING = 1,            /* only from aoot_resolve() */
    AOOT_ERROR_ARGUMENT = -1,    /* NULL, out of range or malformed */
    AOOT_ERROR_KIND = -2,        /* this kind of object does not have that call or option */
    AOOT_ERROR_STATE = -3,       /* something else has to be done, or undone, first */
    AOOT_ERROR_MEMORY = -4,      /* or another resource of the system */
    AOOT_ERROR_ENDPOINT = -5,    /* it is unknown, listed already, or one too many */
    AOOT_ERROR_HOST = -6,        /* a host name cannot be found */
    AOOT_ERROR_FORMAT = -7,      /* the codec or protocol cannot carry that */
    AOOT_ERROR_NETWORK = -8,     /* a port, id, interface or multicast group cannot be had */
    AOOT_ERROR_PORT_SHARED = -9, /* another program has the port; see aoot_bind() */
    AOOT_ERROR_UNSUPPORTED = -10 /* this version or build lacks the option or feature */
};

/* A constant phrase for any result. */
AOOT_API const char *aoot_result_text(aoot_result result);

/* The cause of the last control call to fail on this thread, for the user: "cannot open UDP port
 * 9000: ...". It is valid until this thread's next control call. */
AOOT_API const char *aoot_error_message(void);

/* Of the library that runs, which may be later than AOOT_VERSION. */
AOOT_API const char *aoot_version(void);

/* The system's clock, in seconds since 1970. */
AOOT_API double aoot_wall_seconds(void);

/* The clock by which the library times audio. It never jumps, and its zero means nothing. */
AOOT_API double aoot_steady_seconds(void);

/* ---- Values. These three structs never change. Zero the fields that you do not use. ---- */

enum { AOOT_ANY_ID = -1 }; /* every sink on a port; other ids are 0 or more */

/* A source or sink somewhere. */
typedef struct aoot_endpoint {
    const char *host; /* IPv4, IPv6, multicast, broadcast, or a name: see aoot_resolve() */
    int32_t port;
    int32_t id;
    /* If `user` is not NULL, these two count in place of host and port: a peer of the client that
     * is bound to the object's port. The stream then follows that peer wherever it goes. */
    const char *group, *user;
} aoot_endpoint;

enum { AOOT_CODEC_PCM, AOOT_CODEC_OPUS, AOOT_CODEC_NULL /* no audio: only cues */ };
enum { AOOT_OPUS_AUDIO, AOOT_OPUS_VOIP, AOOT_OPUS_LOW_DELAY };

/* What a stream holds. 0 stands for the default. */
typedef struct aoot_format {
    int32_t codec;
    int32_t channels;     /* default: the source's, and 1 for the null codec */
    int32_t block_frames; /* default: 64, and 480 for Opus */
    int32_t rate_hz;      /* default: the source's, and 48000 for Opus */
    /* PCM: 2 or 3 for integers, 4 (the default) or 8 for floats. 1 is 8 bits in a protocol that
     * has them, and else 16. */
    int32_t sample_bytes;
    int32_t opus_application;
} aoot_format;

/* Numbers are big-endian arrays. Types from AOOT_DATA_USER up are yours to define. */
enum {
    AOOT_DATA_RAW,
    AOOT_DATA_TEXT,
    AOOT_DATA_OSC,
    AOOT_DATA_MIDI,
    AOOT_DATA_FUDI,
    AOOT_DATA_JSON,
    AOOT_DATA_XML,
    AOOT_DATA_FLOAT32,
    AOOT_DATA_FLOAT64,
    AOOT_DATA_INT16,
    AOOT_DATA_INT32,
    AOOT_DATA_INT64,
    AOOT_DATA_USER = 1000
};

/* Bytes that travel beside the audio. Size 0 is none. Text has no terminator. */
typedef struct aoot_data {
    int32_t type;
    size_t size;
    const void *bytes;
} aoot_data;

/* ---- Objects ---- */

typedef struct aoot_object aoot_object;

/* The numbers are those of aoot_prepare(). On failure the object is NULL. A source begins stopped,
 * with the default PCM format, or with AOOT_CODEC_NULL if it has 0 channels. */
AOOT_API aoot_result aoot_source_create(aoot_object **source, int rate_hz, int channels,
                                        int usual_frames);
AOOT_API aoot_result aoot_sink_create(aoot_object **sink, int rate_hz, int channels,
                                      int usual_frames);
AOOT_API aoot_result aoot_client_create(aoot_object **client);

/* No other call on the object may be running. Takes NULL too. A source can resend only while it
 * exists, so after aoot_source_stop() go on processing for as long as the sinks' latency. */
AOOT_API void aoot_destroy(aoot_object *object);

/* Says what the process calls of a source or sink will bring from now on; none may be running.
 * `channels` may be 0. `usual_frames` is the size of your sound card's buffer, and sizes the
 * library's own. After AOOT_ERROR_MEMORY, make no process call until this has succeeded. */
AOOT_API aoot_result aoot_prepare(aoot_object *object, int rate_hz, int channels, int usual_frames);

/* What errors and SDP files call a source or sink, in place of those two words. */
AOOT_API aoot_result aoot_set_name(aoot_object *object, const char *name);

/* ---- Audio ----
 *
 * Call these as a sound card would, in real time: the library learns the card's true rate from
 * their pace. Keep calling while a source is stopped. A call takes any number of frames, and may
 * take another each time. A source queues about 0.1 s beyond `usual_frames` for its port's thread,
 * or less in calls of under 64 frames, and loses what comes on top of that before that thread has
 * run. Full scale is 1. A sink overwrites its output. They fail only for wrong arguments, and then
 * leave aoot_error_message() alone. */

AOOT_API aoot_result aoot_source_process(aoot_object *source, const float *const *channels,
                                         int frames);
AOOT_API aoot_result aoot_source_process_interleaved(aoot_object *source, const float *samples,
                                                     int frames);
AOOT_API aoot_result aoot_sink_process(aoot_object *sink, float *const *channels, int frames);
AOOT_API aoot_result aoot_sink_process_interleaved(aoot_object *sink, float *samples, int frames);

/* For audio that no sound card paces, such as a file's: the next process call counts as made at
 * this time of aoot_steady_seconds(), or now if that is earlier. Give the time at which it was due,
 * and a late call is no dropout: the object waits up to 10 s for one, and its audio goes on without
 * a seam. To catch up, a source needs room in AOOT_OPTION_QUEUE_MS, and a sink in
 * AOOT_OPTION_BUFFER_MS. */
AOOT_API aoot_result aoot_set_process_time(aoot_object *object, double steady_seconds);

/* Whether aoot_take_event() may have something, so that an audio callback can wake your control
 * thread at once. For any thread. It does not replace regular polling, and for a client it is
 * always true. */
AOOT_API bool aoot_has_events(aoot_object *object);

/* If the calling thread has real-time priority, puts the port's thread just below it. Call it on
 * your audio thread, after aoot_bind(). Unlike the calls above it makes system calls that may take
 * a lock of the system's, so not in every callback. */
AOOT_API void aoot_match_priority(aoot_object *object);

/* ---- Options ----
 *
 * Each is marked with who has it, [so]urce, [si]nk or [c]lient, and ends with its default. A switch
 * is 0 or 1. aoot_get_range() tells the limits; a value outside them is an error. */

enum {
    /* To read only. */
    AOOT_OPTION_PORT = 1,          /* [so si c] the UDP port in use, or 0 */
    AOOT_OPTION_ID,                /* [so si] */
    AOOT_OPTION_FRAMES,            /* [so si] processed so far */
    AOOT_OPTION_MEASURED_RATE_HZ,  /* [so si] the true rate of your sound card */
    AOOT_OPTION_MALFORMED_PACKETS, /* [so si] that have come to its port */
    AOOT_OPTION_HAS_STREAM, /* [so] 1 while it sends, and then for as long as it can resend */

    AOOT_OPTION_PACKET_BYTES = 100, /* [so si c] the largest UDP payload to send; 1200 */
    AOOT_OPTION_BINARY,             /* [so si c] to AOO 2.0, its compact form and not OSC; 1 */
    AOOT_OPTION_TTL,       /* [so si] of multicast, for the whole port; AOOT_AUTO until set */
    AOOT_OPTION_DSCP,      /* [so si] the class of service, likewise */
    AOOT_OPTION_PING_MS,   /* [so si] between pings, 0 for none; 1000 */
    AOOT_OPTION_RESAMPLER, /* [so si] AOOT_RESAMPLER_SINC */
    AOOT_OPTION_DYNAMIC_RESAMPLING, /* [so si] follow the drift between sound cards; 1 */
    AOOT_OPTION_DLL_BANDWIDTH_HZ,   /* [so si] of the filter on your card's rate; 0.012 */

    AOOT_OPTION_PROTOCOL = 200, /* [so] for sinks added from now on; AOOT_PROTOCOL_AUTO */
    AOOT_OPTION_FEC_PERCENT,    /* [so] repair packets for each 100 of audio; 0 */
    AOOT_OPTION_ADAPT,          /* [so] send less to a sink whose path is too narrow; 0 */
    AOOT_OPTION_REDUNDANCY,     /* [so] how often each packet is sent; 1 */
    AOOT_OPTION_HISTORY_MS,     /* [so] kept for resending; AOOT_AUTO: as the sinks need */
    AOOT_OPTION_QUEUE_MS,       /* [so] lengthens the queue (see "Audio") if over 100; 25 */
    AOOT_OPTION_STREAM_TIME_MS, /* [so] between the sinks' AOOT_EVENT_TIME, 0 for none; 1000 */
    AOOT_OPTION_AUTO_INVITE,    /* [so] grant uninvitations, and invitations while started; 1 */
    AOOT_OPTION_GATE,           /* [so] send only while the input is loud; 0 */
    AOOT_OPTION_GATE_DB,        /* [so] that is, above this; -60 */
    AOOT_OPTION_GATE_HOLD_MS,   /* [so] and for so long afterwards; 100 */

    /* These three need an Opus format, and aoot_source_set_format() resets them. */
    AOOT_OPTION_OPUS_KBITS,      /* [so] kbit/s for all channels, or AOOT_MAXIMUM; AOOT_AUTO */
    AOOT_OPTION_OPUS_COMPLEXITY, /* [so] 0 to 10; 9 */
    AOOT_OPTION_OPUS_SIGNAL,     /* [so] AOOT_SIGNAL_AUTO */

    AOOT_OPTION_RTP_PACKET_MS,    /* [so] PCM in one RTP packet; 1 */
    AOOT_OPTION_RTP_PAYLOAD_TYPE, /* [so] 0 to 63 or 96 to 127; AOOT_AUTO */

    AOOT_OPTION_LATENCY_MS = 300,   /* [si] or AOOT_AUTO, see aoot_sink_set_auto_latency(); 25 */
    AOOT_OPTION_SYNC,               /* [si] AOOT_SYNC_OFF */
    AOOT_OPTION_OFFSET_MS,          /* [si] your output's own delay, for sync to allow for; 0 */
    AOOT_OPTION_BUFFER_MS,          /* [si] the size of its buffer, 0 for what is needed; 0 */
    AOOT_OPTION_MIX,                /* [si] AOOT_MIX_SUM */
    AOOT_OPTION_CONCEAL,            /* [si] fill gaps from the audio around them; 1 */
    AOOT_OPTION_DEGRADE,            /* [si] when a source adapts; AOOT_DEGRADE_RESOLUTION */
    AOOT_OPTION_RESEND,             /* [si] ask for lost packets; 1 */
    AOOT_OPTION_RESEND_LIMIT,       /* [si] blocks to ask for at once; 16 */
    AOOT_OPTION_RESEND_INTERVAL_MS, /* [si] between requests, 0 for the round trip; 0 */
    AOOT_OPTION_ARRIVALS,           /* [si] give AOOT_EVENT_ARRIVALS; 0 */

    /* Of one endpoint, and only to set: see aoot_set_for(). */
    AOOT_OPTION_ACTIVE = 400, /* [so] whether that sink is sent the stream */
    AOOT_OPTION_ONSET,        /* [so] the sink's channel for our first; 0 */
    AOOT_OPTION_GAIN,         /* [si] that source's factor, ramped; 1 */
    AOOT_OPTION_ROUTE         /* [si] our channel for its first; AOOT_AUTO: as it says */
};

enum { AOOT_RESAMPLER_HOLD, AOOT_RESAMPLER_LINEAR, AOOT_RESAMPLER_CUBIC, AOOT_RESAMPLER_SINC };
enum { AOOT_SIGNAL_AUTO, AOOT_SIGNAL_VOICE, AOOT_SIGNAL_MUSIC };
enum { AOOT_MIX_SUM, AOOT_MIX_AVERAGE };
enum { AOOT_DEGRADE_RESOLUTION, AOOT_DEGRADE_WIDTH }; /* it gives up bits first, or channels */

/* A sink tells the protocols apart by itself, but has to be told of RTP. */
enum {
    AOOT_PROTOCOL_AOO,
    AOOT_PROTOCOL_AUTO, /* ours, unless the sink proves to be AOO 2.0 */
    AOOT_PROTOCOL_AOO2,
    AOOT_PROTOCOL_AOO1,
    AOOT_PROTOCOL_RTP
};

/* Without sync the latency counts from a packet's arrival. With it, it counts from the capture, so
 * that all sinks with one latency play together. */
enum {
    AOOT_SYNC_OFF,
    AOOT_SYNC_MEASURED,  /* by pings */
    AOOT_SYNC_WALL_CLOCK /* by the system clocks, where PTP or NTP keeps those together */
};

AOOT_API aoot_result aoot_set(aoot_object *object, int option, double value);
AOOT_API aoot_result aoot_get(aoot_object *object, int option, double *value);

/* A sink keeps a gain or route for a source that is yet to come, or that comes again. */
AOOT_API aoot_result aoot_set_for(aoot_object *object, const aoot_endpoint *endpoint, int option,
                                  double value);

/* The numbers that an option can be set to, AOOT_AUTO and AOOT_MAXIMUM aside. */
AOOT_API aoot_result aoot_get_range(aoot_object *object, int option, double *least, double *most);

/* ---- Events ---- */

/* The comments list what an event holds: its values first. Times are in ms unless said. */
enum {
    /* `text` is for the user: always show it. A client's may have `action`, what has failed, and
     * `name`, a word for the cause. */
    AOOT_EVENT_PROBLEM = 1,
    AOOT_EVENT_HINT, /* `text`: advice for the user; nothing is wrong */

    /* Of sources and sinks. From here on, `endpoint` is the far end. */
    AOOT_EVENT_ADD = 100, /* it is on the list now */
    AOOT_EVENT_REMOVE,
    AOOT_EVENT_PING,         /* out, back, network and total round trip; at a source also the
                              * share of blocks that the sink has missed, 0 to 1 */
    AOOT_EVENT_STAT,         /* the figure that `name` names: see aoot_request_stats() */
    AOOT_EVENT_PATH_STAT,    /* the same, of one `path` */
    AOOT_EVENT_STATUS,       /* `name`, `text`, perhaps `endpoint`: see aoot_request_status() */
    AOOT_EVENT_SOURCE_FOUND, /* these four have `name`: see aoot_discover() */
    AOOT_EVENT_SOURCE_LOST,
    AOOT_EVENT_SINK_FOUND,
    AOOT_EVENT_SINK_LOST,

    /* Of a source. */
    AOOT_EVENT_INVITE = 200, /* `data` */
    AOOT_EVENT_UNINVITE,
    AOOT_EVENT_FRAGMENTS_RESENT, /* how many */
    AOOT_EVENT_PATH,             /* 1 if `path` has come up, 0 if it has gone down */

    /* Of a sink. */
    AOOT_EVENT_FORMAT = 300, /* `format` */
    AOOT_EVENT_START,        /* `data` */
    AOOT_EVENT_STOP,
    AOOT_EVENT_STATE,          /* an AOOT_STATE_ */
    AOOT_EVENT_LATENCY,        /* the source's, the sink's and the buffer's part of it */
    AOOT_EVENT_LATENCY_NEEDED, /* at which this source could play in sync */
    AOOT_EVENT_TIME,           /* a sample's capture and its output, in seconds since 1970 */
    AOOT_EVENT_CUE,            /* its channel; `data`; `frame` */
    AOOT_EVENT_BLOCKS_DROPPED, /* how many did not come in time */
    AOOT_EVENT_BLOCKS_RESENT,  /* how many came when asked for again */
    AOOT_EVENT_BLOCKS_EMPTY,   /* for how many the source had no audio */
    AOOT_EVENT_UNDERRUN,
    AOOT_EVENT_OVERRUN,
    AOOT_EVENT_INVITE_DECLINED,
    AOOT_EVENT_INVITE_TIMEOUT,
    AOOT_EVENT_UNINVITE_TIMEOUT,
    AOOT_EVENT_SAP_FOUND, /* `name`; `format`, with 0 channels if it cannot be played */
    AOOT_EVENT_SAP_LOST,  /* `name` */
    AOOT_EVENT_ARRIVALS,  /* AOOT_ARRIVAL_VALUES for each of some packets; their `format` */

    /* Of a client. */
    AOOT_EVENT_CONNECTED = 400,
    AOOT_EVENT_DISCONNECTED,
    AOOT_EVENT_GROUP_JOINED, /* these four have the group's `name`; this one also our user id */
    AOOT_EVENT_GROUP_NOT_JOINED,
    AOOT_EVENT_GROUP_LEFT, /* its peers go without events of their own */
    AOOT_EVENT_GROUP_NOT_LEFT,
    /* The `id` of a peer's endpoint is its user id, and not that of any source or sink. */
    AOOT_EVENT_PEER_HANDSHAKE, /* the server has listed it; we are trying to reach it */
    AOOT_EVENT_PEER_TIMEOUT,
    AOOT_EVENT_PEER_JOIN, /* 1 if it is reached through the server's relay, else 0 */
    AOOT_EVENT_PEER_LEAVE,
    AOOT_EVENT_PEER_PING,   /* out, back, network and total round trip */
    AOOT_EVENT_PEER_MESSAGE /* its arrival, and when it is due or 0, in seconds since 1970; `data`
                             */
};

/* With AOOT_OPTION_ARRIVALS a sink tells of every audio packet within 0.1 s, in the order in which
 * they came, also while you make no process calls. Copies and resent packets are told again; what
 * repair packets have mended is not. The two times are seconds on steady clocks that begin
 * anywhere, so their difference is the packet's delay plus a constant, and drifts. */
enum {
    AOOT_ARRIVAL_BLOCK,     /* its number in its stream */
    AOOT_ARRIVAL_FRAGMENT,  /* which of that block's packets it is, from 0 */
    AOOT_ARRIVAL_FRAGMENTS, /* how many those are; 0 for an empty block */
    AOOT_ARRIVAL_BYTES,     /* of audio */
    AOOT_ARRIVAL_READY,     /* when it could be sent, by the source's sound card */
    AOOT_ARRIVAL_TIME,      /* when it came, by this system's monotonic clock */
    AOOT_ARRIVAL_VALUES
};

enum { AOOT_STATE_INACTIVE, AOOT_STATE_PLAYING, AOOT_STATE_BUFFERING };

/* What an event does not have is 0 or NULL, but "" for `name`, `text`, `action` and a `host`.
 * Later versions may add values at the end. Names, texts and data may come from anyone on the
 * network: never use one as a path or as a format string. */
typedef struct aoot_event {
    int32_t type;
    int32_t value_count;
    const double *values;
    aoot_endpoint endpoint;
    aoot_endpoint path; /* host and port */
    const char *name, *text, *action;
    aoot_format format;
    aoot_data data;
    int64_t frame; /* AOOT_OPTION_FRAMES before the cue's sample; that has been output already */
} aoot_event;

/* Does an object's periodic work: keys, RTSP, SAP, discovery, and reporting the port's problems.
 * Call it every 20 ms or so, whether or not audio runs, and then take all events, even if you have
 * no use for them: only then are invitations granted, and do a sink's sources and a client's peers
 * become known to the other calls. Events that wait take memory; if any are lost, a problem says
 * so. */
AOOT_API void aoot_poll(aoot_object *object);

/* The next event, or NULL. It is yours, and may outlast the object, until you free it. */
AOOT_API const aoot_event *aoot_take_event(aoot_object *object);
AOOT_API void aoot_event_free(const aoot_event *event);

/* Calls `visit` for each sink of a source or source of a sink, with an AOOT_EVENT_ADD, and for each
 * peer of a client, with an AOOT_EVENT_PEER_JOIN. At a sink the event has a value: how full that
 * source's buffer is, from 0 to 1. A sink can also be asked about `only` one source; otherwise that
 * is NULL. The event is valid during the call, and `visit` may make any call but aoot_destroy(). */
AOOT_API aoot_result aoot_list(aoot_object *object, const aoot_endpoint *only,
                               void (*visit)(void *user, const aoot_event *event), void *user);

/* For a source or sink. An AOOT_EVENT_STAT follows for each figure of each far end. The manual's
 * reference lists their names under `stats`. */
AOOT_API aoot_result aoot_request_stats(aoot_object *object);

/* Asks a source or sink why it is silent. An AOOT_EVENT_STATUS follows for each cause, with a
 * sentence for the user; the reference lists their names under `status`. If you are not making
 * process calls, say so with `is_running`, and tell the user why yourself. */
AOOT_API aoot_result aoot_request_status(aoot_object *object, bool is_running);

/* ---- The network. Only aoot_bind() is for clients too. ---- */

/* Puts the object on a UDP port, which all objects of this process may share: sources and sinks by
 * their ids, and one client, whose `id` does not count. Port 0 is a free one for a source, and none
 * for the others. Either number may be AOOT_KEEP. A source or sink on no port remembers both even
 * if this fails. A client that moves leaves its server, without events.
 *
 * An object in a multicast group can share its port with another program, and then hears only its
 * groups there. So after AOOT_ERROR_PORT_SHARED, aoot_join_multicast() gets it the port. */
AOOT_API aoot_result aoot_bind(aoot_object *object, int port, int32_t id);

/* The interface for multicast, for the whole port, and for discovery: its name or one of its
 * addresses, or NULL for the system's choice. One that is not up fails, but is used once it is. */
AOOT_API aoot_result aoot_set_interface(aoot_object *object, const char *name);

/* `group` is a numeric address. Leaving NULL leaves all. */
AOOT_API aoot_result aoot_join_multicast(aoot_object *object, const char *group);
AOOT_API aoot_result aoot_leave_multicast(aoot_object *object, const char *group);

/* Makes a bound object known on the local network by this name, in UTF-8. NULL withdraws it. */
AOOT_API aoot_result aoot_announce(aoot_object *object, const char *name);

/* Asks who is announced. From this call on, or from aoot_announce(), events tell who comes and
 * goes. Nothing is sent to the local network before one of the two. */
AOOT_API aoot_result aoot_discover(aoot_object *object);

/* Encrypts all that the object sends, and ignores all that is not encrypted with this passphrase.
 * The key takes a moment to make, and the object is silent until aoot_poll() finds it ready. After
 * a failure, that for "" too, it stays silent; only after AOOT_ERROR_MEMORY may it go on as before.
 * NULL removes the key. */
AOOT_API aoot_result aoot_set_key(aoot_object *object, const char *passphrase);

/* Takes packets only from these addresses or subnets, such as "192.168.1.0/24"; with a count of 0,
 * from everyone. */
AOOT_API aoot_result aoot_allow(aoot_object *object, const char *const *subnets, int count);

/* A call that is given a host name, in an endpoint or as a path, waits until that has been looked
 * up; other calls on the object go on meanwhile. A thread that must not wait calls this first, and
 * again later for as long as it returns AOOT_PENDING. After AOOT_OK the object's other calls use
 * that address at once, however old it is. With `refresh`, an address is looked up anew if it is
 * over 10 s old and no far end has it. */
AOOT_API aoot_result aoot_resolve(aoot_object *object, const char *host, bool refresh);

/* ---- Sources ---- */

/* A running stream cross-fades into the new format. Opus takes 48000 in place of a rate that it
 * lacks, and rounds the block size down to one of its own, from 2.5 to 60 ms.
 * aoot_source_get_format() tells what is in use. */
AOOT_API aoot_result aoot_source_set_format(aoot_object *source, const aoot_format *format);
AOOT_API aoot_result aoot_source_get_format(aoot_object *source, aoot_format *format);

/* The sink need not exist yet. A source for which aoot_bind() has never been called takes a free
 * port, with id 0. Removing NULL removes all. */
AOOT_API aoot_result aoot_source_add_sink(aoot_object *source, const aoot_endpoint *sink,
                                          bool is_active);
AOOT_API aoot_result aoot_source_remove_sink(aoot_object *source, const aoot_endpoint *sink);

/* Sends a listed sink's stream to another address of that sink too, so that either route may fail
 * without the loss of a sample. */
AOOT_API aoot_result aoot_source_add_path(aoot_object *source, const aoot_endpoint *sink,
                                          const char *host, int port);
AOOT_API aoot_result aoot_source_remove_path(aoot_object *source, const aoot_endpoint *sink,
                                             const char *host, int port);

/* `offset_frames` counts from the next frame to be processed. Starts, stops and cues keep the order
 * of the calls, so none takes effect before one that was made earlier. `metadata` may be NULL. */
AOOT_API aoot_result aoot_source_start(aoot_object *source, int offset_frames,
                                       const aoot_data *metadata);
AOOT_API aoot_result aoot_source_stop(aoot_object *source, int offset_frames);

/* A *cue* is a message that the sinks get when they play this very frame. `channel` is any number
 * from 0 up, for your own use. The source has to be started. */
AOOT_API aoot_result aoot_source_send_cue(aoot_object *source, int offset_frames, int32_t channel,
                                          const aoot_data *data);

/* The answers to AOOT_EVENT_INVITE and AOOT_EVENT_UNINVITE, without AOOT_OPTION_AUTO_INVITE. */
AOOT_API aoot_result aoot_source_answer_invite(aoot_object *source, const aoot_endpoint *sink,
                                               bool accept);
AOOT_API aoot_result aoot_source_answer_uninvite(aoot_object *source, const aoot_endpoint *sink,
                                                 bool accept);

/* Starts the encoder, the resampler and the measurement of your card's rate afresh. */
AOOT_API aoot_result aoot_source_reset(aoot_object *source);

/* ---- Sinks ---- */

/* Finds the least latency that gives no gaps, within these bounds. A stall longer than `most_ms`
 * raises nothing. AOOT_AUTO for that is 1000, or `least_ms` if that is more. */
AOOT_API aoot_result aoot_sink_set_auto_latency(aoot_object *sink, double least_ms, double most_ms);

/* Asks a source to send to this sink, which has to be bound, or to stop. `metadata` may be NULL.
 * Uninviting NULL asks all that are listed. */
AOOT_API aoot_result aoot_sink_invite(aoot_object *sink, const aoot_endpoint *source,
                                      const aoot_data *metadata);
AOOT_API aoot_result aoot_sink_uninvite(aoot_object *sink, const aoot_endpoint *source);

/* Starts buffering afresh, for one source or with NULL for all. */
AOOT_API aoot_result aoot_sink_reset(aoot_object *sink, const aoot_endpoint *source);

/* ---- Recorders ----
 *
 * A recorder is a sink that plays nothing. It makes one *take*, which begins when it is created,
 * with a *track* for each source. Tracks are aligned by the time of capture, or where a source does
 * not tell that, by arrival. It needs no sound card and no process calls: poll it, and its events
 * bring the audio within 0.2 s, or 0.6 s while a source is new. Take them all, or they pile up.
 *
 * AOOT_OPTION_LATENCY_MS is how long lost audio is asked for; 5000. Meanwhile the rest of that
 * stream is held back. A source that restarts goes on in its track if it has the same id and IP
 * address. One that changes its channels or onset, or under AOOT_KEEP its rate, gets another.
 *
 * AOOT_OPTION_SYNC begins as AOOT_SYNC_MEASURED. Gains, routes, AOOT_OPTION_MIX, _CONCEAL and
 * _DYNAMIC_RESAMPLING do nothing to a take, and aoot_prepare() is AOOT_ERROR_KIND. */

/* These two have the track's number, from 1, and a count of frames as their values. `frame` is the
 * first of those, counted from the start of the take; `format` has the rate and the channels. */
enum {
    /* `data` is interleaved floats of this machine. A track begins as silence, and these are to be
     * *added* to it: they may overlap earlier ones, and need not come in order. */
    AOOT_EVENT_TRACK_AUDIO = 500,
    /* `name` is "lost" for audio that was sent and has not come, and "absent" for the time after a
     * stream has broken off. */
    AOOT_EVENT_TRACK_GAP,
    /* The length of the take in seconds, and so of each track, to the nearest frame. */
    AOOT_EVENT_TAKE_END
};

/* All tracks are resampled to `rate_hz` of the system's clock. With AOOT_KEEP none is: each has its
 * source's rate and very samples, begins in step, and then drifts as its sound card does. */
AOOT_API aoot_result aoot_recorder_create(aoot_object **recorder, int rate_hz);

/* Ends the take at this length, or with AOOT_AUTO now. A later call can only shorten it, and never
 * to less than has been delivered. With `waits`, audio that is still on its way is waited for. */
AOOT_API aoot_result aoot_recorder_end(aoot_object *recorder, double seconds, bool waits);

/* ---- RTP ----
 *
 * L16, L24 and Opus, for other programs and for AES67 gear. It cannot have a key. The name of a
 * stream has up to 127 bytes. */

/* Writes the SDP description of the stream to `sink`, or with NULL to the first sink that was added
 * under AOOT_PROTOCOL_RTP, as a string. 4096 bytes are enough. */
AOOT_API aoot_result aoot_source_get_sdp(aoot_object *source, const aoot_endpoint *sink, char *text,
                                         size_t capacity);

/* Announces the stream to that first sink by SAP, under this name. NULL withdraws it. */
AOOT_API aoot_result aoot_source_announce_sap(aoot_object *source, const char *name);

/* Serves the stream at rtsp://<this machine>:<port>/<name>. Port 0 ends that. */
AOOT_API aoot_result aoot_source_serve_rtsp(aoot_object *source, int port, const char *name);

/* A sink learns of an RTP stream in one of these four ways, each of which replaces the one before.
 * The last three move it to the stream's port, and join its multicast groups; if a group cannot be
 * joined, it has moved all the same. The last two do not wait, and report problems as events.
 *
 * The first takes what comes to the sink's own port to be of this format: PCM with 2 or 3
 * `sample_bytes`, a rate and channels, or Opus. `payload_type` may be AOOT_AUTO. A NULL format
 * ends all reception of RTP, and aoot_sink_discover_sap() too. */
AOOT_API aoot_result aoot_sink_receive_rtp(aoot_object *sink, const aoot_format *format,
                                           int payload_type);
AOOT_API aoot_result aoot_sink_receive_sdp(aoot_object *sink, const void *text, size_t size);
AOOT_API aoot_result aoot_sink_receive_sap(aoot_object *sink, const char *name);
AOOT_API aoot_result aoot_sink_receive_rtsp(aoot_object *sink, const char *url);

/* Has events tell which streams are announced by SAP, now and from now on. */
AOOT_API aoot_result aoot_sink_discover_sap(aoot_object *sink);

/* ---- Clients ----
 *
 * Bind a client to the port of the sources and sinks that are to reach its peers. These calls do
 * not wait: events tell what has come of them. After any failure the client connects and joins
 * again by itself. A password may be NULL. */

AOOT_API aoot_result aoot_client_connect(aoot_object *client, const char *host, int port,
                                         const char *password);
AOOT_API aoot_result aoot_client_disconnect(aoot_object *client);

AOOT_API aoot_result aoot_client_join(aoot_object *client, const char *group,
                                      const char *group_password, const char *user,
                                      const char *user_password);
AOOT_API aoot_result aoot_client_leave(aoot_object *client, const char *group);

enum {
    AOOT_SEND_RELIABLY = 1, /* repeat it until it has come, and keep the order */
    AOOT_SEND_MUST_FIND = 2 /* an AOOT_EVENT_PROBLEM if there is no such group or user */
};

/* To one peer, or with a NULL `user` to a group, or with a NULL `group` to all. `due_seconds`,
 * since 1970 or 0 for none, is passed on for the peers to act on. */
AOOT_API aoot_result aoot_client_send(aoot_object *client, const char *group, const char *user,
                                      const aoot_data *data, double due_seconds, unsigned flags);

#ifdef __cplusplus
}
#endif

#endif
