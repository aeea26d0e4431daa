#include "stream/source/network/target.h"

#include "base/numbers.h"

#include <stdlib.h>

/* For one listener and path: enough for the 40 pings a second of sync, and the formats of some lost
 * notes. */
static const double ANSWERS_PER_SECOND = 80, ANSWER_BURST = 16;

/* For a whole target, however many listeners are forged: enough for a full group to ask. */
static const double FORMATS_PER_SECOND = MAX_FAR_ENDS, FORMAT_BURST = 2 * MAX_FAR_ENDS;

struct target *targets_find(const struct targets *targets, const struct endpoint *endpoint)
{
    for (int i = 0; i < targets->slot_count; i++)
        if (targets->slots[i] && endpoint_equal(&targets->slots[i]->endpoint, endpoint))
            return targets->slots[i];
    return NULL;
}

struct target *targets_add(struct targets *targets, const struct endpoint *endpoint)
{
    int slot = 0;
    while (slot < MAX_FAR_ENDS && targets->slots[slot]) slot++;
    struct target *target = slot < MAX_FAR_ENDS ? calloc(1, sizeof *target) : NULL;
    if (!target) return NULL;
    target->endpoint = *endpoint;
    target->slot = slot;
    resend_limiter_init(&target->limiter);
    congestion_init(&target->congestion);
    targets->slots[slot] = target;
    targets->slot_count = max_int(targets->slot_count, slot + 1);
    return target;
}

void targets_remove(struct targets *targets, struct target *target)
{
    targets->slots[target->slot] = NULL;
    while (targets->slot_count > 0 && !targets->slots[targets->slot_count - 1])
        targets->slot_count--;
    resend_limiter_release(&target->limiter);
    free(target->listeners);
    free(target->recent_requests);
    free(target);
}

static int match_groups(const struct targets *targets, const struct endpoint *from,
                        bool is_on_any_port, struct target *found[MAX_FAR_ENDS])
{
    int count = 0;
    for (int i = 0; i < targets->slot_count; i++) {
        const struct endpoint *listed = targets->slots[i] ? &targets->slots[i]->endpoint : NULL;
        if (listed && listed->address.is_group &&
            (is_on_any_port ? address_is_multicast(&listed->address)
                            : listed->address.port == from->address.port) &&
            address_is_ipv4(&listed->address) == address_is_ipv4(&from->address) &&
            (listed->id == from->id || listed->id == ANY_ID))
            found[count++] = targets->slots[i];
    }
    return count;
}

int targets_match(const struct targets *targets, const struct endpoint *from,
                  struct target *found[MAX_FAR_ENDS])
{
    found[0] = targets_find(targets, from);
    if (!found[0]) found[0] = targets_find(targets, &(struct endpoint){from->address, ANY_ID});
    if (found[0]) return 1;
    const int count = match_groups(targets, from, false, found);
    return count > 0 ? count : match_groups(targets, from, true, found);
}

struct listener *target_note_listener(struct target *target, const struct endpoint *from,
                                      double now)
{
    int index = 0;
    while (index < target->listener_count &&
           !endpoint_equal(&target->listeners[index].endpoint, from))
        index++;
    if (index == target->listener_count) {
        if (index == MAX_FAR_ENDS) return NULL;
        struct listener *grown = realloc(target->listeners, (size_t)(index + 1) * sizeof *grown);
        if (!grown) return NULL;
        grown[target->listener_count++] = (struct listener){0};
        target->listeners = grown;
    }
    struct listener *listener = &target->listeners[index];
    listener->endpoint = *from;
    listener->heard_at = now;
    return listener;
}

void target_forget_silent(struct target *target, double since)
{
    int kept = 0;
    target->knows_additions = false;
    for (int i = 0; i < target->listener_count; i++) {
        struct listener *listener = &target->listeners[i];
        if (listener->heard_at < since) continue;
        if (listener->addition_heard_at < since) listener->knows_additions = false;
        target->knows_additions |= listener->knows_additions;
        target->listeners[kept++] = *listener;
    }
    target->listener_count = kept;
}

bool target_may_answer(struct target *target, struct listener *listener, bool is_format, double now)
{
    const int paths = 1 + __builtin_popcount(target->added_paths);
    return bucket_take(&listener->answers, now, paths * ANSWERS_PER_SECOND, paths * ANSWER_BURST) &&
           (!is_format || bucket_take(&target->formats, now, FORMATS_PER_SECOND, FORMAT_BURST));
}

double target_round_trip_seconds(const struct target *target)
{
    double longest = 0;
    for (int i = 0; i < target->listener_count; i++)
        longest = greater(longest, target->listeners[i].round_trip.seconds);
    return longest;
}
