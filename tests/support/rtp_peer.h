/* Another program that sends RTP to a speaker, in packets that are made by hand. */
#pragma once

#include "dialect/rtp/rtp.h"
#include "support/meters.h"

struct rtp_peer {
    struct world *world;
    struct host *host;
    struct speaker *speaker;
    uint32_t ssrc, timestamp;
    uint16_t seq;
    int type;
    bool has_marker;
    int64_t frame; /* of the noise, and what the timestamps have grown by */
};

/* A world with a speaker that has been told this, 1 ms from the peer. */
struct rtp_peer rtp_peer_create(struct rtp_payload told, struct sink_settings settings);

void rtp_tell(struct speaker *speaker, const struct rtp_reception *reception);

/* Without dynamic resampling, so that samples can be compared. */
struct sink_settings exact_with_latency(double latency_ms);

/* Without bytes, the packet is lost. */
void rtp_peer_send(struct rtp_peer *peer, const uint8_t *bytes, size_t size, int frames);

/* The noise signal, in samples of 1 to 3 bytes. */
void rtp_peer_send_noise(struct rtp_peer *peer, int sample_bytes, int channels, int frames);

void rtp_peer_send_bye(const struct rtp_peer *peer);
