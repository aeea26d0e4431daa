#include "stream/sink/network/feedback_sender.h"

#include "base/numbers.h"

/* Whatever a source asks for, since its address may be forged. */
static const double SHORTEST_INTERVAL = 0.02;

/* A buffer that has grown by this factor is reported at once. */
static const double GROWN_FACTOR = 1.25;

void feedback_sender_note_delay(struct feedback_sender *feedback, double delay)
{
    if (feedback->interval_seconds > 0) delay_window_note(&feedback->delays, delay);
}

void feedback_sender_service(struct feedback_sender *feedback, struct sink_context *context,
                             const struct endpoint *source, double buffer_seconds,
                             struct path_delays *delays)
{
    const double now = context->now.seconds;
    const bool has_grown = buffer_seconds > GROWN_FACTOR * feedback->sent_buffer_seconds;
    const double interval = greater(has_grown ? 0 : feedback->interval_seconds, SHORTEST_INTERVAL);
    if (feedback->delays.packets < LEAST_DELAY_PACKETS || now < feedback->sent_at + interval)
        return;
    if (delays) feedback->bytes -= path_delays_report(delays, &feedback->delays, now);
    const struct feedback_message report = {
        .time = now,
        .bytes = feedback->bytes,
        .delay_seconds = feedback->delays.least,
        .noise_seconds = delay_window_noise(&feedback->delays),
        .buffer_seconds = clamp(buffer_seconds, 0, MAX_LATENCY_MS / 1e3),
        .gives_up_width_first = context->settings.degrade == DEGRADE_WIDTH,
    };
    sink_context_send(context, source,
                      &(struct message){.kind = MESSAGE_FEEDBACK, .feedback = report});
    feedback->sent_at = now;
    feedback->sent_buffer_seconds = buffer_seconds;
    feedback->delays.packets = 0;
}
