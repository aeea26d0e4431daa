#include "stream/source/network/resend_limiter.h"

#include "base/numbers.h"

#include <stdlib.h>

/* With the savings, a congested link is never sent 1.3 times the stream's rate for long. */
static const double RESEND_FRACTION = 0.25;

/* How much of the stream can be saved up, for a short outage or a note. Long blocks and thin
 * streams get at least two blocks, and several full packets. */
static const double SAVED_SECONDS = 0.15, MIN_SAVED_BLOCKS = 2, MIN_SAVED_BYTES = 8192;

/* A cue may be resent twice. What can be saved for that is four of the largest. */
static const double CUE_RESENDS = 2, MAX_SAVED_CUE_BYTES = 262144;

/* Times the age of the oldest block asked for, since some of what is resent gets lost too. */
static const double BORROWING_FACTOR = 2;

/* So long without a request shows that the loss is over: a link that is too narrow draws requests
 * more often, even for the longest blocks. */
static const double QUIET_SECONDS = 0.3;

/* A hash table of a prime size. A collision only lets one crossed request through. */
enum { RECENT_RESENDS = 509, SEQ_HASH_FACTOR = 37 };

struct recent_resend {
    struct resend_key key;
    double sent_at;
    bool is_used;
};

void resend_limiter_init(struct resend_limiter *limiter)
{
    *limiter = (struct resend_limiter){.audio_bytes = INFINITY, .cue_bytes = MIN_SAVED_BYTES};
}

void resend_limiter_release(struct resend_limiter *limiter)
{
    free(limiter->recent);
}

void resend_limiter_note_audio(struct resend_limiter *limiter, size_t bytes, double seconds)
{
    const double most = greater((double)bytes * greater(SAVED_SECONDS / seconds, MIN_SAVED_BLOCKS),
                                MIN_SAVED_BYTES);
    limiter->quiet_seconds += seconds;
    const double paid_back = limiter->quiet_seconds > QUIET_SECONDS ? seconds
                             : limiter->audio_bytes >= most         ? RESEND_FRACTION * seconds
                                                                    : 0;
    limiter->audio_bytes = lesser(limiter->audio_bytes + RESEND_FRACTION * (double)bytes, most);
    limiter->borrowed_seconds = greater(limiter->borrowed_seconds - paid_back, 0);
    if (limiter->borrowed_seconds == 0 && limiter->quiet_seconds > QUIET_SECONDS)
        limiter->oldest_seconds = 0;
}

void resend_limiter_note_cue(struct resend_limiter *limiter, size_t bytes)
{
    limiter->cue_bytes =
        lesser(limiter->cue_bytes + CUE_RESENDS * (double)bytes, MAX_SAVED_CUE_BYTES);
}

static bool key_equal(struct resend_key a, struct resend_key b)
{
    return a.sink_id == b.sink_id && a.salt == b.salt && a.seq == b.seq &&
           a.fragment == b.fragment && a.is_cue == b.is_cue;
}

static bool may_borrow(const struct resend_limiter *limiter, struct resend_cost cost)
{
    return limiter->borrowed_seconds + cost.audio_seconds <=
           BORROWING_FACTOR * limiter->oldest_seconds - SAVED_SECONDS;
}

bool resend_limiter_admit(struct resend_limiter *limiter, struct resend_key key,
                          struct resend_cost cost, double now, double crossing_seconds)
{
    double *allowance = key.is_cue ? &limiter->cue_bytes : &limiter->audio_bytes;
    if (!key.is_cue) limiter->quiet_seconds = 0;
    limiter->oldest_seconds = greater(limiter->oldest_seconds, cost.age_seconds);
    const bool is_covered = *allowance >= (double)cost.bytes;
    if (!is_covered && (key.is_cue || !may_borrow(limiter, cost))) return false;
    if (!limiter->recent) limiter->recent = calloc(RECENT_RESENDS, sizeof *limiter->recent);
    if (!limiter->recent) return false;

    const uint64_t hash =
        (uint64_t)key.salt + SEQ_HASH_FACTOR * (uint64_t)key.seq + (uint64_t)key.fragment;
    struct recent_resend *recent = &limiter->recent[hash % RECENT_RESENDS];
    if (recent->is_used && key_equal(recent->key, key) && now - recent->sent_at < crossing_seconds)
        return false;
    *recent = (struct recent_resend){key, now, true};
    if (is_covered)
        *allowance -= (double)cost.bytes;
    else
        limiter->borrowed_seconds += cost.audio_seconds;
    return true;
}
