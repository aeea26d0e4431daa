#include "stream/sink/sink_status.h"

#include "stream/gateway/drop_monitor.h"

/* What goes wrong between the packets and the voice. */
static void tell_timing(struct status *status, const struct remote *remote, bool is_sounding,
                        double now)
{
    const struct endpoint *source = &remote->path.endpoint;
    const struct lateness *lateness = &remote->lateness;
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

static void tell_mixing(struct status *status, const struct remote *remote,
                        struct track_playback playback, int outlets)
{
    const struct endpoint *source = &remote->path.endpoint;
    if (remote->newest->description.format.codec == CODEC_NULL) {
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

static void tell_stream(struct status *status, const struct remote *remote,
                        const struct playback *all, double now)
{
    const struct track_playback playback = playback_of(all, remote->path.track);
    const int count = status->count, outlets = all->host.channels;
    if (all->host.is_running) tell_timing(status, remote, playback.is_sounding, now);
    tell_mixing(status, remote, playback, outlets);
    if (status->count > count || !all->host.is_running) return;

    const struct endpoint *source = &remote->path.endpoint;
    const int channels = remote->newest->description.format.channels,
              heard = outlets - playback.first_outlet;
    if (heard < channels)
        status_add(status, CAUSE_NONE, source,
                   "it plays, but only %d of its %d channels have an outlet", heard, channels);
    else
        status_add(status, CAUSE_NONE, source, "it plays, and all is well");
}

static bool is_streaming(const struct remote *remote, const struct playback *playback, double now)
{
    const struct inflow *stream = remote->newest;
    if (!stream) return false;
    if (now < remote->lateness.audio_until && stream->extent.end == STREAM_GOES_ON) return true;
    return playback->host.is_running && stream->is_placed && stream->newest_seq >= 0 &&
           now <
               line_at(stream->placement.output, inflow_send_position(stream, stream->newest_seq));
}

static bool has_played_since(const struct roster *roster, const struct drop *drop)
{
    for (int i = 0; i < roster->count; i++) {
        const struct remote *remote = roster->remotes[i];
        if (remote->newest && remote->newest->newest_seq >= 0 &&
            remote->newest->newest_at > drop->at &&
            address_equal(&remote->path.endpoint.address, &drop->far_end.address))
            return true;
    }
    return false;
}

/* A stream is refused once, and that holds while its packets come. */
static bool still_holds(const struct desk *desk, const struct roster *roster,
                        const struct drop *drop)
{
    if (drop->cause == CAUSE_OTHER_ID && drop->to_id == desk->gateway.local_endpoint->id)
        return false;
    const bool lasts = drop->cause == CAUSE_REFUSED || drop->cause == CAUSE_FILTERED;
    if (desk->now.seconds > (lasts ? drop->heard_at : drop->at) + STATUS_RECENT_SECONDS)
        return false;
    return !lasts || !has_played_since(roster, drop);
}

static bool is_dropped(const struct desk *desk, const struct roster *roster,
                       const struct address *from)
{
    const struct drop_log *log = &desk->gateway.problems.log;
    for (int i = 0; i < log->count; i++)
        if (address_equal(&log->drops[i].far_end.address, from) &&
            still_holds(desk, roster, &log->drops[i]))
            return true;
    return false;
}

static void tell_idle(struct status *status, const struct remote *remote, double now)
{
    const struct endpoint *source = &remote->path.endpoint;
    const bool has_broken_off = remote->newest && remote->newest->extent.end == STREAM_GOES_ON &&
                                remote->heard_at < remote->lateness.audio_until;
    if (has_broken_off || now > remote->heard_at + STATUS_RECENT_SECONDS)
        status_add(status, CAUSE_NOTHING_HEARD, source, "nothing has come from it for %.0f s",
                   ceil(now - remote->heard_at));
    else
        status_add(
            status, CAUSE_NOT_SENDING, source,
            "it is there, but sends no audio: it is stopped, paused or gated, or its DSP is off");
}

static void tell_absence(struct status *status, const struct desk *desk, int port)
{
    const struct gateway *gateway = &desk->gateway;
    if (gateway->last_heard.address.port &&
        desk->now.seconds < gateway->last_heard_at + STATUS_RECENT_SECONDS)
        status_add(status, CAUSE_NO_FORMAT, &gateway->last_heard,
                   "packets come, but no format to play them by; if this lasts, our requests do "
                   "not reach it");
    else
        status_add(status, CAUSE_NOTHING_HEARD, NULL,
                   "nothing comes for port %d, id %d; check the sender's 'add' and 'start', the "
                   "firewall, and 'join' for multicast",
                   port, (int)gateway->local_endpoint->id);
}

void sink_status_post(struct desk *desk, const struct roster *roster,
                      const struct playback *playback)
{
    if (playback->host.port == 0) return;
    struct status status = {.events = &desk->events};
    gateway_take_commands(&desk->gateway);
    drop_monitor_tell_lock(&desk->gateway, &status);
    if (status.count > 0) return;

    const struct drop_log *log = &desk->gateway.problems.log;
    for (int i = 0; i < log->count; i++)
        if (still_holds(desk, roster, &log->drops[i])) drop_tell(&log->drops[i], &status);

    const double now = desk->now.seconds;
    for (int i = 0; i < roster->count; i++) {
        const struct remote *remote = roster->remotes[i];
        if (is_streaming(remote, playback, now))
            tell_stream(&status, remote, playback, now);
        else if (!is_dropped(desk, roster, &remote->path.endpoint.address))
            tell_idle(&status, remote, now);
    }
    if (status.count == 0 && roster->count == 0) tell_absence(&status, desk, playback->host.port);
}
