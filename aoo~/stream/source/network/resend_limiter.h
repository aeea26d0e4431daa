/* Limits what is resent to one target, so that resending cannot add to the congestion that causes
 * the loss. For the network thread.
 *
 * It is a token bucket that fills with a fraction of the bytes that the stream itself uses. An
 * outage needs more than that, but only once, and only as far back as the oldest block that is
 * asked for. So that much can be borrowed, and is paid back by audio that draws no requests. It
 * also remembers what has just been resent, to ignore requests that crossed that answer. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct resend_key {
    int32_t sink_id, salt, seq, fragment;
    bool is_cue;
};

struct resend_cost {
    size_t bytes;
    double audio_seconds, age_seconds; /* of a block's fragment; 0 for a cue's */
};

struct recent_resend;

struct resend_limiter {
    double audio_bytes, cue_bytes; /* what may be spent */
    double borrowed_seconds;       /* of audio */
    double oldest_seconds;         /* the greatest age asked for, since all was last paid back */
    double quiet_seconds;          /* of audio sent since the last request */
    struct recent_resend *recent;  /* allocated at the first resend */
};

void resend_limiter_init(struct resend_limiter *limiter);
void resend_limiter_release(struct resend_limiter *limiter);

/* `bytes` that stand for `seconds` of audio were sent for the first time. */
void resend_limiter_note_audio(struct resend_limiter *limiter, size_t bytes, double seconds);

/* Likewise for cues, which are rare and may be large: they may be sent again in full. */
void resend_limiter_note_cue(struct resend_limiter *limiter, size_t bytes);

/* Whether this fragment may be sent again now, which is then counted. It may not if it was within
 * the last `crossing_seconds`: the request left before that answer could arrive. */
bool resend_limiter_admit(struct resend_limiter *limiter, struct resend_key key,
                          struct resend_cost cost, double now, double crossing_seconds);
