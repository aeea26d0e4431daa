#include "stream/source/network/source_status.h"

#include "base/numbers.h"
#include "stream/gateway/drop_monitor.h"

static bool has_answered(const struct source_context *context, const struct target *target)
{
    const double patience = STATUS_RECENT_SECONDS * greater(context->settings.ping_ms / 1e3, 1);
    for (int i = 0; i < target->listener_count; i++)
        if (context->now.seconds < target->listeners[i].heard_at + patience) return true;
    return false;
}

/* Whether a logged problem is still a cause. That a sink cannot be sent a format is logged only
 * once, but holds until the format is changed. */
static bool still_holds(const struct source_context *context, const struct drop *drop)
{
    if (context->now.seconds < drop->at + STATUS_RECENT_SECONDS) return true;
    const struct target *target = targets_find(&context->targets, &drop->far_end);
    return drop->cause == CAUSE_REFUSED && target && target->active &&
           !has_answered(context, target);
}

static void add_sink_status(struct status *status, const struct source_context *context,
                            const struct target *target, bool is_sending)
{
    const struct endpoint *sink = &target->endpoint;
    if (!target->active)
        status_add(status, CAUSE_PAUSED, sink, "it is paused, by 'active' or at its own wish");
    else if (!has_answered(context, target))
        status_add(status, CAUSE_NO_ANSWER, sink,
                   "it does not answer; check its address, port, id, key and firewall, or ask it "
                   "for its 'status'. Sinks of RTP and aoo1 may play without answering");
    else if (is_sending)
        status_add(status, CAUSE_NONE, sink, "it gets the stream and answers, and all is well");
}

static void add_stream_status(struct status *status, const struct stream_segmenter *segmenter,
                              bool is_running, bool is_started)
{
    const struct source_settings *settings = &segmenter->context->settings;
    if (!is_started)
        status_add(status, CAUSE_NOT_STARTED, NULL, "it is not started; send it 'start'");
    else if (is_running && settings->gated && !segmenter->current)
        status_add(status, CAUSE_GATED, NULL, "the gate is closed: the input is below %g dBFS",
                   settings->gate_threshold_db);
    if (!codec_traits_of(&segmenter->format)->carries_audio)
        status_add(status, CAUSE_NO_AUDIO, NULL,
                   "the format is null, which carries only stream messages");
}

void source_status_post(const struct stream_segmenter *segmenter, struct host_state host,
                        bool is_started)
{
    struct source_context *context = segmenter->context;
    struct status status = {.events = context->events};
    gateway_take_commands(&context->gateway);
    drop_monitor_add_lock_status(&context->gateway, &status);
    add_stream_status(&status, segmenter, host.is_running, is_started);
    const bool is_sending = host.is_running && status.count == 0;

    const struct drop_log *log = &context->gateway.problems.log;
    for (int i = 0; i < log->count; i++)
        if (still_holds(context, &log->drops[i])) drop_add_to_status(&log->drops[i], &status);

    int sink_count = 0;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        const struct target *target = context->targets.slots[slot];
        if (target && host.port) add_sink_status(&status, context, target, is_sending);
        sink_count += target != NULL;
    }
    if (sink_count == 0)
        status_add(&status, CAUSE_NO_SINKS, NULL,
                   "it has no sinks; send it 'add', or have a receiver invite it");
}
