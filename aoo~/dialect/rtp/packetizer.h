/* Turns a source's streams into the RTP packets for one address. They have one SSRC, and their
 * numbers run on from one stream to the next. They leave at an even pace, even if the sound card
 * delivers the audio in bursts. Owned by outbound.c, on the network thread. */
#pragma once

#include "dialect/rtp/rtp.h"
#include "dialect/rtp/stream_mixer.h"

struct packetizer {
    struct endpoint endpoint;
    struct rtp_packing packing;
    struct format_message description; /* of the newest stream; not its metadata */
    bool lacks_format;                 /* for its owner to ask the engine, and to clear */
    struct source_clock clock;         /* as the engine has told it */
    struct stream_mixer mixer;         /* all zeros until there is audio */

    struct rtp_payload payload;
    struct format packet_format; /* the encoder's: a block is a packet */
    int ticks_per_frame;  /* of the timestamp, which for Opus counts 48000 a second at any rate */
    int64_t shift_frames; /* by which the newest stream lies later in the mixer than its position */
    struct encoder *encoder;

    uint32_t ssrc, timestamp_offset;
    uint16_t seq;
    bool needs_marker; /* with the next packet */
    bool has_stream;
    int32_t newest_salt;
    uint32_t sent_packets, sent_bytes;
};

void packetizer_init(struct packetizer *packetizer, const struct endpoint *endpoint,
                     uint64_t *random);
void packetizer_release(struct packetizer *packetizer);

/* Takes a format, data or an extent. */
void packetizer_write(struct packetizer *packetizer, const struct adapter_context *context,
                      const struct message *message);

/* Sends the packets that are due by `until`. Returns when the next is, or INFINITY. */
double packetizer_send(struct packetizer *packetizer, const struct adapter_context *context,
                       double until);

/* A sender report for this moment. Only once it has sent audio. */
struct rtcp packetizer_report(const struct packetizer *packetizer, struct instant now);
