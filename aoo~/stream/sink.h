/* A sink, as its host sees it: it receives the streams of any number of sources and mixes them.
 *
 * A sink works on three threads, of which any may be the same:
 * - The audio thread calls sink_render() and sink_allow_late_output().
 * - The control thread calls all other functions here, one at a time. They may run while
 *   sink_render() does, except for sink_create(), sink_destroy() and sink_prepare().
 * - The network thread, which is the port's, serves its local endpoint.
 *
 * No function waits for another thread. The control functions pass work to the network thread, so
 * wake the port after any that changes something. */
#pragma once

#include "base/planes.h"
#include "dsp/resample_filter.h"
#include "stream/event.h"
#include "stream/local_endpoint.h"
#include "stream/status.h"
#include "stream/take_piece.h"

enum sync_mode { SYNC_OFF, SYNC_MEASURED, SYNC_WALL_CLOCK };
enum mix_mode { MIX_SUM, MIX_AVERAGE };
enum degrade_order { DEGRADE_RESOLUTION, DEGRADE_WIDTH }; /* what a narrow path loses first */
enum { ROUTE_AS_SENT = -1 };

struct sink_settings {
    double latency_ms; /* with auto_latency, where a new source begins */
    bool auto_latency;
    double auto_least_ms, auto_most_ms;
    enum sync_mode sync;
    double offset_ms;
    double buffer_ms; /* 0: what the latency needs */
    bool resend;
    int resend_limit_blocks;
    double resend_interval_ms; /* 0: the measured round trip */
    int packet_bytes;
    double ping_ms; /* 0: off */
    double dll_bandwidth_hz;
    enum resample_method resample_method;
    bool dynamic_resampling;
    enum mix_mode mix;
    bool conceal;
    enum degrade_order degrade;
    bool reports_arrivals;
};

extern const struct sink_settings SINK_DEFAULTS;

struct sink;

/* `seed` must be unpredictable. NULL without memory. */
struct sink *sink_create(const struct sink_settings *settings, int rate_hz, uint64_t seed);

/* Take its local endpoint off the port first. */
void sink_destroy(struct sink *sink);

/* While it is on no port, the host calls its `service` now and then, with a NULL outbox. */
struct local_endpoint *sink_local_endpoint(struct sink *sink);

void sink_configure(struct sink *sink, const struct sink_settings *settings);

/* Says at what rate sink_render() will be called. False for one outside base/bounds.h; the sink
 * is silent then. */
bool sink_prepare(struct sink *sink, int rate_hz);

/* Overwrites the output with the sum of all sources. Real-time safe. */
void sink_render(struct sink *sink, struct planes output, int channels, int frames, double now);

/* Audio thread. From now on a pause of up to 10 s in the renders means that the host is late, and
 * not that it has stopped: it will catch up, with the times at which they were due. */
void sink_allow_late_output(struct sink *sink);

/* All frames rendered so far: the count that an EVENT_CUE's `frame` refers to. For any thread;
 * real-time safe. */
int64_t sink_rendered_frames(const struct sink *sink);

double sink_measured_rate_hz(const struct sink *sink);

/* These return NULL, or a constant phrase that follows the source's name: "is not a known
 * source". In the first two, a NULL source means all of them. */
const char *sink_reset(struct sink *sink, const struct endpoint *source);
const char *sink_uninvite(struct sink *sink, const struct endpoint *source);
const char *sink_invite(struct sink *sink, const struct endpoint *source,
                        const struct typed_data *metadata);

/* From 0 for an empty buffer to 1 for a full one, as it was after the last sink_render(). */
const char *sink_fill_ratio(struct sink *sink, const struct endpoint *source, double *ratio);

/* These apply from the next sink_render(), with a ramp. They are kept for a source that is yet to
 * come or comes again. */
const char *sink_set_gain(struct sink *sink, const struct endpoint *source, double gain);
const char *sink_set_route(struct sink *sink, const struct endpoint *source, int first_channel);

/* Copies the list of the sources that sink_take_event() has added. Returns its length. */
int sink_list_sources(struct sink *sink, struct endpoint sources[MAX_FAR_ENDS]);

/* The answer comes as EVENT_STATs, a moment later. */
void sink_request_stats(struct sink *sink);

/* Likewise, as EVENT_STATUSes. */
void sink_request_status(struct sink *sink, struct host_state host);

/* For any thread; real-time safe. sink_take_event() may return NULL all the same. */
bool sink_has_events(struct sink *sink);

/* The next event, which the caller frees, or NULL. Call it regularly, also while no audio runs:
 * after half a second of that, it lets go of the streams that have ended in sink_render()'s place.
 * If the events are not taken, the audio goes on and their memory stays bounded; an EVENT_PROBLEM
 * later says if any were lost. */
struct event *sink_take_event(struct sink *sink, double now);

/* Makes it record for good, and play nothing. Call it before the sink is first put on a port. Its
 * latency is then how long a lost block is waited for. With `is_exact` each track has its source's
 * rate and samples, and else the sink's rate. False without memory. */
bool sink_begin_take(struct sink *sink, bool is_exact, double now);

/* Gives the take this length, unless it has a shorter one; a negative one ends it at the next
 * sink_read_take(). Without `waits`, what is missing at the end is given up at once. False if the
 * sink does not record. */
bool sink_end_take(struct sink *sink, double seconds, bool waits);

/* Hands over what is ready. Call it as often as sink_take_event(), and before that. */
void sink_read_take(struct sink *sink, double now, take_handler *handle, void *owner);
