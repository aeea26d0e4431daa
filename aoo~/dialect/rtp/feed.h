/* What a source sends to one address: one SSRC, whose numbers run on from stream to stream, in
 * packets that leave at an even pace however the sound card bunches the audio. */
#pragma once

#include "dialect/rtp/blend.h"
#include "dialect/rtp/rtp.h"

struct feed {
    struct endpoint endpoint;
    struct rtp_packing packing;
    struct format_message description; /* of the newest stream; not its metadata */
    bool lacks_format;                 /* for its owner to ask the engine, and to clear */
    struct source_clock clock;         /* as the engine has told it */
    struct blend blend;                /* all zeros until there is audio */

    struct rtp_payload payload;
    struct format packet_format; /* the encoder's: a block is a packet */
    int ticks_per_frame;  /* of the timestamp, which for Opus counts 48000 a second at any rate */
    int64_t shift_frames; /* by which the newest stream lies later in the blend than its position */
    struct encoder *encoder;

    uint32_t ssrc, timestamp_offset;
    uint16_t seq;
    bool begins_sound; /* with the next packet */
    int32_t newest_salt;
    uint32_t sent_packets, sent_bytes;
};

void feed_init(struct feed *feed, const struct endpoint *endpoint, uint64_t *random);
void feed_release(struct feed *feed);

/* Takes a format, data or an extent. */
void feed_write(struct feed *feed, const struct adapter_context *context,
                const struct message *message);

/* Sends the packets that are due by `until`. Returns when the next is, or INFINITY. */
double feed_send(struct feed *feed, const struct adapter_context *context, double until);

/* A sender report for this moment. Only once it has sent audio. */
struct rtcp feed_report(const struct feed *feed, struct instant now);
