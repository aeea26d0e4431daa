#include "wire/aoo/aoo.h"

#include "wire/aoo/options.h"
#include "wire/aoo/verbs.h"
#include "wire/osc.h"

/* Reads "<id>/" and returns what follows, or NULL. The id may exceed INT32_MAX, which the caller
 * must check. */
static const char *read_id(const char *text, int64_t *id)
{
    *id = ANY_ID;
    const char *at = *text == '*' ? text + 1 : osc_read_digits(text, id);
    return at > text && *at == '/' ? at + 1 : NULL;
}

static void read_format(struct osc_reader *osc, struct wire_parsed *parsed)
{
    struct format_message *message = &parsed->message.format;
    message->format.channels = osc_read_int32(osc);
    message->format.rate_hz = osc_read_int32(osc);
    message->format.block_frames = osc_read_int32(osc);
    const char *codec = osc_read_string(osc);
    size_t size = 0;
    const uint8_t *options = osc_read_blob(osc, &size);
    if (!codec_from_name(codec, &message->format.codec))
        parsed->refusal = UNKNOWN_CODEC_PROBLEM;
    else if (!aoo_options_parse(options, size, message))
        osc->bytes.failed = true;
}

/* The last four arguments of `data` and `cue`. */
static void read_fragment(struct osc_reader *osc, struct fragment *fragment)
{
    fragment->total_bytes = osc_read_int32(osc);
    fragment->count = osc_read_int32(osc);
    fragment->index = osc_read_int32(osc);
    fragment->bytes = osc_read_blob(osc, &fragment->size);
    if (fragment->total_bytes == 0 && fragment->count == 1) fragment->count = 0;
}

static void read_data(struct osc_reader *osc, struct data_message *data)
{
    data->fragment.seq = osc_read_int32(osc);
    data->measured_rate_hz = osc_read_double(osc);
    data->onset = osc_read_int32(osc);
    read_fragment(osc, &data->fragment);
}

static void read_cue(struct osc_reader *osc, struct cue_message *cue)
{
    cue->fragment.seq = osc_read_int32(osc);
    cue->position = osc_read_double(osc);
    cue->channel = osc_read_int32(osc);
    cue->type = osc_read_int32(osc);
    read_fragment(osc, &cue->fragment);
}

static void read_repair(struct osc_reader *osc, struct wire_parsed *parsed)
{
    struct repair_message *repair = &parsed->message.repair;
    repair->first_seq = osc_read_int32(osc);
    repair->first_index = osc_read_int32(osc);
    repair->span = osc_read_int32(osc);
    repair->fragment_bytes = osc_read_int32(osc);
    repair->key = (uint32_t)osc_read_int32(osc);
    repair->onset = osc_read_int32(osc);
    struct byte_reader list = {0};
    list.at = osc_read_blob(osc, &list.left);
    repair->blocks = parsed->blocks;
    for (repair->block_count = 0;
         list.left >= REPAIR_ENTRY_BYTES && repair->block_count < MAX_REPAIR_SPAN;) {
        const uint32_t entry = bytes_read_u32(&list);
        parsed->blocks[repair->block_count++] =
            (struct repair_block){(int32_t)(entry & ~AOO_LAYERED_FLAG), entry & AOO_LAYERED_FLAG};
    }
    repair->bytes = osc_read_blob(osc, &repair->size);
}

static void read_feedback(struct osc_reader *osc, struct feedback_message *feedback)
{
    feedback->time = osc_read_double(osc);
    feedback->bytes = (double)osc_read_int64(osc);
    feedback->delay_seconds = osc_read_double(osc);
    feedback->noise_seconds = osc_read_double(osc);
    feedback->buffer_seconds = osc_read_double(osc);
    feedback->gives_up_width_first = osc_read_int32(osc) & AOO_WIDTH_FIRST_FLAG;
}

static void read_extent(struct osc_reader *osc, struct extent_message *extent)
{
    extent->cues = osc_read_int32(osc);
    extent->end = (enum stream_end)osc_read_int32(osc);
    extent->frames = osc_read_int64(osc);
}

static void read_resend(struct osc_reader *osc, enum resend_kind kind, struct wire_parsed *parsed)
{
    int count = 0;
    while (osc_read_has(osc, "ii")) {
        const int32_t seq = osc_read_int32(osc);
        const int32_t fragment = osc_read_int32(osc);
        if (count < MAX_RESEND_ITEMS) parsed->items[count++] = (struct resend_item){seq, fragment};
    }
    parsed->message.resend = (struct resend_message){kind, count, parsed->items};
}

static void read_invitation(struct osc_reader *osc, struct message *message)
{
    struct invitation_message *invitation = &message->invitation;
    invitation->token = osc_read_int32(osc);
    if (message->kind == MESSAGE_VERDICT) invitation->accepted = osc_read_int32(osc) != 0;
    if (message->kind == MESSAGE_INVITE && osc_read_has(osc, "ib")) {
        invitation->metadata.type = osc_read_int32(osc);
        invitation->metadata.bytes = osc_read_blob(osc, &invitation->metadata.size);
    }
}

static void read_clock(struct osc_reader *osc, struct source_clock *clock)
{
    clock->timeline = (uint64_t)osc_read_int64(osc);
    clock->card.x = osc_read_double(osc);
    clock->card.y = osc_read_double(osc);
    clock->card.slope = osc_read_double(osc);
    clock->burst_seconds = osc_read_double(osc);
    clock->wall_offset = osc_read_double(osc);
}

static void read_ping(struct osc_reader *osc, struct message *message)
{
    struct ping_message *ping = &message->ping;
    if (message->kind == MESSAGE_SOURCE_PING) ping->clock.timeline = (uint64_t)osc_read_int64(osc);
    ping->sent = osc_read_double(osc);
}

static void read_pong(struct osc_reader *osc, struct message *message)
{
    struct ping_message *pong = &message->ping;
    pong->sent = osc_read_double(osc);
    pong->received = osc_read_double(osc);
    pong->answered = osc_read_double(osc);
    if (message->kind == MESSAGE_SOURCE_PONG) {
        read_clock(osc, &pong->clock);
    } else {
        pong->wall_offset = osc_read_double(osc);
        pong->loss = osc_read_float(osc);
    }
}

static void read_check(struct osc_reader *osc, struct message *message)
{
    struct check_message *check = &message->check;
    if (message->kind == MESSAGE_CHECK) check->timeline = (uint64_t)osc_read_int64(osc);
    check->sent = osc_read_double(osc);
    check->path = osc_read_int32(osc);
    check->paths = (uint32_t)osc_read_int32(osc);
}

static void read_arguments(struct osc_reader *osc, const struct aoo_verb *verb,
                           struct wire_parsed *parsed)
{
    struct message *message = &parsed->message;
    message->kind = verb->kind;
    message->from_id = osc_read_int32(osc);
    if (verb->has_salt) message->salt = osc_read_int32(osc);
    switch (verb->kind) {
    case MESSAGE_FORMAT: read_format(osc, parsed); break;
    case MESSAGE_DATA:
        read_data(osc, &message->data);
        message->data.is_layered = verb->is_layered;
        break;
    case MESSAGE_REPAIR: read_repair(osc, parsed); break;
    case MESSAGE_FEEDBACK: read_feedback(osc, &message->feedback); break;
    case MESSAGE_CUE: read_cue(osc, &message->cue); break;
    case MESSAGE_EXTENT: read_extent(osc, &message->extent); break;
    case MESSAGE_RESEND: read_resend(osc, verb->resend_kind, parsed); break;
    case MESSAGE_INVITE:
    case MESSAGE_UNINVITE:
    case MESSAGE_VERDICT: read_invitation(osc, message); break;
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SINK_PING: read_ping(osc, message); break;
    case MESSAGE_SOURCE_PONG:
    case MESSAGE_SINK_PONG: read_pong(osc, message); break;
    case MESSAGE_CHECK:
    case MESSAGE_CHECKED: read_check(osc, message); break;
    case MESSAGE_REQUEST:
    case MESSAGE_RECALL:
    case MESSAGE_ALIVE: break;
    }
}

enum wire_result aoo_parse(const uint8_t *packet, size_t size, struct wire_parsed *parsed)
{
    if (size < AOO_PREFIX_LENGTH || memcmp(packet, AOO_PREFIX, AOO_PREFIX_LENGTH) != 0)
        return WIRE_FOREIGN;
    struct osc_reader osc;
    osc_read_begin(&osc, packet, size);
    if (osc.address[0] == '\0') return WIRE_MALFORMED;

    int64_t id = 0;
    const char *name = read_id(osc.address + AOO_PREFIX_LENGTH, &id);
    const struct aoo_verb *verb = name ? aoo_verb_named(name) : NULL;
    if (!verb) return WIRE_FOREIGN;
    if (id > INT32_MAX) return WIRE_MALFORMED;

    parsed->message.to_id = (int32_t)id;
    read_arguments(&osc, verb, parsed);
    const bool is_whole = verb->is_original ? osc_read_done(&osc) : osc_read_ok(&osc);
    return is_whole ? WIRE_OK : WIRE_MALFORMED;
}
