#include "stream/source/network/resender.h"

#include "base/numbers.h"
#include "stream/source/network/fanout.h"

#include <stdlib.h>
#include <string.h>

/* A request that arrives within a round trip of a packet has *crossed* it: it left before that
 * packet could be there, so it is not answered. Somewhat less than the round trip is used, since
 * that varies, and far less for an urgent request, which is the sink's last chance. */
static const double CROSSING_ROUND_TRIPS = 0.75, URGENT_CROSSING_FACTOR = 0.125;

static const double UNKNOWN_CROSSING_SECONDS = 0.005;   /* until the round trip is measured */
static const double MIN_CROSSING_SECONDS = 0.001;       /* merges duplicates where that is near 0 */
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
    struct source_context *context;
    struct send_stream *stream;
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

static double crossing_seconds(const struct answer *answer, enum resend_kind kind)
{
    const double own = answer->listener->round_trip.seconds;
    const double urgency = kind == RESEND_BLOCKS_URGENTLY ? URGENT_CROSSING_FACTOR : 1;
    if (answer->target->endpoint.address.is_group)
        return urgency *
               greater(target_round_trip_seconds(answer->target), MIN_GROUP_CROSSING_SECONDS);
    if (!round_trip_is_known(&answer->listener->round_trip))
        return urgency * UNKNOWN_CROSSING_SECONDS;
    return urgency * greater(CROSSING_ROUND_TRIPS * own, MIN_CROSSING_SECONDS);
}

/* A request may itself be old, so only a long run of such blocks is worth reporting. */
static void report_if_too_old(const struct answer *answer, int32_t seq)
{
    const struct send_stream *stream = answer->stream;
    struct resender *resender = answer->resender;
    const double block_seconds = format_block_seconds(&stream->description.format);
    const double age = (double)(stream->next_seq - seq) * block_seconds;
    if (answer->history_seconds == 0 || age <= answer->history_seconds) return;
    if (seq < resender->old_run_first || seq > resender->old_run_last + 1)
        resender->old_run_first = resender->old_run_last = seq;
    resender->old_run_last = max_int(resender->old_run_last, seq);
    if ((resender->old_run_last - resender->old_run_first) * block_seconds >= OLD_RUN_SECONDS)
        problem_reporter_add(
            &answer->context->gateway.problems, &answer->listener->endpoint,
            "lost audio is too old to be resent: set `resend` to the sink's latency",
            answer->context->now.seconds);
}

static const struct history_entry *find_entry(const struct answer *answer, int32_t seq)
{
    const struct send_stream *stream = answer->stream;
    const struct subscription *subscription = subscription_of(stream, answer->target);
    if (seq < (answer->is_cue ? subscription->first_cue : subscription->first_seq)) return NULL;
    const struct history_entry *entry = answer->is_cue
                                            ? subscription_find_cue(stream, subscription, seq)
                                            : subscription_find_block(stream, subscription, seq);
    if (!entry && !answer->is_cue) report_if_too_old(answer, seq);
    if (!entry) return NULL;

    const double age = answer->context->now.seconds - entry->sent_at;
    const struct target *target = answer->target;
    const struct listener *listener = answer->listener;
    const double under_way =
        target->congestion.queue_seconds +
        lesser(answer->crossing_seconds, CROSSING_ROUND_TRIPS * listener->round_trip.seconds);
    const bool crossed_first_copy = !answer->is_cue && age < under_way;
    return crossed_first_copy || age >= answer->history_seconds ? NULL : entry;
}

static void answer_item(const struct answer *answer, struct resend_item item, int32_t salt)
{
    const struct history_entry *entry = find_entry(answer, item.seq);
    if (!entry) return;
    const int count = history_entry_fragment_count(entry);
    const bool wants_all = item.fragment == ALL_FRAGMENTS;
    if (!wants_all && (item.fragment < 0 || item.fragment >= count)) return;

    const double now = answer->context->now.seconds;
    struct resend_cost cost = {0};
    if (!answer->is_cue) {
        cost.audio_seconds = format_block_seconds(&answer->stream->description.format) / count;
        cost.age_seconds = now - entry->sent_at;
    }
    for (int i = wants_all ? 0 : item.fragment; i < (wants_all ? count : item.fragment + 1); i++) {
        const struct resend_key key = {answer->to->id, salt, item.seq, i, answer->is_cue};
        cost.bytes = history_entry_fragment(entry, i).size + FRAGMENT_OVERHEAD_BYTES;
        if (!resend_limiter_admit(&answer->target->limiter, key, cost, now,
                                  answer->crossing_seconds))
            continue;
        fanout_send_fragment(answer->context, answer->stream, answer->target, answer->to, entry, i,
                             NULL);
        answer->listener->resent_fragments++;
    }
}

static void answer_request(struct resender *resender, const struct resend_request *request,
                           struct source_context *context, struct send_stream *newest)
{
    struct answer answer = {.resender = resender,
                            .context = context,
                            .target = targets_find(&context->targets, &request->target),
                            .is_cue = request->kind == RESEND_CUES};
    if (!answer.target) return;
    answer.stream = send_stream_find(newest, answer.target, request->salt);
    answer.listener = target_note_listener(answer.target, &request->listener, context->now.seconds);
    if (!answer.stream || !answer.listener) return;

    /* One answer to a group serves all who lost the same packet. */
    const bool is_group = answer.target->endpoint.address.is_group;
    answer.to = is_group ? &answer.target->endpoint : &answer.listener->endpoint;
    answer.crossing_seconds = crossing_seconds(&answer, request->kind);
    answer.history_seconds = send_stream_history_seconds(context);
    for (int i = 0; i < request->count; i++) answer_item(&answer, request->items[i], request->salt);
}

void resender_answer(struct resender *resender, struct source_context *context,
                     struct send_stream *newest)
{
    for (struct link *link; (link = fifo_pop(&resender->requests)); free(link))
        answer_request(resender, (const struct resend_request *)link, context, newest);
    resender->waiting_items = 0;
}
