#include "stream/source/delivery.h"

#include "base/numbers.h"
#include "stream/source/path_mtu.h"
#include "stream/source/rendition.h"
#include "stream/source/repairs.h"
#include "stream/source/send_legs.h"

#include <stdlib.h>

static const double FIRST_REPEAT_SECONDS = 0.003, LAST_REPEAT_SECONDS = 0.1;
static const double EARLY_REPEAT_SECONDS = 0.002;
static const double ADAPT_FEEDBACK_SECONDS = 0.05, LATENCY_FEEDBACK_SECONDS = 1;
enum { FORMAT_COPIES = 3 };

const struct share *share_of(const struct outflow *outflow, const struct target *target)
{
    const bool has_share =
        target->slot < outflow->share_count && outflow->shares[target->slot].is_open;
    return has_share ? &outflow->shares[target->slot] : NULL;
}

/* A group is sent one stream for all, which one slow listener must not thin. */
bool adapts_to(const struct station *station, const struct target *target)
{
    return station->settings.adapt && !target->endpoint.address.is_group;
}

double feedback_seconds_for(const struct station *station, const struct target *target)
{
    if (adapts_to(station, target)) return ADAPT_FEEDBACK_SECONDS;
    const bool is_of_use = station->settings.fec_percent > 0 ||
                           (target_is_one_sink(target) && station->settings.ping_ms > 0);
    return is_of_use ? LATENCY_FEEDBACK_SECONDS : 0;
}

static void send_format(struct outflow *outflow, struct target *target, const struct endpoint *to)
{
    struct station *station = outflow->station;
    const struct share *share = share_of(outflow, target);
    struct message message = {
        .kind = MESSAGE_FORMAT, .salt = share->salt, .format = outflow->description};
    message.format.clock = station->clock;
    message.format.stamp_seconds = station->settings.stamp_ms / 1e3;
    message.format.feedback_seconds = feedback_seconds_for(station, target);
    message.format.first_seq = share->first_seq;
    message.format.first_cue = share->first_cue;
    send_legs_send(station, target, to, &message);
}

static void send_extent(struct outflow *outflow, struct target *target, const struct endpoint *to,
                        struct extent_message extent)
{
    const int32_t salt = outflow->shares[target->slot].salt;
    send_legs_send(outflow->station, target, to,
                   &(struct message){.kind = MESSAGE_EXTENT, .salt = salt, .extent = extent});
}

static bool open_share(struct outflow *outflow, struct target *target)
{
    if (target->slot >= outflow->share_count) {
        const int count = outflow->station->targets.slot_count;
        struct share *grown = realloc(outflow->shares, (size_t)count * sizeof *grown);
        if (!grown) return false;
        while (outflow->share_count < count) grown[outflow->share_count++] = (struct share){0};
        outflow->shares = grown;
    }
    struct share *share = &outflow->shares[target->slot];
    *share =
        (struct share){true, outflow->salt, outflow->next_seq, .first_cue = outflow->extent.cues};
    if (target->newest_stream < outflow->serial) target->newest_stream = outflow->serial;
    send_format(outflow, target, &target->endpoint);
    if (target->knows_additions && outflow->extent.end != STREAM_GOES_ON)
        send_extent(outflow, target, &target->endpoint, outflow->extent);
    return true;
}

/* A sink of the draft plays one salt at a time, and would start afresh at each block of another. */
static bool is_to_receive(struct outflow *outflow, struct target *target, bool is_cue)
{
    if (!target || !target->active) return false;
    if (!target->knows_additions && target->newest_stream > outflow->serial) return false;
    if (!share_of(outflow, target) && !open_share(outflow, target)) return false;
    if (target->trial.state != TRIAL_HELD) return true;
    outflow->shares[target->slot].first_seq = outflow->next_seq + !is_cue;
    outflow->shares[target->slot].first_cue = outflow->extent.cues + is_cue;
    return false;
}

size_t send_fragment(struct outflow *outflow, struct target *target, const struct endpoint *to,
                     const struct record *record, int index, bool is_cue)
{
    const struct fragment fragment = record_fragment(record, index);
    struct message message;
    message.kind = is_cue ? MESSAGE_CUE : MESSAGE_DATA;
    message.salt = outflow->shares[target->slot].salt;
    if (is_cue)
        message.cue = (struct cue_message){fragment, record->cue.position, record->cue.channel,
                                           record->cue.type};
    else
        message.data =
            (struct data_message){fragment, record->measured_rate_hz, target->onset,
                                  .is_layered = record->is_layered, .original = outflow->original};
    const size_t bytes = send_legs_send(outflow->station, target, to, &message);
    path_mtu_note_payload(outflow->station, target, fragment.size);
    target_count_sent(target, bytes, is_cue ? 0 : fragment.size, outflow->station->now.seconds);
    return bytes;
}

static size_t send_copies(struct outflow *outflow, struct target *target,
                          const struct record *record, bool is_cue)
{
    const int fragments = record_fragment_count(record);
    size_t bytes = 0;
    for (int copy = 0; copy < outflow->station->settings.redundancy; copy++)
        for (int i = 0; i < fragments; i++)
            bytes += send_fragment(outflow, target, &target->endpoint, record, i, is_cue);
    return bytes;
}

void deliver_block(struct outflow *outflow, const struct record *block, struct planes audio,
                   bool is_last)
{
    const struct station *station = outflow->station;
    /* An extent that is nearly due goes along, so that it wakes neither end. */
    if (outflow->extent_at < station->now.seconds + EARLY_REPEAT_SECONDS)
        outflow->extent_at = station->now.seconds;

    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!is_to_receive(outflow, target, false)) continue;
        const struct record *own = rendition_of(outflow, target, block, audio);
        resend_guard_earn(&target->guard, send_copies(outflow, target, own, false),
                          format_block_seconds(&outflow->description.format));
        if (!gets_repairs(station, target)) continue;

        /* A path too long to resend on is too long to ask for a lost format. */
        const int64_t nth = (int64_t)block->seq - outflow->shares[slot].first_seq;
        for (int64_t copy = nth + 1;
             copy < (is_last ? FORMAT_COPIES : min_int64(nth + 2, FORMAT_COPIES)); copy++)
            send_format(outflow, target, &target->endpoint);
        send_repairs(outflow, target, own, is_last);
    }
}

void deliver_final_repairs(struct outflow *outflow)
{
    const struct station *station = outflow->station;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        const struct share *share = target ? share_of(outflow, target) : NULL;
        if (!share || outflow->next_seq <= share->first_seq || !gets_repairs(station, target))
            continue;
        const struct record *last = rendition_find(outflow, share, outflow->next_seq - 1);
        if (last) send_repairs(outflow, target, last, true);
    }
}

void deliver_cue(struct outflow *outflow, const struct record *cue)
{
    const struct station *station = outflow->station;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!is_to_receive(outflow, target, true)) continue;
        const struct record *own = rendition_of_cue(outflow, target, cue);
        resend_guard_grant(&target->guard,
                           own->size + (size_t)record_fragment_count(own) * CUE_OVERHEAD_BYTES);
        if (target->knows_additions) send_copies(outflow, target, own, true);
    }
}

void deliver_extent(struct outflow *outflow, bool at_once)
{
    const double delay = at_once ? 0 : FIRST_REPEAT_SECONDS;
    outflow->extent_at = lesser(outflow->extent_at, outflow->station->now.seconds + delay);
    outflow->extent_interval = FIRST_REPEAT_SECONDS;
    if (at_once) deliver_extent_again(outflow);
}

double deliver_extent_again(struct outflow *outflow)
{
    const struct station *station = outflow->station;
    if (station->now.seconds < outflow->extent_at) return outflow->extent_at;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (target && share_of(outflow, target) && target->knows_additions)
            send_extent(outflow, target, &target->endpoint, outflow->extent);
    }
    const bool is_last = outflow->extent_interval > LAST_REPEAT_SECONDS;
    outflow->extent_at = is_last ? INFINITY : station->now.seconds + outflow->extent_interval;
    outflow->extent_interval *= 2;
    return outflow->extent_at;
}

void close_share(struct outflow *outflow, struct target *target)
{
    if (!share_of(outflow, target)) return;
    if (outflow_is_capturing(outflow) && target->knows_additions) {
        const int64_t frames =
            (int64_t)outflow->next_seq * outflow->description.format.block_frames;
        const struct extent_message extent = {outflow->extent.cues, STREAM_CUT, frames};
        for (int copy = 0; copy < 3; copy++)
            send_extent(outflow, target, &target->endpoint, extent);
    }
    outflow->shares[target->slot].is_open = false;
    rendition_release(&outflow->shares[target->slot]);
    outflow->salt = random_int31(&outflow->station->random);
}

void describe_to(struct outflow *outflow, struct target *target, const struct listener *listener)
{
    send_format(outflow, target, &listener->endpoint);
    const bool has_extent = outflow->extent.cues > 0 || outflow->extent.end != STREAM_GOES_ON;
    if (listener->knows_additions && has_extent)
        send_extent(outflow, target, &listener->endpoint, outflow->extent);
}
