#include "stream/sink/remote.h"

#include "base/numbers.h"
#include "stream/sink/inflow_repairs.h"
#include "stream/sink/inflow_requests.h"
#include "stream/sink/multipath.h"

#include <stdlib.h>

static const double GONE_SECONDS = 10;
static const double LINGER_SECONDS = 1; /* for a voice that lags, and for late cues */
static const double RESTART_PAUSE_SECONDS = 0.1;
static const double LONGEST_XRUN_SECONDS = 1;
static const double HOUSEKEEPING_SECONDS = 0.25;
static const double REPORT_SECONDS = 0.1;
static const double STREAMS_PER_SECOND = 1000, STREAM_BURST = 2 * MAX_FAR_ENDS,
                    FILTERS_PER_SECOND = 10;
enum { MAX_STREAMS = 1024 };

struct remote *remote_create(struct desk *desk, const struct endpoint *endpoint)
{
    struct remote *remote = calloc(1, sizeof *remote);
    if (!remote) return NULL;
    remote->path = (struct path){
        .desk = desk, .endpoint = *endpoint, .epoch = 1, .request_credit = FIRST_REQUEST_CREDIT};
    timekeeper_init(&remote->path.keeper, &desk->settings);
    remote->heard_at = remote->data_at = desk->now.seconds;
    remote->revoice_at = INFINITY;
    return remote;
}

static void drop_stream(struct remote *remote, struct inflow **place, bool is_finished)
{
    struct inflow *inflow = *place;
    if (is_finished)
        remote->finished_salts[remote->finished_count++ % FINISHED_SALTS] = inflow->salt;
    *place = inflow->older;
    remote->inflow_count--;
    inflow_destroy(inflow);
}

static void end_track(struct remote *remote)
{
    while (remote->newest) drop_stream(remote, &remote->newest, false);
    if (remote->path.track)
        mpsc_queue_push(&remote->path.desk->mixer_commands, &remote->path.track->departure.link);
    remote->path.track = NULL;
    remote->path.resent_fragments = remote->path.repaired_blocks = remote->reported_repairs = 0;
}

void remote_destroy(struct remote *remote)
{
    end_track(remote);
    multipath_end(&remote->path);
    timeline_release(&remote->timeline);
    free(remote);
}

void remote_mute(struct remote *remote)
{
    while (remote->newest) drop_stream(remote, &remote->newest, true);
}

struct inflow *remote_find_stream(const struct remote *remote, int32_t salt)
{
    struct inflow *inflow = remote->newest;
    while (inflow && inflow->salt != salt) inflow = inflow->older;
    return inflow;
}

bool remote_has_finished(const struct remote *remote, int32_t salt)
{
    for (unsigned i = 0; i < remote->finished_count && i < FINISHED_SALTS; i++)
        if (remote->finished_salts[i] == salt) return true;
    return false;
}

static void make_newest(struct remote *remote, struct inflow *inflow)
{
    struct inflow **place = &remote->newest;
    while (*place != inflow) place = &(*place)->older;
    *place = inflow->older;
    inflow->older = remote->newest;
    remote->newest = inflow;
}

/* If we were wrong to leave that time line, its streams are taken up again. */
static void follow_timeline(struct remote *remote, uint64_t id)
{
    struct path *path = &remote->path;
    if (timeline_is(&remote->timeline, id)) return;
    timeline_change(&remote->timeline, id, path->desk->now.seconds);
    path->epoch++;
    if (path->legs) path->legs->queues = (struct leg_queues){0};
    timekeeper_new_timeline(&path->keeper);
    prober_start(&remote->prober, path);

    struct inflow *live = NULL;
    for (struct inflow *inflow = remote->newest; inflow; inflow = inflow->older) {
        if (!inflow->description.is_timed || inflow->description.clock.timeline != id) continue;
        inflow->epoch = path->epoch;
        if (!live) live = inflow;
    }
    if (live) make_newest(remote, live);
}

static void forget_timeline(struct remote *remote)
{
    if (remote->timeline.is_known) remote->prober = (struct prober){0};
    remote->timeline.is_known = false;
}

/* The stream has brought a new block. Of two that disagree, the one that goes on is the source's.
 */
static void note_progress(struct remote *remote, struct inflow *inflow)
{
    struct path *path = &remote->path;
    const struct format_message *format = &inflow->description;
    if (inflow->epoch == path->epoch) {
        timeline_note_audio(&remote->timeline, path->desk->now.seconds);
        return;
    }
    if (!timeline_note_rival(&remote->timeline, format, inflow->salt, path->desk->now.seconds))
        return;
    if (format->is_timed) {
        if (timeline_is(&remote->timeline, format->clock.timeline)) forget_timeline(remote);
        follow_timeline(remote, format->clock.timeline);
        timekeeper_take_clock(&path->keeper, &format->clock, path->desk->now);
    } else {
        forget_timeline(remote);
        inflow->epoch = ++path->epoch;
        timekeeper_new_timeline(&path->keeper);
        make_newest(remote, inflow);
    }
}

/* Streams that run side by side, such as channels at different rates, must stay aligned. One that
 * follows on from another replaces it. */
static double open_delay_seconds(const struct remote *remote)
{
    double longest = 0;
    for (const struct inflow *inflow = remote->newest; inflow; inflow = inflow->older) {
        const bool is_running =
            inflow->extent.end == STREAM_GOES_ON && inflow->epoch == remote->path.epoch;
        if (is_running) longest = greater(longest, inflow_delay_seconds(inflow));
        if (inflow->description.follows_on) break;
    }
    return longest;
}

static void place_streams(struct remote *remote)
{
    struct path *path = &remote->path;
    if (!path->keeper.has_changed) return;
    path->keeper.has_changed = false;
    path->open_delay_seconds = open_delay_seconds(remote);
    const double need = timekeeper_judge_distance(&path->keeper, path->desk);
    if (need > 0 && path->track)
        event_post(&path->desk->events, event_with_figures(EVENT_LATENCY_NEEDED, &path->endpoint,
                                                           &(double){1e3 * need}, 1));
    for (struct inflow *inflow = remote->newest; inflow; inflow = inflow->older)
        inflow_place(inflow);
}

/* A simple source may use one salt for all its streams, and begin each with a format. */
static bool is_same_stream(const struct inflow *inflow, const struct format_message *format,
                           double now)
{
    const struct format_message *known = &inflow->description;
    if (!format_equal(&known->format, &format->format) || known->is_timed != format->is_timed)
        return false;
    if (format->is_timed) return known->clock.timeline == format->clock.timeline;
    const double pause = RESTART_PAUSE_SECONDS + 2 * format_block_seconds(&known->format);
    return inflow->newest_seq < 0 || now < inflow->newest_at + pause;
}

/* Setting a stream up takes time, most of all at a new rate, and the streams that play must not
 * wait for a flood of them. Sources that have answered a ping do not compete with strangers. */
static bool is_within_pace(struct remote *remote, const struct format *format)
{
    struct desk *desk = remote->path.desk;
    const double now = desk->now.seconds;
    if (!bucket_take(&remote->new_streams, now, STREAMS_PER_SECOND, STREAM_BURST)) return false;
    if (!remote->path.is_pinged &&
        !bucket_take(&desk->strangers_streams, now, STREAMS_PER_SECOND / 2, STREAM_BURST))
        return false;
    return filter_cache_knows_rate(&desk->filters, format->rate_hz) ||
           bucket_take(&desk->new_filters, now, FILTERS_PER_SECOND, FILTERS_PER_SECOND);
}

/* Our sources cut a stream where their sound card loses time, and begin another after the gap. */
static void report_xrun(const struct inflow *before, const struct inflow *after)
{
    const struct format_message *old = &before->description, *fresh = &after->description;
    if (before->extent.end != STREAM_CUT || before->epoch != after->epoch || fresh->first_seq > 0)
        return;
    const double gap =
        fresh->origin - old->origin - (double)before->extent.frames / old->format.rate_hz;
    if (gap <= 0 || gap > LONGEST_XRUN_SECONDS) return;
    const double blocks = greater(round(gap / format_block_seconds(&old->format)), 1);
    event_post(&after->path->desk->events,
               event_with_figures(EVENT_BLOCK_XRUN, &after->path->endpoint, &blocks, 1));
}

static struct inflow *begin_stream(struct remote *remote, const struct message *message)
{
    struct path *path = &remote->path;
    if (remote->inflow_count == MAX_STREAMS) {
        desk_report_problem(path->desk, &path->endpoint,
                            "stream dropped: at most 1024 of one source can wait to be played");
        return NULL;
    }
    if (!is_within_pace(remote, &message->format.format)) {
        desk_report_problem(path->desk, &path->endpoint,
                            "stream refused: too many new ones at once");
        return NULL;
    }
    if (!path->track) {
        path->track = track_create(&path->endpoint);
        if (!path->track) return NULL;
        desk_lend(path->desk, &path->track->arrival);
        multipath_name_track(path);
    }
    remote->data_at = path->desk->now.seconds;
    struct inflow *inflow = inflow_create(path, message->salt, &message->format);
    if (!inflow) return NULL;
    if (remote->newest) report_xrun(remote->newest, inflow);
    inflow->older = remote->newest;
    remote->newest = inflow;
    remote->inflow_count++;
    return inflow;
}

bool remote_defer_format(struct remote *remote, const struct message *message)
{
    if (timeline_admits_format(&remote->timeline, message, remote->path.desk->now.seconds))
        return false;
    const struct inflow *known = remote_find_stream(remote, message->salt);
    const struct format_message *format = &message->format;
    const bool is_repeat = known && format->is_timed && known->description.is_timed &&
                           known->description.clock.timeline == format->clock.timeline;
    if (!is_repeat) timeline_hold_format(&remote->timeline, message);
    prober_greet(&remote->prober, &remote->path);
    return true;
}

struct inflow *remote_take_format(struct remote *remote, const struct message *message)
{
    struct path *path = &remote->path;
    const struct instant now = path->desk->now;
    const struct format_message *format = &message->format;
    if (format->is_timed && remote_has_finished(remote, message->salt)) return NULL;
    if (format->is_timed) {
        follow_timeline(remote, format->clock.timeline);
        timekeeper_take_clock(&path->keeper, &format->clock, now);
        remote->timeline.wall_time = format->clock.card.y + format->clock.wall_offset;
    } else {
        forget_timeline(remote);
    }

    path->feedback.interval_seconds = format->feedback_seconds;
    struct inflow *inflow = remote_find_stream(remote, message->salt);
    if (inflow && is_same_stream(inflow, format, now.seconds)) {
        inflow->description.stamp_seconds = format->stamp_seconds;
    } else {
        inflow = begin_stream(remote, message);
        if (inflow && format->is_timed) prober_greet(&remote->prober, path);
    }
    /* The format left with the newest block, and may be all that arrives of a short note. */
    if (format->is_timed && !timekeeper_has_begun(&path->keeper))
        timekeeper_take_packet(&path->keeper, path->desk, format->clock.card.x, now.seconds,
                               1 / format->clock.card.slope);
    return inflow;
}

static void count_audio(struct remote *remote, size_t payload_bytes)
{
    struct path *path = &remote->path;
    remote->data_at = path->desk->now.seconds;
    rate_meter_count(&path->meter, payload_bytes + DATA_HEADER_BYTES, remote->data_at);
    path->feedback.bytes += (double)payload_bytes + PACKET_COST_BYTES;
}

/* Where a block could be sent; NAN for a stray, which would spoil the measure of delay. */
static double position_of(const struct inflow *inflow, const struct message *message)
{
    if (!inflow->path->legs || inflow->epoch != inflow->path->epoch) return NAN;
    const int64_t seq = inflow_unwrap(inflow, message->data.fragment.seq);
    return seq <= inflow->newest_seq ? inflow_send_position(inflow, seq) : NAN;
}

void remote_take_part(struct remote *remote, struct inflow *inflow, const struct message *message,
                      double arrived)
{
    remote->path.request_credit =
        min_int(remote->path.request_credit + REQUEST_CREDIT_PER_PACKET, MAX_REQUEST_CREDIT);
    if (message->kind == MESSAGE_EXTENT) {
        inflow_take_extent(inflow, &message->extent);
    } else if (message->kind == MESSAGE_CUE) {
        inflow_take_cue(inflow, &message->cue);
    } else if (message->kind == MESSAGE_REPAIR) {
        if (multipath_take_audio(&remote->path, message, NAN, arrived))
            count_audio(remote, message->repair.size);
        inflow_take_repair(inflow, &message->repair, arrived);
    } else {
        const int64_t newest_seq = inflow->newest_seq;
        inflow_take_data(inflow, &message->data, arrived);
        lateness_note(&remote->lateness, inflow, message->data.fragment.seq, arrived);
        if (inflow->newest_seq > newest_seq) note_progress(remote, inflow);
        if (multipath_take_audio(&remote->path, message, position_of(inflow, message), arrived))
            count_audio(remote, message->data.fragment.size);
    }
}

void remote_take_ping(struct remote *remote, const struct endpoint *from,
                      const struct message *message)
{
    const struct ping_message *ping = &message->ping;
    const bool is_admitted = timeline_admits_ping(&remote->timeline, message);
    if (is_admitted) follow_timeline(remote, ping->clock.timeline);
    if (message->kind == MESSAGE_SOURCE_PING) {
        /* If it has restarted, its answer will show that. */
        if (!is_admitted) prober_greet(&remote->prober, &remote->path);
        prober_answer(&remote->prober, &remote->path, from, ping);
    } else if (is_admitted) {
        remote->timeline.wall_time = ping->answered + ping->clock.wall_offset;
        prober_take_pong(&remote->prober, &remote->path, ping);
    }
}

void remote_take_check(struct remote *remote, const struct endpoint *from,
                       const struct message *message)
{
    if (!remote->timeline.is_known && !remote->newest)
        follow_timeline(remote, message->check.timeline);
    if (multipath_take_check(&remote->path, from, message)) remote_move(remote, from);
}

void remote_move(struct remote *remote, const struct endpoint *endpoint)
{
    struct path *path = &remote->path;
    path->endpoint = *endpoint;
    if (remote->timeline.is_known) prober_start(&remote->prober, path);
    struct mixer_command *command = path->track ? malloc(sizeof *command) : NULL;
    if (!command) return;
    *command = (struct mixer_command){
        .kind = MIXER_TRACK_MOVED, .track = path->track, .endpoint = path->endpoint};
    desk_lend(path->desk, command);
}

void remote_revoice(struct remote *remote)
{
    remote->revoice_at = remote->revoiced_at + 5 * FADE_SECONDS;
    remote->due = -INFINITY;
}

static void revoice_if_due(struct remote *remote, double now)
{
    if (now < remote->revoice_at) return;
    remote->revoice_at = INFINITY;
    remote->revoiced_at = now;
    timekeeper_judge_distance(&remote->path.keeper, remote->path.desk);
    remote->path.keeper.reported_need_seconds = 0;
    for (struct inflow *inflow = remote->newest; inflow; inflow = inflow->older)
        inflow_revoice(inflow);
    remote->path.keeper.has_changed = true;
}

/* The newest stream may only have paused, unless it has said that it ends. */
static double serve_streams(struct remote *remote, double now)
{
    double due = INFINITY;
    for (struct inflow **place = &remote->newest, *inflow; (inflow = *place);) {
        const bool has_ended = inflow->extent.end != STREAM_GOES_ON;
        if ((has_ended || inflow != remote->newest) &&
            now > inflow_played_out_at(inflow) + LINGER_SECONDS) {
            drop_stream(remote, place, has_ended);
            continue;
        }
        due = lesser(due, inflow_send_requests(inflow));
        place = &inflow->older;
    }
    return due;
}

static void report_repairs(struct remote *remote, double now)
{
    const double count = remote->path.repaired_blocks - remote->reported_repairs;
    if (count == 0 || now < remote->repairs_reported_at + REPORT_SECONDS) return;
    remote->reported_repairs += count;
    remote->repairs_reported_at = now;
    event_post(&remote->path.desk->events,
               event_with_figures(EVENT_BLOCK_RESENT, &remote->path.endpoint, &count, 1));
}

static bool has_gone_quiet(const struct remote *remote, double now)
{
    return now >= remote->data_at + GONE_SECONDS &&
           (!remote->newest || now > inflow_played_out_at(remote->newest) + LINGER_SECONDS);
}

bool remote_service(struct remote *remote)
{
    struct path *path = &remote->path;
    const double now = path->desk->now.seconds;
    if (path->track && has_gone_quiet(remote, now)) end_track(remote);
    if (!path->track && now > remote->heard_at + GONE_SECONDS) return false;

    revoice_if_due(remote, now);
    if (remote->revoice_at == INFINITY) place_streams(remote);
    report_repairs(remote, now);
    multipath_expire(path);
    if (remote->newest)
        feedback_service(&path->feedback, path->desk, &path->endpoint,
                         remote->newest->placement.buffer_seconds,
                         path->legs ? &path->legs->queues : NULL);
    double due = lesser(serve_streams(remote, now), remote->revoice_at);
    due = lesser(due, prober_service(&remote->prober, path, remote->data_at));
    if (path->track && now < remote->data_at + GONE_SECONDS)
        due = lesser(due, remote->data_at + GONE_SECONDS);
    remote->due = lesser(due, now + (remote->newest ? HOUSEKEEPING_SECONDS : 1));
    return true;
}
