#include "stream/source/network/sender_messages.h"

#include "stream/source/network/fanout.h"
#include "stream/source/network/send_paths.h"
#include "stream/source/network/source_ping.h"

/* A smaller change of a sink's buffer is ignored: it is not worth resizing the history for. */
static const double BUFFER_CHANGE_FRACTION = 0.125;

static void describe_newest(struct sender *sender, struct target *target,
                            const struct listener *listener)
{
    struct send_stream *stream = sender->segmenter.newest;
    while (stream && !subscription_of(stream, target)) stream = stream->older;
    if (stream) fanout_describe_stream(&sender->context, stream, target, listener);
}

static void take_feedback(struct sender *sender, struct target *target, struct listener *listener,
                          const struct feedback_message *feedback)
{
    struct source_context *context = &sender->context;
    const bool has_changed = fabs(feedback->buffer_seconds - listener->buffer_seconds) >
                             BUFFER_CHANGE_FRACTION * listener->buffer_seconds;
    if (has_changed) listener->buffer_seconds = feedback->buffer_seconds;
    if (has_changed && sender->segmenter.current)
        send_stream_fit_history(context, sender->segmenter.current);
    if (source_context_feedback_seconds(context, target) > 0)
        listener->feedback_at = context->now.seconds;
    else if (target_may_answer(target, listener, true, context->now.seconds))
        describe_newest(sender, target, listener); /* the format tells it to stop giving feedback */

    /* The sinks behind one `*` share a path, so only the first one's feedback is used. */
    if (!source_context_adapts_to(context, target) || listener != target->listeners) return;
    target->reduction.gives_up_width_first = feedback->gives_up_width_first;
    congestion_take_feedback(&target->congestion, feedback, listener->round_trip.seconds,
                             context->clock.card.slope, context->now.seconds);
}

/* Returns false for a duplicate. The format is sent again when the added paths come into use, since
 * until then it has gone by the first path alone. */
static bool note_path_message(struct sender *sender, struct target *target,
                              struct listener *listener, const struct address *address,
                              const struct message *message)
{
    const bool took_paths = target->takes_paths;
    const bool is_first =
        send_paths_note_message(&sender->context, target, listener, address, message);
    if (!took_paths && target->takes_paths) describe_newest(sender, target, listener);
    return is_first;
}

/* `from` names the sink as it is listed; `address` is that of the path which it has used. */
static void receive_for_target(struct sender *sender, struct target *target,
                               const struct endpoint *from, const struct address *address,
                               const struct message *message, bool is_first_target)
{
    struct source_context *context = &sender->context;
    struct listener *listener = target_note_listener(target, from, context->now.seconds);
    if (!listener || !note_path_message(sender, target, listener, address, message)) return;

    /* It was sent no extents while it was not known to understand them. */
    if (source_ping_note_message(context, target, listener, message))
        for (struct send_stream *stream = sender->segmenter.newest; stream; stream = stream->older)
            if (send_stream_has_extent(stream)) fanout_announce_extent(context, stream, false);

    const bool wants_format = message->kind == MESSAGE_REQUEST || message->kind == MESSAGE_RECALL;
    const bool wants_answer = wants_format || message->kind == MESSAGE_SINK_PING;
    if (wants_answer && !target_may_answer(target, listener, wants_format, context->now.seconds))
        return;

    if (message->kind == MESSAGE_REQUEST) {
        /* Another sink may have taken the old one's place, and know nothing of layers. */
        if (context->now.seconds > target->congestion.reports[0].at + FEEDBACK_TIMEOUT_SECONDS)
            congestion_init(&target->congestion);
        describe_newest(sender, target, listener);
    } else if (message->kind == MESSAGE_RECALL) {
        struct send_stream *stream =
            send_stream_find(sender->segmenter.newest, target, message->salt);
        if (stream) fanout_describe_stream(context, stream, target, listener);
    } else if (message->kind == MESSAGE_RESEND) {
        target->resend_requested_at = context->now.seconds;
        resender_take(&sender->resender, target, listener, message);
    } else if (message->kind == MESSAGE_SINK_PING && is_first_target) {
        source_ping_answer(context, &(struct endpoint){*address, from->id}, &message->ping);
    } else if (message->kind == MESSAGE_SINK_PONG) {
        source_ping_take_pong(context, target, listener, &message->ping);
    } else if (message->kind == MESSAGE_FEEDBACK) {
        take_feedback(sender, target, listener, &message->feedback);
    }
}

void sender_messages_receive(struct sender *sender, const struct message *message,
                             const struct address *address)
{
    struct endpoint from = {*address, message->from_id};
    const struct target *by_path = send_paths_find_target(&sender->context.targets, &from);
    if (by_path) from.address = by_path->endpoint.address;
    if (message->kind == MESSAGE_INVITE || message->kind == MESSAGE_UNINVITE) {
        pending_invitations_take(&sender->invitations, &sender->context, &from, message);
        return;
    }
    struct target *targets[MAX_FAR_ENDS];
    const int count = targets_match(&sender->context.targets, &from, targets);

    /* An adapter makes up such messages for a listed sink. If they counted for a group after that
     * sink was removed, the adapter would never learn of the removal. */
    if (message->is_synthesized && count > 0 &&
        !address_equal(&targets[0]->endpoint.address, &from.address))
        return;
    for (int i = 0; i < count; i++)
        receive_for_target(sender, targets[i], &from, address, message, i == 0);
}
