#include "stream/source/resender.h"

#include "base/numbers.h"
#include "stream/source/delivery.h"
#include "stream/source/rendition.h"

#include <stdlib.h>
#include <string.h>

static const double UNKNOWN_CROSSING_SECONDS = 0.005;
static const double MIN_CROSSING_SECONDS = 0.001;
static const double MIN_GROUP_CROSSING_SECONDS = 0.005; /* its listeners do not all ask at once */

/* More than a few requests ask for, and less than any outage that outlasts a history. */
static const double OLD_RUN_SECONDS = 0.1;

struct resend_request {
    struct link link;
    struct endpoint target, listener;
    int32_t salt;
    enum resend_kind kind;
    int count;
    struct resend_item items[];
};

/* One request, with all that it refers to. */
struct answer {
    struct resender *resender;
    struct outflow *outflow;
    struct target *target;
    struct listener *listener;
    const struct endpoint *to;
    bool is_cue;
    double crossing_seconds, history_seconds;
};

void resender_release(struct resender *resender)
{
    fifo_free_all(&resender->requests);
}

void resender_take(struct resender *resender, const struct target *target,
                   const struct listener *listener, const struct message *message)
{
    const struct resend_message *resend = &message->resend;
    if (resender->waiting_items + resend->count > MAX_WAITING_RESENDS) return;
    const size_t item_bytes = (size_t)resend->count * sizeof *resend->items;
    struct resend_request *request = malloc(sizeof *request + item_bytes);
    if (!request) return;
    request->target = target->endpoint;
    request->listener = listener->endpoint;
    request->salt = message->salt;
    request->kind = resend->kind;
    request->count = resend->count;
    memcpy(request->items, resend->items, item_bytes);
    fifo_push(&resender->requests, &request->link);
    resender->waiting_items += resend->count;
}

struct outflow *find_stream(struct outflow *newest, const struct target *target, int32_t salt)
{
    for (struct outflow *outflow = newest; outflow; outflow = outflow->older) {
        const struct share *share = share_of(outflow, target);
        if (share && share->salt == salt) return outflow;
    }
    return NULL;
}

/* A request that arrives within a round trip of a packet left before that packet could be there. */
static double crossing_seconds(const struct answer *answer, enum resend_kind kind)
{
    const double own = answer->listener->round_trip.seconds;
    const double urgency = kind == RESEND_BLOCKS_URGENTLY ? 0.125 : 1;
    if (answer->target->endpoint.address.is_group)
        return urgency *
               greater(target_round_trip_seconds(answer->target), MIN_GROUP_CROSSING_SECONDS);
    if (!round_trip_is_known(&answer->listener->round_trip))
        return urgency * UNKNOWN_CROSSING_SECONDS;
    return urgency * greater(0.75 * own, MIN_CROSSING_SECONDS);
}

/* A request may itself be old, so only a long run of such blocks is worth a complaint. */
static void complain_if_too_old(const struct answer *answer, int32_t seq)
{
    const struct outflow *outflow = answer->outflow;
    struct resender *resender = answer->resender;
    const double block_seconds = format_block_seconds(&outflow->description.format);
    const double age = (double)(outflow->next_seq - seq) * block_seconds;
    if (answer->history_seconds == 0 || age <= answer->history_seconds) return;
    if (seq < resender->old_run_first || seq > resender->old_run_last + 1)
        resender->old_run_first = resender->old_run_last = seq;
    resender->old_run_last = max_int(resender->old_run_last, seq);
    if ((resender->old_run_last - resender->old_run_first) * block_seconds >= OLD_RUN_SECONDS)
        problem_reporter_add(
            &outflow->station->gateway.problems, &answer->listener->endpoint,
            "lost audio is too old to be resent: set `resend` to the sink's latency",
            outflow->station->now.seconds);
}

static const struct record *find_record(const struct answer *answer, int32_t seq)
{
    const struct outflow *outflow = answer->outflow;
    const struct share *share = share_of(outflow, answer->target);
    if (seq < (answer->is_cue ? share->first_cue : share->first_seq)) return NULL;
    const struct record *record = answer->is_cue ? rendition_find_cue(outflow, share, seq)
                                                 : rendition_find(outflow, share, seq);
    if (!record && !answer->is_cue) complain_if_too_old(answer, seq);
    if (!record) return NULL;

    const double age = outflow->station->now.seconds - record->sent_at;
    const double under_way =
        answer->target->congestion.queue_seconds +
        lesser(answer->crossing_seconds, 0.75 * answer->listener->round_trip.seconds);
    const bool crossed_first_copy = !answer->is_cue && age < under_way;
    return crossed_first_copy || age >= answer->history_seconds ? NULL : record;
}

static void answer_item(const struct answer *answer, struct resend_item item, int32_t salt)
{
    const struct record *record = find_record(answer, item.seq);
    if (!record) return;
    const int count = record_fragment_count(record);
    const bool wants_all = item.fragment == ALL_FRAGMENTS;
    if (!wants_all && (item.fragment < 0 || item.fragment >= count)) return;

    const double now = answer->outflow->station->now.seconds;
    struct resend_cost cost = {0};
    if (!answer->is_cue) {
        cost.audio_seconds = format_block_seconds(&answer->outflow->description.format) / count;
        cost.age_seconds = now - record->sent_at;
    }
    for (int i = wants_all ? 0 : item.fragment; i < (wants_all ? count : item.fragment + 1); i++) {
        const struct resend_key key = {answer->to->id, salt, item.seq, i, answer->is_cue};
        cost.bytes = record_fragment(record, i).size + FRAGMENT_OVERHEAD_BYTES;
        if (!resend_guard_admit(&answer->target->guard, key, cost, now, answer->crossing_seconds))
            continue;
        send_fragment(answer->outflow, answer->target, answer->to, record, i, answer->is_cue);
        answer->listener->resent_fragments++;
    }
}

static void answer_request(struct resender *resender, const struct resend_request *request,
                           struct station *station, struct outflow *newest)
{
    struct answer answer = {.resender = resender,
                            .target = targets_find(&station->targets, &request->target),
                            .is_cue = request->kind == RESEND_CUES};
    if (!answer.target) return;
    answer.outflow = find_stream(newest, answer.target, request->salt);
    answer.listener = target_hear(answer.target, &request->listener, station->now.seconds);
    if (!answer.outflow || !answer.listener) return;

    /* One answer to a group serves all who lost the same packet. */
    const bool is_group = answer.target->endpoint.address.is_group;
    answer.to = is_group ? &answer.target->endpoint : &answer.listener->endpoint;
    answer.crossing_seconds = crossing_seconds(&answer, request->kind);
    answer.history_seconds = outflow_history_seconds(station);
    for (int i = 0; i < request->count; i++) answer_item(&answer, request->items[i], request->salt);
}

void resender_answer(struct resender *resender, struct station *station, struct outflow *newest)
{
    for (struct link *link; (link = fifo_pop(&resender->requests)); free(link))
        answer_request(resender, (const struct resend_request *)link, station, newest);
    resender->waiting_items = 0;
}
