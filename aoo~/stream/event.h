/* What a source or sink has to tell its host. Events are allocated on the network thread or the
 * control thread, never on the audio thread, and the host takes and frees them on the control
 * thread. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"
#include "base/typed_data.h"
#include "time/instant.h"
#include "wire/message.h"

/* The comments list an event's figures and whatever else it holds. */
enum event_kind {
    EVENT_ADD,
    EVENT_REMOVE,
    EVENT_PING,      /* out, back, net round trip, total round trip in ms; at a source also loss */
    EVENT_STAT,      /* `text` names the one figure */
    EVENT_PATH_STAT, /* likewise, of one `path` */
    EVENT_PROBLEM,   /* `text` is a whole sentence for the user; no endpoint */
    EVENT_STATUS,    /* `cause`, and `text` as above; see status.h */

    /* Of a source. */
    EVENT_INVITE, /* `content`, if any */
    EVENT_UNINVITE,
    EVENT_FRAME_RESENT, /* count */
    EVENT_PATH,         /* 1 if `path` is up, else 0 */
    EVENT_UNPROVEN,     /* never leaves the core: an invited sink has not answered */

    /* Of a sink. */
    EVENT_FORMAT, /* `format` */
    EVENT_START,  /* `content`, if any */
    EVENT_STOP,
    EVENT_STATE,          /* an enum play_state */
    EVENT_LATENCY,        /* source, sink, buffer in ms */
    EVENT_LATENCY_NEEDED, /* the setting in ms at which this source would be in sync */
    EVENT_TIME,           /* a sample's capture and its output, in seconds since 1970 */
    EVENT_CUE,            /* channel; `content`; `frame` */
    EVENT_BLOCK_DROPPED,  /* count */
    EVENT_BLOCK_RESENT,   /* count */
    EVENT_BLOCK_XRUN,     /* count */
    EVENT_UNDERRUN,
    EVENT_OVERRUN,
    EVENT_INVITE_DECLINE,
    EVENT_INVITE_TIMEOUT,
    EVENT_UNINVITE_TIMEOUT,
    EVENT_ARRIVALS, /* `format`; `content` is ARRIVAL_FIGURES doubles for each packet */
};

enum play_state { STATE_INACTIVE, STATE_PLAYING, STATE_BUFFERING };
enum { MAX_EVENT_FIGURES = 5 };

/* Seq, fragment, its block's fragments, bytes, the position at which it could be sent, arrival. */
enum { ARRIVAL_FIGURES = 6 };

/* One allocation, with its text or content behind it: release it with free(). */
struct event {
    struct link link;
    enum event_kind kind;
    struct endpoint endpoint;
    struct address path;
    int figure_count;
    double figures[MAX_EVENT_FIGURES];
    const char *text, *cause;
    struct format format;
    struct typed_data content;
    int64_t frame; /* how many frames the sink had rendered before the cue's sample */

    /* For the core's own use. */
    double position;        /* of a cue, on its source's time line */
    uint64_t stream_serial; /* of a cue: the sink's number for its stream */
    int32_t cue_seq;
    int32_t token; /* of an invitation */
};

/* Copies the content, which may be NULL. NULL without memory. */
struct event *event_create(enum event_kind kind, const struct endpoint *endpoint,
                           const struct typed_data *content);
struct event *event_with_figures(enum event_kind kind, const struct endpoint *endpoint,
                                 const double *figures, int count);

/* The endpoint may be NULL. */
struct event *event_of_problem(const struct endpoint *endpoint, const char *reason);

/* The one-way delays go by the two wall clocks, and so are only as accurate as those agree. */
struct event *event_of_ping(const struct endpoint *endpoint, const struct ping_message *pong,
                            double their_wall_offset, struct instant now);

/* event_post() passes it to another thread, and event_push() queues it on this one. Both ignore
 * NULL. */
void event_post(struct mpsc_queue *events, struct event *event);
void event_push(struct fifo *events, struct event *event);

struct stat_figure {
    const char *name; /* a constant */
    double value;
};

void event_post_stats(struct mpsc_queue *events, const struct endpoint *endpoint,
                      const struct stat_figure *stats, int count);
void event_post_path_stats(struct mpsc_queue *events, const struct endpoint *endpoint,
                           const struct address *path, const struct stat_figure *stats, int count);
