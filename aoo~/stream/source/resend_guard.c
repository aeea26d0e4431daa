#include "stream/source/resend_guard.h"

#include "base/numbers.h"

#include <stdlib.h>

/* With what is saved up, a full link never draws 1.3 times the stream's rate for long. */
static const double RESEND_SHARE = 0.25;

/* What can be saved up, for a short outage or a note. */
static const double SAVED_SECONDS = 0.15;
static const double MIN_SAVED_BYTES = 8192;
static const double MAX_SAVED_CUE_BYTES = 262144;

/* Over the age of the oldest block asked for. Some of what is resent gets lost too. */
static const double BORROWING_FACTOR = 2;

/* A link that is too narrow draws requests more often than this, even for the longest blocks. */
static const double QUIET_SECONDS = 0.3;

enum { RECENT_RESENDS = 509 };

struct recent_resend {
    struct resend_key key;
    double sent_at;
    bool is_used;
};

void resend_guard_init(struct resend_guard *guard)
{
    *guard = (struct resend_guard){.audio_bytes = INFINITY, .cue_bytes = MIN_SAVED_BYTES};
}

void resend_guard_release(struct resend_guard *guard)
{
    free(guard->recent);
}

void resend_guard_earn(struct resend_guard *guard, size_t bytes, double seconds)
{
    const double most =
        greater((double)bytes * greater(SAVED_SECONDS / seconds, 2), MIN_SAVED_BYTES);
    guard->quiet_seconds += seconds;
    const double paid_back = guard->quiet_seconds > QUIET_SECONDS ? seconds
                             : guard->audio_bytes >= most         ? RESEND_SHARE * seconds
                                                                  : 0;
    guard->audio_bytes = lesser(guard->audio_bytes + RESEND_SHARE * (double)bytes, most);
    guard->borrowed_seconds = greater(guard->borrowed_seconds - paid_back, 0);
    if (guard->borrowed_seconds == 0 && guard->quiet_seconds > QUIET_SECONDS)
        guard->oldest_seconds = 0;
}

void resend_guard_grant(struct resend_guard *guard, size_t bytes)
{
    guard->cue_bytes = lesser(guard->cue_bytes + 2 * (double)bytes, MAX_SAVED_CUE_BYTES);
}

static bool key_equal(struct resend_key a, struct resend_key b)
{
    return a.sink_id == b.sink_id && a.salt == b.salt && a.seq == b.seq &&
           a.fragment == b.fragment && a.is_cue == b.is_cue;
}

static bool may_borrow(const struct resend_guard *guard, struct resend_cost cost)
{
    return guard->borrowed_seconds + cost.audio_seconds <=
           BORROWING_FACTOR * guard->oldest_seconds - SAVED_SECONDS;
}

bool resend_guard_admit(struct resend_guard *guard, struct resend_key key, struct resend_cost cost,
                        double now, double crossing_seconds)
{
    double *allowance = key.is_cue ? &guard->cue_bytes : &guard->audio_bytes;
    if (!key.is_cue) guard->quiet_seconds = 0;
    guard->oldest_seconds = greater(guard->oldest_seconds, cost.age_seconds);
    const bool is_covered = *allowance >= (double)cost.bytes;
    if (!is_covered && (key.is_cue || !may_borrow(guard, cost))) return false;
    if (!guard->recent) guard->recent = calloc(RECENT_RESENDS, sizeof *guard->recent);
    if (!guard->recent) return false;

    const uint64_t hash = (uint64_t)key.salt + 37 * (uint64_t)key.seq + (uint64_t)key.fragment;
    struct recent_resend *recent = &guard->recent[hash % RECENT_RESENDS];
    if (recent->is_used && key_equal(recent->key, key) && now - recent->sent_at < crossing_seconds)
        return false;
    *recent = (struct recent_resend){key, now, true};
    if (is_covered)
        *allowance -= (double)cost.bytes;
    else
        guard->borrowed_seconds += cost.audio_seconds;
    return true;
}
