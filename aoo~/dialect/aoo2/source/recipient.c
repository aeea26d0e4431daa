#include "dialect/aoo2/source/recipient.h"

#include "wire/aoo2/codecs.h"
#include "wire/ntp.h"

/* Streams overlap for a moment where one takes over. Data of another after that means that we are
 * following the wrong one. */
static const double OVERLAP_SECONDS = 0.1;

static const double VOUCH_SECONDS = 2;
static const double STREAM_PATIENCE_SECONDS = 0.05, EMPTY_STREAM_SECONDS = 0.6;

void recipient_release(struct far_end *far_end)
{
    feed_close(&((struct recipient *)far_end)->feed);
}

/* The engine tells petitions apart by their tokens, and the stream's id was the invitation's. */
static int32_t token_for_leaving(int32_t stream_id)
{
    return stream_id ^ INT32_MAX;
}

static void write_format(struct recipient *recipient, const struct talk *talk,
                         const struct message *message)
{
    struct feed *feed = &recipient->feed;
    bool accepts = recipient->acceptance == ACCEPTANCE_DUE;
    if (!feed_carries(feed, message->salt)) {
        if (feed->is_open && message->salt == recipient->previous_salt &&
            !recipient->is_being_answered)
            return;
        accepts &= feed->id != recipient->token; /* the sink would take it for the old stream */
        recipient->previous_salt = feed->salt;
        recipient->wants_first_cues = recipient->wants_vouching = true;
        recipient->fed_at = talk_seconds(talk);
        feed_open(feed, talk, message);
    }
    if (accepts) feed->id = recipient->token;
    recipient->acceptance = ACCEPTANCE_NONE;
    recipient->wants_format = false;
    feed_send_start(feed, talk, &message->format);
}

static void write_data(struct recipient *recipient, const struct talk *talk,
                       const struct message *message)
{
    const double now = talk_seconds(talk);
    if (feed_carries(&recipient->feed, message->salt))
        feed_send_data(&recipient->feed, talk, &message->data);
    else if (now > recipient->fed_at + OVERLAP_SECONDS)
        recipient->wants_format = true;
    else
        return;
    recipient->fed_at = now;
}

static void write_verdict(struct recipient *recipient, const struct talk *talk,
                          const struct invitation_message *verdict)
{
    if (recipient->is_leaving && verdict->token == token_for_leaving(recipient->leaving_id)) {
        if (verdict->accepted) feed_send_stop(&recipient->feed, talk, recipient->leaving_id);
    } else if (!verdict->accepted) {
        talk_send(talk, (struct aoo2_packet){.verb = AOO2_DECLINE, .stream = verdict->token});
    } else {
        if (recipient->acceptance != ACCEPTANCE_DUE)
            recipient->acceptance_at = talk_seconds(talk) + STREAM_PATIENCE_SECONDS;
        recipient->acceptance = ACCEPTANCE_DUE;
        recipient->token = verdict->token;
        recipient->wants_format = true;
    }
}

void recipient_write(struct recipient *recipient, const struct talk *talk,
                     const struct message *message)
{
    struct feed *feed = &recipient->feed;
    switch (message->kind) {
    case MESSAGE_FORMAT: write_format(recipient, talk, message); break;
    case MESSAGE_DATA: write_data(recipient, talk, message); break;
    case MESSAGE_CUE:
        if (feed_carries(feed, message->salt)) feed_take_cue(feed, talk, &message->cue);
        break;
    case MESSAGE_EXTENT:
        if (feed_carries(feed, message->salt)) feed_take_extent(feed, talk, &message->extent);
        break;
    case MESSAGE_VERDICT: write_verdict(recipient, talk, &message->invitation); return;
    case MESSAGE_SOURCE_PING: talk_ping(talk, &recipient->pings, message->ping.sent); break;
    case MESSAGE_SOURCE_PONG:
        feed->description.clock = message->ping.clock;
        talk_pong(talk, recipient->ping_stamp, 0);
        break;
    default: break;
    }
    recipient->wants_vouching |=
        recipient->vouched_at == 0 || talk_seconds(talk) > recipient->vouched_at + VOUCH_SECONDS;
}

static void ask(struct recipient *recipient, const struct talk *talk, enum message_kind kind)
{
    recipient->is_being_answered = true;
    talk_hand_in(talk, (struct message){.kind = kind});
    recipient->is_being_answered = false;
}

static void read_pong(const struct recipient *recipient, const struct talk *talk,
                      const struct aoo2_ping *theirs)
{
    const double wall_offset = talk->context->now.wall_offset;
    struct ping_message pong = {
        .received = ntp_to_wall(theirs->received) - wall_offset,
        .answered = ntp_to_wall(theirs->answered) - wall_offset,
        .wall_offset = wall_offset,
        .loss = theirs->loss > 0 ? lesser(theirs->loss, 1) : 0,
    };
    if (ping_log_find(&recipient->pings, theirs->sent, &pong.sent))
        talk_hand_in(talk, (struct message){.kind = MESSAGE_SINK_PONG, .ping = pong});
}

void recipient_read(struct recipient *recipient, const struct talk *talk,
                    const struct aoo2_packet *packet)
{
    struct feed *feed = &recipient->feed;
    const bool is_about_feed = feed->is_open && feed->id == packet->stream;
    switch (packet->verb) {
    case AOO2_ASK_START: ask(recipient, talk, MESSAGE_REQUEST); break;
    case AOO2_RESEND:
        if (is_about_feed) feed_resend(feed, talk, &packet->resend);
        break;
    case AOO2_SINK_PING:
        recipient->ping_stamp = packet->ping.sent;
        ask(recipient, talk, MESSAGE_SINK_PING);
        break;
    case AOO2_SINK_PONG: read_pong(recipient, talk, &packet->ping); break;
    case AOO2_UNINVITE:
        if (feed->id != packet->stream) {
            feed_send_stop(feed, talk, packet->stream);
            break;
        }
        recipient->is_leaving = true;
        recipient->leaving_id = packet->stream;
        talk_hand_in(talk, (struct message){.kind = MESSAGE_UNINVITE,
                                            .invitation.token = token_for_leaving(packet->stream)});
        break;
    case AOO2_ASK_STOP:
        if (!is_about_feed || feed_is_over(feed)) feed_send_stop(feed, talk, packet->stream);
        break;
    default: break;
    }
}

/* The engine keeps cues and extents from a sink until it has used one of our additions. Asking for
 * cues is one, and fetches those that were kept back. */
static void vouch(struct recipient *recipient, const struct talk *talk)
{
    const struct feed *feed = &recipient->feed;
    struct resend_item items[FIRST_CUES] = {{INT32_MAX, ALL_FRAGMENTS}};
    int count = 0;
    for (int i = 0; recipient->wants_first_cues && i < FIRST_CUES; i++)
        if (!(feed->first_cues >> i & 1))
            items[count++] = (struct resend_item){feed->description.first_cue + i, ALL_FRAGMENTS};
    const struct resend_message resend = {RESEND_CUES, max_int(count, 1), items};
    recipient->wants_vouching = recipient->wants_first_cues = false;
    recipient->vouched_at = talk_seconds(talk);
    talk_hand_in(talk,
                 (struct message){.kind = MESSAGE_RESEND, .salt = feed->salt, .resend = resend});
}

/* With the gate shut there is no stream to accept with; and without one, the sink would not answer
 * the pings that prove its address. */
static void accept_without_audio(struct recipient *recipient, const struct talk *talk)
{
    struct feed *feed = &recipient->feed;
    if (recipient->acceptance == ACCEPTANCE_BY_EMPTY_STREAM) {
        recipient->acceptance = ACCEPTANCE_NONE;
        feed_send_stop(feed, talk, feed->id);
        return;
    }
    const struct format silence = {CODEC_NULL, .channels = 1, .rate_hz = 48000, .block_frames = 64};
    const struct aoo2_start start = {.format_id = aoo2_format_id(&silence),
                                     .format = silence,
                                     .stamp = talk_stamp(talk, talk_seconds(talk))};
    feed_close(feed);
    feed->id = recipient->token;
    recipient->acceptance = ACCEPTANCE_BY_EMPTY_STREAM;
    recipient->acceptance_at = talk_seconds(talk) + EMPTY_STREAM_SECONDS;
    talk_send(talk, (struct aoo2_packet){.verb = AOO2_START, .stream = feed->id, .start = start});
}

double recipient_due(const struct recipient *recipient)
{
    if (recipient->wants_format || recipient->wants_vouching) return -INFINITY;
    return recipient->acceptance == ACCEPTANCE_NONE ? INFINITY : recipient->acceptance_at;
}

void recipient_service(struct recipient *recipient, const struct talk *talk)
{
    if (recipient->wants_format) ask(recipient, talk, MESSAGE_REQUEST);
    recipient->wants_format = false;
    if (recipient->wants_vouching) vouch(recipient, talk);
    if (talk_seconds(talk) >= recipient_due(recipient)) accept_without_audio(recipient, talk);
    enclosures_expire(&recipient->feed.enclosures, talk_seconds(talk));
}
