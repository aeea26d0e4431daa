/* One source, as a sink's network half knows it: its path and its streams. */
#pragma once

#include "stream/sink/inflow.h"
#include "stream/sink/lateness.h"
#include "stream/sink/prober.h"
#include "stream/sink/timeline.h"

enum { FINISHED_SALTS = 32 };

struct remote {
    struct path path;
    struct prober prober;
    struct inflow *newest;
    int inflow_count;
    struct bucket new_streams;

    struct timeline timeline;
    double heard_at, data_at;
    struct lateness lateness;
    double due;

    /* So that their stragglers are not taken for a new stream. */
    int32_t finished_salts[FINISHED_SALTS];
    unsigned finished_count;

    double reported_repairs, repairs_reported_at;
    double revoice_at, revoiced_at;
};

struct remote *remote_create(struct desk *desk, const struct endpoint *endpoint);
void remote_destroy(struct remote *remote);

/* The stream that a data, cue or extent message belongs to, or NULL. */
struct inflow *remote_find_stream(const struct remote *remote, int32_t salt);
bool remote_has_finished(const struct remote *remote, int32_t salt);

/* Returns true for a format that may be of an earlier run of the source. It is not to be taken
 * until timeline_take_format() gives it back. */
bool remote_defer_format(struct remote *remote, const struct message *message);

/* Returns the stream, new or known, or NULL if it is not to be played. */
struct inflow *remote_take_format(struct remote *remote, const struct message *message);
void remote_take_part(struct remote *remote, struct inflow *inflow, const struct message *message,
                      double arrived);
void remote_take_ping(struct remote *remote, const struct endpoint *from,
                      const struct message *message);
void remote_take_check(struct remote *remote, const struct endpoint *from,
                       const struct message *message);

/* The same source now writes from another address, or under another id. */
void remote_move(struct remote *remote, const struct endpoint *endpoint);

/* Stops playing its present streams, and ignores the rest of them. */
void remote_mute(struct remote *remote);

/* Gives its streams new voices, as soon as the last ones have faded in. */
void remote_revoice(struct remote *remote);

/* Sets `due`. Returns false if the source is gone, and to be destroyed. */
bool remote_service(struct remote *remote);
