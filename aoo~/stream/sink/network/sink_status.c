#include "stream/sink/network/sink_status.h"

#include "stream/gateway/drop_monitor.h"

/* How the mixer plays one source. */
struct playback {
    bool is_sounding, is_muted, has_only_zeros;
    int first_outlet;
};

/* What goes wrong between the packets and the player. */
static void tell_timing(struct status *status, const struct session *session, bool is_sounding,
                        double now)
{
    const struct endpoint *source = &session->state.endpoint;
    const struct late_monitor *lateness = &session->lateness;
    const bool has_gaps = now < lateness->gaps_until;
    if (now < lateness->late_until && (has_gaps || !is_sounding))
        status_add(status, CAUSE_TOO_LATE, source,
                   "its packets come up to %.0f ms too late for the latency; raise 'latency' by "
                   "that much, or use 'latency auto'",
                   ceil(1e3 * lateness->late_seconds));
    else if (has_gaps)
        status_add(
            status, CAUSE_LOSS, source,
            "it has gaps, since packets are lost; try more 'latency', or 'fec' at the sender");
    else if (!is_sounding)
        status_add(status, CAUSE_BUFFERING, source,
                   "its audio comes, and waits for the latency to pass");
}

static void tell_mixing(struct status *status, const struct session *session,
                        struct playback playback, int outlets)
{
    const struct endpoint *source = &session->state.endpoint;
    if (!codec_traits_of(&session->newest->description.format)->carries_audio) {
        status_add(status, CAUSE_NO_AUDIO, source,
                   "its format is null, which carries only stream messages");
        return;
    }
    if (playback.first_outlet >= outlets)
        status_add(status, CAUSE_PAST_OUTLETS, source,
                   "it is routed to outlet %d, counted from 0, of only %d; see 'route', and the "
                   "sender's 'sink_channel'",
                   playback.first_outlet, outlets);
    if (playback.is_muted) status_add(status, CAUSE_GAIN_ZERO, source, "its 'gain' is 0");
    if (playback.is_sounding && playback.has_only_zeros)
        status_add(status, CAUSE_NO_AUDIO, source,
                   "its stream holds only silence; check the sender's input");
}

static struct playback playback_of(const struct session_table *table, const struct session *session,
                                   const struct status_request *request)
{
    const struct input_meters *meters = &session->state.input->meters;
    struct playback playback = {
        .is_sounding = request->host.is_running && atomic_load(&meters->is_sounding),
        .is_muted = atomic_load(&meters->is_muted),
        .has_only_zeros = atomic_load(&meters->has_only_zeros),
    };
    int route = atomic_load(&meters->route);
    uint64_t serial = 0;
    for (int i = 0; i < request->pending_count; i++) {
        const struct pending_mix_setting *setting = &request->pending[i];
        if (setting->serial < serial || session_table_find(table, &setting->source) != session)
            continue;
        serial = setting->serial;
        playback.is_muted = setting->gain == 0;
        route = setting->route;
    }
    if (playback.is_sounding) playback.first_outlet = atomic_load(&meters->sent_outlet);
    if (route != ROUTE_AS_SENT) playback.first_outlet = route;
    return playback;
}

static void tell_stream(struct status *status, const struct session *session,
                        struct playback playback, struct host_state host, double now)
{
    const int count = status->count, outlets = host.channels;
    if (host.is_running) tell_timing(status, session, playback.is_sounding, now);
    tell_mixing(status, session, playback, outlets);
    if (status->count > count || !host.is_running) return;

    const struct endpoint *source = &session->state.endpoint;
    const int channels = session->newest->description.format.channels,
              heard = outlets - playback.first_outlet;
    if (heard < channels)
        status_add(status, CAUSE_NONE, source,
                   "it plays, but only %d of its %d channels have an outlet", heard, channels);
    else
        status_add(status, CAUSE_NONE, source, "it plays, and all is well");
}

static bool is_streaming(const struct session *session, struct host_state host, double now)
{
    const struct receive_stream *description = session->newest;
    if (!description) return false;
    if (now < session->lateness.audio_until && description->extent.end == STREAM_GOES_ON)
        return true;
    return host.is_running && description->is_placed && description->newest_seq >= 0 &&
           now < line_at(description->placement.output,
                         receive_stream_send_position(description, description->newest_seq));
}

static bool has_played_since(const struct session_table *table, const struct drop *drop)
{
    for (int i = 0; i < table->count; i++) {
        const struct session *session = table->sessions[i];
        if (session->newest && session->newest->newest_seq >= 0 &&
            session->newest->newest_at > drop->at &&
            address_equal(&session->state.endpoint.address, &drop->far_end.address))
            return true;
    }
    return false;
}

/* Whether a drop is still worth reporting. A stream is refused only once, so that counts for as
 * long as its packets keep coming. */
static bool still_holds(const struct sink_context *context, const struct session_table *table,
                        const struct drop *drop)
{
    if (drop->cause == CAUSE_OTHER_ID && drop->to_id == context->gateway.local_endpoint->id)
        return false;
    const bool lasts = drop->cause == CAUSE_REFUSED || drop->cause == CAUSE_FILTERED;
    if (context->now.seconds > (lasts ? drop->heard_at : drop->at) + STATUS_RECENT_SECONDS)
        return false;
    return !lasts || !has_played_since(table, drop);
}

static bool is_dropped(const struct sink_context *context, const struct session_table *table,
                       const struct address *from)
{
    const struct drop_log *log = &context->gateway.problems.log;
    for (int i = 0; i < log->count; i++)
        if (address_equal(&log->drops[i].far_end.address, from) &&
            still_holds(context, table, &log->drops[i]))
            return true;
    return false;
}

static void tell_idle(struct status *status, const struct session *session, double now)
{
    const struct endpoint *source = &session->state.endpoint;
    const bool has_broken_off = session->newest && session->newest->extent.end == STREAM_GOES_ON &&
                                session->heard_at < session->lateness.audio_until;
    if (has_broken_off || now > session->heard_at + STATUS_RECENT_SECONDS)
        status_add(status, CAUSE_NOTHING_HEARD, source, "nothing has come from it for %.0f s",
                   ceil(now - session->heard_at));
    else
        status_add(
            status, CAUSE_NOT_SENDING, source,
            "it is there, but sends no audio: it is stopped, paused or gated, or its DSP is off");
}

static void tell_absence(struct status *status, const struct sink_context *context, int port)
{
    const struct gateway *gateway = &context->gateway;
    if (gateway->last_heard.address.port &&
        context->now.seconds < gateway->last_heard_at + STATUS_RECENT_SECONDS)
        status_add(status, CAUSE_NO_FORMAT, &gateway->last_heard,
                   "packets come, but no format to play them by; if this lasts, our requests do "
                   "not reach it");
    else
        status_add(status, CAUSE_NOTHING_HEARD, NULL,
                   "nothing comes for port %d, id %d; check the sender's 'add' and 'start', the "
                   "firewall, and 'join' for multicast",
                   port, (int)gateway->local_endpoint->id);
}

void sink_status_post(struct sink_context *context, const struct session_table *table,
                      const struct status_request *request)
{
    if (request->host.port == 0) return;
    struct status status = {.events = context->events};
    gateway_take_commands(&context->gateway);
    drop_monitor_add_lock_status(&context->gateway, &status);
    if (status.count > 0) return;

    const struct drop_log *log = &context->gateway.problems.log;
    for (int i = 0; i < log->count; i++)
        if (still_holds(context, table, &log->drops[i]))
            drop_add_to_status(&log->drops[i], &status);

    const double now = context->now.seconds;
    for (int i = 0; i < table->count; i++) {
        const struct session *session = table->sessions[i];
        if (is_streaming(session, request->host, now))
            tell_stream(&status, session, playback_of(table, session, request), request->host, now);
        else if (!is_dropped(context, table, &session->state.endpoint.address))
            tell_idle(&status, session, now);
    }
    if (status.count == 0 && table->count == 0) tell_absence(&status, context, request->host.port);
}
