#include "wire/validate.h"

#include "base/bounds.h"

#include <math.h>

/* Over 300 years: more than any clock shows, the wall clock included. */
#define MAX_SECONDS 1e10

/* For any delay that a sound card, a codec or a buffer is said to add. */
#define MAX_HOLD_SECONDS 10.0

/* A sound card may run 10 % fast or slow; these leave a margin beyond that. */
#define MIN_SLOPE 0.85
#define MAX_SLOPE 1.15

/* Fits the 64-bit integer in which a count of bytes is sent. */
#define MAX_FEEDBACK_BYTES 1e18

/* False for NaN. */
static bool is_within(double value, double least, double most)
{
    return value >= least && value <= most;
}

static bool is_time(double seconds)
{
    return is_within(seconds, -MAX_SECONDS, MAX_SECONDS);
}

static bool is_clock(const struct source_clock *clock)
{
    return is_time(clock->card.x) && is_time(clock->card.y) &&
           is_within(clock->card.slope, MIN_SLOPE, MAX_SLOPE) &&
           is_within(clock->burst_seconds, 0, MAX_HOLD_SECONDS) && is_time(clock->wall_offset);
}

static bool is_timing(const struct format_message *format)
{
    return is_clock(&format->clock) && is_time(format->origin) &&
           is_within(format->lag_seconds, 0, MAX_HOLD_SECONDS) &&
           is_within(format->stamp_seconds, 0, MAX_SECONDS) &&
           is_within(format->feedback_seconds, 0, MAX_SECONDS) && format->first_seq >= 0 &&
           format->first_cue >= 0 && format->metadata.type >= 0;
}

/* Whether the sizes are consistent: the whole must divide into `count` fragments, none empty and
 * all but the last equally long, of which this is one. */
static bool is_fragment(const struct fragment *fragment, int32_t max_bytes)
{
    if (fragment->total_bytes < 1 || fragment->total_bytes > max_bytes) return false;
    if (fragment->count > MAX_FRAGMENTS) return false;
    if (fragment->index < 0 || fragment->index >= fragment->count) return false;
    if (fragment->size < 1 || fragment->size > (size_t)fragment->total_bytes) return false;

    const uint32_t size = (uint32_t)fragment->size;
    const uint32_t total = (uint32_t)fragment->total_bytes;
    const uint32_t others = (uint32_t)fragment->count - 1;
    if (others == 0) return size == total;
    if (fragment->index < fragment->count - 1) return (uint64_t)others * size < total;
    return size < total && (total - size) % others == 0;
}

static bool is_data(const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    const bool is_empty = fragment->total_bytes == 0 && fragment->count == 0 &&
                          fragment->index == 0 && fragment->size == 0;
    return fragment->seq >= 0 && data->onset >= 0 &&
           (is_empty || is_fragment(fragment, MAX_BLOCK_BYTES));
}

static bool is_cue(const struct cue_message *cue)
{
    return cue->fragment.seq >= 0 && is_time(cue->position) && cue->channel >= 0 &&
           cue->type >= 0 && is_fragment(&cue->fragment, MAX_CUE_BYTES);
}

static bool is_repair(const struct repair_message *repair)
{
    if (repair->first_seq < 0 || repair->onset < 0 || repair->span < 1 ||
        repair->span > MAX_REPAIR_SPAN || repair->fragment_bytes < 1 || repair->block_count < 1 ||
        repair->size > MAX_PACKET_BYTES)
        return false;
    int block = 0, index = repair->first_index;
    for (int i = 0; i < repair->span; i++) {
        if (repair->block_count > 1 && block == repair->block_count) return false;
        const int32_t total = repair_block_at(repair, block).total_bytes;
        if (total < 1 || total > MAX_BLOCK_BYTES) return false;
        const struct fragment fragment = repair_fragment(repair, block, index);
        if (!is_fragment(&fragment, MAX_BLOCK_BYTES) || fragment.size > repair->size) return false;
        index = (index + 1) % fragment.count;
        block += index == 0;
    }
    return true;
}

static bool is_feedback(const struct feedback_message *feedback)
{
    return is_time(feedback->time) && is_within(feedback->bytes, 0, MAX_FEEDBACK_BYTES) &&
           is_time(feedback->delay_seconds) &&
           is_within(feedback->noise_seconds, 0, MAX_HOLD_SECONDS) &&
           is_within(feedback->buffer_seconds, 0, MAX_HOLD_SECONDS);
}

static bool is_extent(const struct extent_message *extent)
{
    return extent->cues >= 0 && (unsigned)extent->end <= STREAM_CUT && extent->frames >= 0 &&
           extent->frames <= MAX_STREAM_FRAMES;
}

static bool is_resend(const struct resend_message *resend)
{
    for (int i = 0; i < resend->count; i++) {
        const struct resend_item item = resend->items[i];
        if (item.seq < 0 || item.fragment < ALL_FRAGMENTS || item.fragment >= MAX_FRAGMENTS)
            return false;
    }
    return resend->count >= 1;
}

static bool is_metadata(const struct typed_data *metadata)
{
    return metadata->type >= 0 && metadata->size <= MAX_METADATA_BYTES;
}

/* The fields that a kind of ping does not carry are zero, and so are valid. */
static bool is_ping(const struct ping_message *ping)
{
    return is_time(ping->sent) && is_time(ping->received) && is_time(ping->answered) &&
           is_time(ping->wall_offset) && is_within(ping->loss, 0, 1);
}

static bool is_check(const struct check_message *check)
{
    return is_time(check->sent) && check->path >= 0 && check->path < MAX_SINK_PATHS;
}

static bool has_valid_body(const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_FORMAT: return !message->format.is_timed || is_timing(&message->format);
    case MESSAGE_DATA: return is_data(&message->data);
    case MESSAGE_CUE: return is_cue(&message->cue);
    case MESSAGE_REPAIR: return is_repair(&message->repair);
    case MESSAGE_FEEDBACK: return is_feedback(&message->feedback);
    case MESSAGE_EXTENT: return is_extent(&message->extent);
    case MESSAGE_RESEND: return is_resend(&message->resend);
    case MESSAGE_INVITE: return is_metadata(&message->invitation.metadata);
    case MESSAGE_SOURCE_PONG: return is_ping(&message->ping) && is_clock(&message->ping.clock);
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SINK_PING:
    case MESSAGE_SINK_PONG: return is_ping(&message->ping);
    case MESSAGE_CHECK:
    case MESSAGE_CHECKED: return is_check(&message->check);
    case MESSAGE_VERDICT:
    case MESSAGE_REQUEST:
    case MESSAGE_RECALL:
    case MESSAGE_ALIVE:
    case MESSAGE_UNINVITE: return true;
    }
    return false;
}

static bool has_valid_head(const struct message *message)
{
    const bool is_to_all = message->to_id == ANY_ID && message_is_for_sink(message);
    return (message->to_id >= 0 || is_to_all) && message->from_id >= 0 && message->salt >= 0;
}

static const char *refusal_of(const struct format_message *format)
{
    if (format->metadata.size > MAX_METADATA_BYTES) return "metadata must fit in 3072 bytes";
    return format_problem(&format->format);
}

enum wire_result validate_message(struct wire_parsed *parsed)
{
    struct message *message = &parsed->message;
    if (!has_valid_head(message) || !has_valid_body(message)) return WIRE_MALFORMED;

    if (message->kind == MESSAGE_DATA) {
        double *rate_hz = &message->data.measured_rate_hz;
        if (!isfinite(*rate_hz) || *rate_hz <= 0) *rate_hz = 0;
    }
    if (message->kind == MESSAGE_FORMAT && !parsed->refusal)
        parsed->refusal = refusal_of(&message->format);
    return parsed->refusal ? WIRE_REFUSED : WIRE_OK;
}
