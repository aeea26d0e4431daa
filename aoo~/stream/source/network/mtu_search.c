#include "stream/source/network/mtu_search.h"

#include "base/numbers.h"

/* With these a search ends within 3 s of the first loss, on a round trip of up to 0.2 s. */
static const double WATCH_SECONDS = 0.5, SUSPECT_SECONDS = 0.1, SEARCH_SECONDS = 0.02;

static const double OUTAGE_SECONDS = 0.5; /* nothing comes back: an outage, not the size */
static const double RAISE_SECONDS = 20;   /* a try of larger sizes costs 12 packets */

enum {
    SAFE_BYTES = 548, /* IPv4 promises that much, so it needs no probe */
    STEPS = 12,       /* between two sizes: 5 % of the default packet size */
    FIRST_PASSES = 4, /* before the faster search, which mere loss should not set off */
    /* If size does not matter, the odds that so many of one size come back before any of the other
     * are one in 2^20, in a search that is itself rare. */
    PROVING_PASSES = 20,
};

static void add(struct mtu_round *round, int bytes)
{
    round->probe_bytes[round->probe_count++] = bytes;
}

static int size_between(int least, int most, int step)
{
    return (most - (most - least) * step / STEPS) / 4 * 4;
}

static void watch(struct mtu_search *search, struct mtu_conditions conditions,
                  struct mtu_round *round)
{
    const bool is_limited = search->limit_bytes > 0 && search->limit_bytes < conditions.most_bytes;
    const int bytes =
        min_int(search->largest_bytes, is_limited ? search->limit_bytes : conditions.most_bytes) /
        4 * 4;
    search->largest_bytes = 0;
    if (is_limited && bytes > 0 && conditions.now >= search->raise_at) {
        search->state = MTU_RAISING;
        search->suspect_bytes = search->limit_bytes;
        search->step = 0;
    } else if (bytes > SAFE_BYTES) {
        add(round, bytes);
        search->state = MTU_WAITING;
        search->suspect_bytes = bytes;
        search->progress_at = conditions.now;
        search->due = conditions.now + conditions.answer_seconds;
    }
}

static void return_to_watching(struct mtu_search *search, double until)
{
    search->state = MTU_WATCHING;
    search->due = until;
}

/* The two take turns at going first, since a full queue favours one place. */
static void compare(struct mtu_search *search, struct mtu_conditions conditions,
                    struct mtu_round *round)
{
    if (conditions.now > search->progress_at + OUTAGE_SECONDS + conditions.answer_seconds) {
        return_to_watching(search, conditions.now + WATCH_SECONDS);
        return;
    }
    const bool is_even = search->step++ % 2 == 0;
    add(round, is_even ? search->suspect_bytes : search->passing_bytes);
    add(round, is_even ? search->passing_bytes : search->suspect_bytes);
    const int trial = size_between(LEAST_MTU_BYTES, search->suspect_bytes, search->step % STEPS);
    if (search->state == MTU_SEARCHING && trial > search->passing_bytes &&
        trial < search->suspect_bytes)
        add(round, trial);
    search->due =
        conditions.now + (search->state == MTU_SEARCHING ? SEARCH_SECONDS : SUSPECT_SECONDS);
}

static void try_larger(struct mtu_search *search, struct mtu_conditions conditions,
                       struct mtu_round *round)
{
    const int bytes = size_between(search->suspect_bytes, conditions.most_bytes, search->step++);
    if (bytes > search->limit_bytes && bytes <= conditions.most_bytes) add(round, bytes);
    search->due = conditions.now + SEARCH_SECONDS;
    search->raise_at = conditions.now + RAISE_SECONDS;
    if (search->step == STEPS) return_to_watching(search, search->due);
}

struct mtu_round mtu_search_service(struct mtu_search *search, struct mtu_conditions conditions)
{
    struct mtu_round round = {0};
    if (conditions.now < mtu_search_due(search)) return round;
    if (search->state != MTU_WATCHING && search->suspect_bytes > conditions.most_bytes)
        return_to_watching(search, conditions.now);
    switch (search->state) {
    case MTU_WATCHING: watch(search, conditions, &round); break;
    case MTU_WAITING:
        search->state = MTU_SUSPECTING;
        search->passing_bytes = LEAST_MTU_BYTES;
        search->passes = search->step = 0;
        search->progress_at = conditions.now;
        compare(search, conditions, &round);
        break;
    case MTU_SUSPECTING:
    case MTU_SEARCHING:
        if (search->passes < PROVING_PASSES) {
            compare(search, conditions, &round);
        } else { /* a large one may only be slower */
            search->state = MTU_CLOSING;
            search->due = conditions.now + conditions.answer_seconds;
        }
        break;
    case MTU_CLOSING:
        search->limit_bytes = search->passing_bytes;
        search->raise_at = conditions.now + RAISE_SECONDS;
        round.dropped_bytes = search->suspect_bytes;
        return_to_watching(search, conditions.now + WATCH_SECONDS);
        break;
    case MTU_RAISING: try_larger(search, conditions, &round); break;
    }
    return round;
}

double mtu_search_due(const struct mtu_search *search)
{
    const bool has_work = search->state != MTU_WATCHING || search->largest_bytes > SAFE_BYTES ||
                          (search->limit_bytes > 0 && search->largest_bytes > 0);
    if (!has_work) return INFINITY;
    const bool only_raises = search->state == MTU_WATCHING && search->largest_bytes <= SAFE_BYTES;
    return only_raises ? greater(search->due, search->raise_at) : search->due;
}

void mtu_search_log_probe(struct mtu_search *search, double stamp, int bytes)
{
    const unsigned index = search->probe_count++ % MTU_PROBE_LOG;
    search->probes[index].stamp = stamp;
    search->probes[index].bytes = bytes;
}

static void take_pass(struct mtu_search *search, int bytes, double now)
{
    if (search->limit_bytes > 0) search->limit_bytes = max_int(search->limit_bytes, bytes);
    if (search->state == MTU_WATCHING || search->state == MTU_RAISING) return;
    if (bytes >= search->suspect_bytes) {
        return_to_watching(search, (search->state == MTU_WAITING ? search->progress_at : now) +
                                       WATCH_SECONDS);
        return;
    }
    if (search->state == MTU_WAITING || bytes < search->passing_bytes) return;
    search->progress_at = now;
    if (bytes > search->passing_bytes) {
        if (search->state == MTU_CLOSING) return;
        search->passing_bytes = bytes;
        search->passes = 0;
    }
    if (++search->passes == FIRST_PASSES && search->state == MTU_SUSPECTING) {
        search->state = MTU_SEARCHING;
        search->step = 0;
    }
}

bool mtu_search_take_answer(struct mtu_search *search, double stamp, double now)
{
    for (unsigned i = 0; i < MTU_PROBE_LOG && i < search->probe_count; i++) {
        if (search->probes[i].stamp != stamp) continue;
        const int bytes = search->probes[i].bytes;
        search->probes[i].bytes = 0; /* duplicates and other sinks on that port prove no more */
        if (bytes > 0) take_pass(search, bytes, now);
        return true;
    }
    return false;
}
