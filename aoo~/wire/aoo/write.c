#include "wire/aoo/aoo.h"

#include "wire/aoo/options.h"
#include "wire/aoo/verbs.h"
#include "wire/osc.h"

enum { MAX_ID_DIGITS = 10, ADDRESS_BYTES = AOO_PREFIX_LENGTH + MAX_ID_DIGITS + 1 + AOO_VERB_BYTES };

/* Builds the address from right to left, the order in which division yields digits. Returns where
 * it begins. */
static const char *build_address(char text[ADDRESS_BYTES], int32_t id, const struct aoo_verb *verb)
{
    char *at = text + ADDRESS_BYTES - AOO_VERB_BYTES;
    memcpy(at, verb->name, AOO_VERB_BYTES);
    *--at = '/';
    if (id == ANY_ID) *--at = '*';
    if (id == 0) *--at = '0';
    for (; id > 0; id /= 10) *--at = (char)('0' + id % 10);
    return memcpy(at - AOO_PREFIX_LENGTH, AOO_PREFIX, AOO_PREFIX_LENGTH);
}

static void write_format(struct osc_writer *osc, const struct format_message *message)
{
    osc_write_int32(osc, message->format.channels);
    osc_write_int32(osc, message->format.rate_hz);
    osc_write_int32(osc, message->format.block_frames);
    osc_write_string(osc, codec_name(message->format.codec));
    const size_t options = osc_write_blob_begin(osc);
    aoo_options_write(&osc->bytes, message);
    osc_write_blob_end(osc, options);
}

/* The last four arguments of `data` and `cue`. */
static void write_fragment(struct osc_writer *osc, const struct fragment *fragment)
{
    osc_write_int32(osc, fragment->total_bytes);
    osc_write_int32(osc, fragment->count);
    osc_write_int32(osc, fragment->index);
    osc_write_blob(osc, fragment->bytes, fragment->size);
}

static void write_data(struct osc_writer *osc, const struct data_message *data)
{
    osc_write_int32(osc, data->fragment.seq);
    osc_write_double(osc, data->measured_rate_hz);
    osc_write_int32(osc, data->onset);
    write_fragment(osc, &data->fragment);
}

static void write_cue(struct osc_writer *osc, const struct cue_message *cue)
{
    osc_write_int32(osc, cue->fragment.seq);
    osc_write_double(osc, cue->position);
    osc_write_int32(osc, cue->channel);
    osc_write_int32(osc, cue->type);
    write_fragment(osc, &cue->fragment);
}

static void write_repair(struct osc_writer *osc, const struct repair_message *repair)
{
    osc_write_int32(osc, repair->first_seq);
    osc_write_int32(osc, repair->first_index);
    osc_write_int32(osc, repair->span);
    osc_write_int32(osc, repair->fragment_bytes);
    osc_write_int32(osc, (int32_t)repair->key);
    osc_write_int32(osc, repair->onset);
    const size_t list = osc_write_blob_begin(osc);
    for (int i = 0; i < repair->block_count; i++) {
        const struct repair_block block = repair->blocks[i];
        bytes_write_u32(&osc->bytes,
                        (uint32_t)block.total_bytes | (block.is_layered ? AOO_LAYERED_FLAG : 0));
    }
    osc_write_blob_end(osc, list);
    osc_write_blob(osc, repair->bytes, repair->size);
}

static void write_feedback(struct osc_writer *osc, const struct feedback_message *feedback)
{
    osc_write_double(osc, feedback->time);
    osc_write_int64(osc, (int64_t)feedback->bytes);
    osc_write_double(osc, feedback->delay_seconds);
    osc_write_double(osc, feedback->noise_seconds);
    osc_write_double(osc, feedback->buffer_seconds);
    osc_write_int32(osc, feedback->gives_up_width_first ? AOO_WIDTH_FIRST_FLAG : 0);
}

static void write_extent(struct osc_writer *osc, const struct extent_message *extent)
{
    osc_write_int32(osc, extent->cues);
    osc_write_int32(osc, (int32_t)extent->end);
    osc_write_int64(osc, extent->frames);
}

static void write_resend(struct osc_writer *osc, const struct resend_message *resend)
{
    for (int i = 0; i < resend->count; i++) {
        osc_write_int32(osc, resend->items[i].seq);
        osc_write_int32(osc, resend->items[i].fragment);
    }
}

static bool has_metadata(const struct message *message)
{
    return message->kind == MESSAGE_INVITE && message->invitation.metadata.size > 0;
}

static void write_invitation(struct osc_writer *osc, const struct message *message)
{
    const struct invitation_message *invitation = &message->invitation;
    osc_write_int32(osc, invitation->token);
    if (message->kind == MESSAGE_VERDICT) osc_write_int32(osc, invitation->accepted);
    if (has_metadata(message)) {
        osc_write_int32(osc, invitation->metadata.type);
        osc_write_blob(osc, invitation->metadata.bytes, invitation->metadata.size);
    }
}

static void write_clock(struct osc_writer *osc, const struct source_clock *clock)
{
    osc_write_int64(osc, (int64_t)clock->timeline);
    osc_write_double(osc, clock->card.x);
    osc_write_double(osc, clock->card.y);
    osc_write_double(osc, clock->card.slope);
    osc_write_double(osc, clock->burst_seconds);
    osc_write_double(osc, clock->wall_offset);
}

static bool has_padding(const struct message *message)
{
    return message->kind == MESSAGE_SOURCE_PING && message->ping.padded_bytes > 0;
}

static void write_padding(struct osc_writer *osc, size_t message_bytes)
{
    const size_t blob = osc_write_blob_begin(osc);
    const size_t size = message_bytes > blob ? message_bytes - blob : 0;
    uint8_t *zeros = bytes_reserve(&osc->bytes, size);
    if (zeros) memset(zeros, 0, size);
    osc_write_blob_end(osc, blob);
}

static void write_ping(struct osc_writer *osc, const struct message *message)
{
    const struct ping_message *ping = &message->ping;
    if (message->kind == MESSAGE_SOURCE_PING) osc_write_int64(osc, (int64_t)ping->clock.timeline);
    osc_write_double(osc, ping->sent);
    if (has_padding(message)) write_padding(osc, (size_t)ping->padded_bytes);
}

static void write_check(struct osc_writer *osc, const struct message *message)
{
    const struct check_message *check = &message->check;
    if (message->kind == MESSAGE_CHECK) osc_write_int64(osc, (int64_t)check->timeline);
    osc_write_double(osc, check->sent);
    osc_write_int32(osc, check->path);
    osc_write_int32(osc, (int32_t)check->paths);
}

static void write_pong(struct osc_writer *osc, const struct message *message)
{
    const struct ping_message *pong = &message->ping;
    osc_write_double(osc, pong->sent);
    osc_write_double(osc, pong->received);
    osc_write_double(osc, pong->answered);
    if (message->kind == MESSAGE_SOURCE_PONG) {
        write_clock(osc, &pong->clock);
    } else {
        osc_write_double(osc, pong->wall_offset);
        osc_write_float(osc, (float)pong->loss);
    }
}

static void write_body(struct osc_writer *osc, const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_FORMAT: write_format(osc, &message->format); break;
    case MESSAGE_DATA: write_data(osc, &message->data); break;
    case MESSAGE_CUE: write_cue(osc, &message->cue); break;
    case MESSAGE_REPAIR: write_repair(osc, &message->repair); break;
    case MESSAGE_FEEDBACK: write_feedback(osc, &message->feedback); break;
    case MESSAGE_EXTENT: write_extent(osc, &message->extent); break;
    case MESSAGE_RESEND: write_resend(osc, &message->resend); break;
    case MESSAGE_INVITE:
    case MESSAGE_UNINVITE:
    case MESSAGE_VERDICT: write_invitation(osc, message); break;
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SINK_PING: write_ping(osc, message); break;
    case MESSAGE_SOURCE_PONG:
    case MESSAGE_SINK_PONG: write_pong(osc, message); break;
    case MESSAGE_CHECK:
    case MESSAGE_CHECKED: write_check(osc, message); break;
    case MESSAGE_REQUEST:
    case MESSAGE_RECALL:
    case MESSAGE_ALIVE: break;
    }
}

size_t aoo_write(const struct message *message, uint8_t *packet, size_t capacity)
{
    const struct aoo_verb *verb = aoo_verb_for(message);
    if (!verb) return 0;
    char text[ADDRESS_BYTES];
    struct osc_writer osc;
    osc_write_begin(&osc, packet, capacity, build_address(text, message->to_id, verb), verb->tags);
    if (message->kind == MESSAGE_RESEND) osc_write_more_tags(&osc, "ii", message->resend.count);
    if (has_metadata(message)) osc_write_more_tags(&osc, "ib", 1);
    if (has_padding(message)) osc_write_more_tags(&osc, "b", 1);

    osc_write_int32(&osc, message->from_id);
    if (verb->has_salt) osc_write_int32(&osc, message->salt);
    write_body(&osc, message);
    return osc_write_end(&osc);
}

size_t aoo_resend_capacity(size_t packet_bytes)
{
    /* An item is two tags and two ints. Tags are padded, so only whole words count. */
    const size_t head_bytes =
        osc_padded(sizeof AOO_PREFIX "2147483647/resend") + sizeof ",ii" + 2 * sizeof(int32_t);
    const size_t item_bytes = 2 * (1 + sizeof(int32_t));
    const size_t usable_bytes = packet_bytes - packet_bytes % OSC_ALIGNMENT;
    return usable_bytes > head_bytes ? (usable_bytes - head_bytes) / item_bytes : 0;
}
