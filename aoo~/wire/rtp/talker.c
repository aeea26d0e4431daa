#include "wire/rtp/talker.h"

#include "time/dll.h"
#include "wire/ntp.h"

#include <stdlib.h>

static const double MAX_LATE_SECONDS = 2, MAX_EARLY_SECONDS = 0.5;
static const double SILENCE_SECONDS = 0.01;

/* A small change of slope is measured over a long time, and a large one as soon as it shows. */
static const double SLOPE_SECONDS = 4, QUICK_SLOPE_SECONDS = 0.4, SMALL_SLOPE_CHANGE = 1e-3;

enum { NEAR_PACKETS = 100 };

struct call {
    struct talker *talker;
    const struct principal *principal;
};

static double position_of(const struct talker *talker, int64_t frame)
{
    return (double)frame / talker->payload.rate_hz;
}

static int64_t frame_of(const struct talker *talker, uint32_t timestamp)
{
    return talker->end_frame + (int32_t)(timestamp - talker->end_timestamp);
}

static void hand_in(const struct talker *talker, const struct principal *principal,
                    struct message *message)
{
    message->from_id = talker->endpoint.id;
    message->salt = talker->salt;
    principal->hand_in(principal, &talker->endpoint.address, message);
}

static void take_block(void *context, int64_t seq, const uint8_t *bytes, size_t size)
{
    const struct call *call = context;
    const struct fragment fragment = {(int32_t)((call->talker->first_seq + seq) & INT32_MAX),
                                      (int32_t)size, .count = 1, .size = size, .bytes = bytes};
    hand_in(call->talker, call->principal,
            &(struct message){.kind = MESSAGE_DATA, .data.fragment = fragment});
}

static int64_t skipped_frames(const struct talker *talker)
{
    return (int64_t)talker->first_seq * talker->reblocker.block_frames;
}

static void describe(struct talker *talker, const struct principal *principal)
{
    struct format_message format = {
        .format = rtp_format_of(&talker->payload, talker->reblocker.block_frames),
        .is_timed = true,
        .cannot_resend = true,
        .clock = talker->clock,
        .origin = position_of(talker, talker->origin_frame - skipped_frames(talker)),
        .first_seq = talker->first_seq,
    };
    const double newest = position_of(talker, talker->end_frame);
    format.clock.card.x = newest;
    format.clock.card.y = line_at(talker->clock.card, newest);
    talker->owes_format = false;
    hand_in(talker, principal, &(struct message){.kind = MESSAGE_FORMAT, .format = format});
}

/* Until a report says better, the first packet is taken to have come at once. */
static void begin_timeline(struct talker *talker, const struct principal *principal,
                           uint32_t timestamp)
{
    talker->clock = (struct source_clock){.timeline = random_next(principal->random),
                                          .card = {0, principal->now.seconds, 1},
                                          .wall_offset = principal->now.wall_offset};
    talker->slope_anchor.slope = 0;
    talker->end_frame = 0;
    talker->end_timestamp = timestamp;
}

struct talker *talker_create(const struct endpoint *endpoint, const struct rtp_payload *payload,
                             const struct rtp_packet *packet, const struct principal *principal)
{
    struct talker *talker = malloc(sizeof *talker);
    if (!talker) return NULL;
    *talker = (struct talker){.endpoint = *endpoint,
                              .ssrc = packet->ssrc,
                              .payload = *payload,
                              .born_at = principal->now.seconds,
                              .ends_at = INFINITY};
    begin_timeline(talker, principal, packet->timestamp);
    const size_t frame_bytes = rtp_frame_bytes(payload);
    if (reblocker_init(&talker->reblocker, (int)(packet->size / frame_bytes), frame_bytes))
        return talker;
    free(talker);
    return NULL;
}

void talker_destroy(struct talker *talker)
{
    reblocker_release(&talker->reblocker);
    free(talker);
}

void talker_end(struct talker *talker, const struct principal *principal)
{
    talker->ends_at = INFINITY;
    if (!talker->is_sounding) return;
    talker->is_sounding = false;
    const int64_t frames = talker->end_frame - talker->origin_frame;
    reblocker_finish(&talker->reblocker, frames,
                     (struct block_taker){take_block, &(struct call){talker, principal}});
    const struct extent_message extent = {.end = STREAM_CUT,
                                          .frames = skipped_frames(talker) + frames};
    hand_in(talker, principal, &(struct message){.kind = MESSAGE_EXTENT, .extent = extent});
}

/* A sink fades in a stream that it does not get from block 0 on. */
static void begin_stream(struct talker *talker, const struct principal *principal, int64_t frame,
                         bool is_start_of_sound)
{
    reblocker_clear(&talker->reblocker);
    talker->is_sounding = talker->owes_format = true;
    talker->salt = random_int31(principal->random);
    talker->first_seq = is_start_of_sound ? 0 : 1;
    talker->origin_frame = frame;
}

/* Whether its timestamp can be squared with the packets before, and with the time since. */
static bool is_on_timeline(const struct talker *talker, const struct rtp_packet *packet, double now)
{
    const struct arrivals *arrivals = &talker->arrivals;
    if (arrivals->packets == 0) return true;
    const double ahead =
        position_of(talker, frame_of(talker, packet->timestamp) - talker->end_frame);
    if (ahead < 0 && arrivals_lead(arrivals, packet) > 0) return ahead > -arrivals->last_seconds;
    return ahead > -MAX_LATE_SECONDS && ahead < now - arrivals->last_at + MAX_EARLY_SECONDS;
}

/* One packet that is far off is a stray; the second in a row is believed. */
static bool follow_timestamps(struct talker *talker, const struct principal *principal,
                              const struct rtp_packet *packet, int frames)
{
    const bool confirms = talker->has_stray && packet->timestamp == talker->stray_end_timestamp;
    const bool fits = is_on_timeline(talker, packet, principal->now.seconds);
    talker->has_stray = !fits && !confirms;
    talker->stray_end_timestamp = packet->timestamp + (uint32_t)frames;
    if (fits || !confirms) return fits;
    talker_end(talker, principal);
    begin_timeline(talker, principal, packet->timestamp);
    talker->arrivals = (struct arrivals){0};
    return true;
}

void talker_take_packet(struct talker *talker, const struct principal *principal,
                        const struct rtp_packet *packet)
{
    const int frames = (int)(packet->size / talker->reblocker.frame_bytes);
    if (!follow_timestamps(talker, principal, packet, frames)) return;

    /* A gap in which no packet is missing is a pause, and nothing to conceal. */
    const int64_t frame = frame_of(talker, packet->timestamp);
    const bool is_next = arrivals_lead(&talker->arrivals, packet) == 1;
    if (frame > talker->end_frame && (is_next || packet->has_marker)) talker_end(talker, principal);
    if (!talker->is_sounding && frame >= talker->end_frame)
        begin_stream(talker, principal, frame, packet->has_marker);

    arrivals_note(&talker->arrivals, packet, frames, talker->payload.rate_hz,
                  principal->now.seconds);
    if (frame + frames > talker->end_frame) {
        talker->end_frame = frame + frames;
        talker->end_timestamp = packet->timestamp + (uint32_t)frames;
    }
    const double block_seconds = position_of(talker, talker->reblocker.block_frames);
    const double burst_seconds = greater(talker->arrivals.burst_seconds - block_seconds, 0);
    talker->owes_format |= burst_seconds != talker->clock.burst_seconds;
    talker->clock.burst_seconds = burst_seconds;

    if (talker->owes_format && talker->is_sounding) describe(talker, principal);
    reblocker_add(&talker->reblocker, frame - talker->origin_frame, packet->bytes, frames,
                  (struct block_taker){take_block, &(struct call){talker, principal}});
}

/* A step of the sender's wall clock or timestamps looks like a new rate. But the packets do not
 * bear it out, or it is too steep for one, and must not be spread over a longer span. */
static double measure_slope(struct talker *talker, struct line card)
{
    const double lag =
        greater(talker->arrivals.last_at, talker->born_at) - position_of(talker, talker->end_frame);
    const struct line anchor = talker->slope_anchor;
    const double span = card.x - anchor.x, elapsed = card.y - anchor.y;
    if (anchor.slope != 0 && fabs(span) < QUICK_SLOPE_SECONDS) return card.slope;

    bool is_taken = false;
    if (anchor.slope != 0) {
        const double surprise = fabs(elapsed - span * card.slope);
        const bool is_small = surprise < SMALL_SLOPE_CHANGE * fabs(span);
        const bool is_borne_out = fabs(elapsed - span - (lag - talker->anchor_lag)) < surprise / 2;
        const bool is_due = fabs(span) >= SLOPE_SECONDS;
        const bool is_step = fabs(elapsed / span - 1) >= DLL_MAX_SLOPE_ERROR;
        is_taken = (is_small ? is_due : is_borne_out) && !is_step;
        if (!is_taken && !is_due && !is_step) return card.slope;
    }
    talker->slope_anchor = card;
    talker->anchor_lag = lag;
    return is_taken ? elapsed / span : card.slope;
}

void talker_take_report(struct talker *talker, const struct sender_report *report)
{
    talker->report = *report;
    talker->has_report = true;
    if (report->ntp_time == 0) return; /* it has no clock */

    struct line card = {position_of(talker, frame_of(talker, report->timestamp)),
                        ntp_to_wall(report->ntp_time) - talker->clock.wall_offset,
                        talker->clock.card.slope};
    card.slope = measure_slope(talker, card);
    talker->clock.card = card;
    talker->owes_format = true;
}

bool talker_expects(const struct talker *talker, const struct rtp_packet *packet)
{
    return abs(arrivals_lead(&talker->arrivals, packet)) < NEAR_PACKETS &&
           llabs(frame_of(talker, packet->timestamp) - talker->end_frame) < talker->payload.rate_hz;
}

double talker_silent_at(const struct talker *talker)
{
    return talker->arrivals.last_at + 2 * talker->arrivals.burst_seconds + SILENCE_SECONDS;
}
