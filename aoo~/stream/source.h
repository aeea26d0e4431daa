/* A source, as its host sees it: it takes audio and sends it to a list of sinks.
 *
 * Three threads work on it, and none waits for another:
 * - The audio thread calls source_wants_audio(), source_capture() and source_allow_late_input().
 * - The control thread calls all else, one call at a time, also while audio runs. Only
 *   source_create(), source_destroy() and source_prepare() must not overlap with the audio thread's
 *   calls. It may be the same thread as the audio thread.
 * - The network thread serves its local endpoint, and does the encoding and sending. Control calls
 *   leave commands for it, so wake the port after any that changes something. */
#pragma once

#include "base/planes.h"
#include "dsp/resample_filter.h"
#include "stream/event.h"
#include "stream/local_endpoint.h"
#include "stream/status.h"

/* As much as the sinks say that their latency needs, and a second for those that do not say. */
enum { HISTORY_AS_NEEDED = -1 };

struct source_settings {
    int packet_bytes;
    int redundancy;
    double history_ms; /* 0: no resending; or HISTORY_AS_NEEDED */
    double ping_ms;    /* 0: off */
    double stamp_ms;   /* 0: off */
    double queue_ms;   /* audio that may wait for the network thread, beyond the card's bursts */
    double dll_bandwidth_hz;
    enum resample_method resample_method;
    bool dynamic_resampling; /* tell sinks the measured rate, not the nominal one */
    double fec_percent;
    bool adapt;
    bool auto_invite;
    bool gated;
    double gate_threshold_db;
    double gate_hold_ms;
};

extern const struct source_settings SOURCE_DEFAULTS;

struct source;

/* It begins stopped, with SOURCE_DEFAULTS. `seed` must be unpredictable. NULL without memory. */
struct source *source_create(const struct format *format, uint64_t seed);

/* Take its local endpoint off the port first. */
void source_destroy(struct source *source);

/* While it is on no port, the host calls its `service` now and then, with a NULL outbox. */
struct local_endpoint *source_local_endpoint(struct source *source);

void source_configure(struct source *source, const struct source_settings *settings);

/* A running stream cross-fades into the new format. */
void source_set_format(struct source *source, const struct format *format);
void source_tune(struct source *source, struct encoder_tuning tuning);

/* Starts the encoder, the resampler and the clock filter afresh. */
void source_reset(struct source *source);

/* Says what source_capture() will bring; call it before that, and again on any change. The
 * channels need not be the format's: surplus ones are left out, missing ones are silent. False
 * without memory, or for a rate outside base/bounds.h; nothing is captured then. */
bool source_prepare(struct source *source, int rate_hz, int channels, int max_frames);

/* Audio thread. Whether the next source_capture() will read its input; if not, that need not be
 * filled in. The answer holds whatever the control thread does in between. */
bool source_wants_audio(struct source *source);

/* Audio thread. Call it for all audio, started or not. It neither locks, allocates nor frees.
 * Returns whether to wake the port. */
bool source_capture(struct source *source, struct planes input, int frames, double now);

/* Audio thread. From now on a pause in the calls means that the host is late, and not that it has
 * stopped: it will catch up, with the times at which the calls were due. */
void source_allow_late_input(struct source *source);

/* Whether a stream is being sent, or is kept for resending. For any thread. */
bool source_has_stream(const struct source *source);

/* All frames given to source_capture() so far, while prepared. For any thread. */
int64_t source_captured_frames(struct source *source);

double source_measured_rate_hz(const struct source *source);

/* `offset_frames` counts from the next frame to be captured. If the audio thread has passed that
 * frame by the time the call ends, it takes effect at the earliest frame that it still can. The
 * same goes for a cue. Metadata may be NULL. */
void source_start(struct source *source, int offset_frames, const struct typed_data *metadata);
void source_stop(struct source *source, int offset_frames);

/* False while stopped. */
bool source_send_cue(struct source *source, int offset_frames, int32_t channel,
                     const struct typed_data *content);

/* These return NULL, or a constant phrase that follows the sink's name: "is already listed".
 * Adding and removing queue their events at once. */
const char *source_add_sink(struct source *source, const struct endpoint *sink, bool active);
const char *source_remove_sink(struct source *source, const struct endpoint *sink);
const char *source_set_sink_active(struct source *source, const struct endpoint *sink, bool active);
const char *source_set_sink_onset(struct source *source, const struct endpoint *sink, int onset);
const char *source_answer_invite(struct source *source, const struct endpoint *sink, bool accept);
const char *source_answer_uninvite(struct source *source, const struct endpoint *sink, bool accept);
void source_remove_all_sinks(struct source *source);

/* A further route to a listed sink, which is then sent every packet by both. Their phrases follow
 * the sink's name too. */
const char *source_add_path(struct source *source, const struct endpoint *sink,
                            const struct address *path);
const char *source_remove_path(struct source *source, const struct endpoint *sink,
                               const struct address *path);

/* Copies the list. Returns its length. */
int source_list_sinks(const struct source *source, struct endpoint sinks[MAX_FAR_ENDS]);

/* The answer comes as EVENT_STATs, a moment later. */
void source_request_stats(struct source *source);

/* Likewise, as EVENT_STATUSes. */
void source_request_status(struct source *source, struct host_state host);

/* Wait-free, for the audio thread or the control thread. */
bool source_has_events(struct source *source);

/* The next event, which the caller frees, or NULL. It may answer an invitation, so wake the port
 * after it has returned any. Call it regularly, also while no audio runs. */
struct event *source_take_event(struct source *source);
