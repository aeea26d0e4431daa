#include "support/rtp_peer.h"

#include "stream/gateway.h"

void rtp_tell(struct speaker *speaker, const struct rtp_reception *reception)
{
    const struct rtp_setting setting = {RTP_RECEIVE, .reception = *reception};
    gateway_configure_adapter(sink_local_endpoint(speaker->sink), DIALECT_RTP, &setting,
                              sizeof setting);
}

struct sink_settings exact_with_latency(double latency_ms)
{
    struct sink_settings settings = with_latency(latency_ms);
    settings.dynamic_resampling = false;
    return settings;
}

struct rtp_peer rtp_peer_create(struct rtp_payload told, struct sink_settings settings)
{
    struct world *world = world_create(1, (struct conditions){.delay_ms = 1});
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 1, told.channels, settings);
    rtp_tell(speaker, &(struct rtp_reception){1, .payloads = {told}});
    world_run(world, 0.1);
    return (struct rtp_peer){world,
                             host_create(world, (struct host_plan){0}),
                             speaker,
                             .ssrc = 7,
                             .timestamp = 0U - 9000,
                             .seq = 65500,
                             .type = 96};
}

static void send_written(const struct rtp_peer *peer, const struct byte_writer *writer)
{
    network_send(peer->host, &(struct packet){speaker_endpoint(peer->speaker)->address,
                                              writer->size, writer->start});
}

void rtp_peer_send(struct rtp_peer *peer, const uint8_t *bytes, size_t size, int frames)
{
    uint8_t packet[MAX_PACKET_BYTES];
    struct byte_writer writer = {.start = packet, .capacity = sizeof packet};
    bytes_write_u32(&writer, 0x80000000 | (uint32_t)peer->has_marker << 23 |
                                 (uint32_t)peer->type << 16 | peer->seq++);
    bytes_write_u32(&writer, peer->timestamp + (uint32_t)peer->frame);
    bytes_write_u32(&writer, peer->ssrc);
    peer->frame += frames;
    if (!bytes) return;
    bytes_write(&writer, bytes, size);
    send_written(peer, &writer);
}

void rtp_peer_send_noise(struct rtp_peer *peer, int sample_bytes, int channels, int frames)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    struct byte_writer writer = {.start = bytes, .capacity = sizeof bytes};
    for (int i = 0; i < frames * channels; i++) {
        const double level = noise_at(i % channels, peer->frame + i / channels);
        const uint16_t sample = (uint16_t)lround(32768 * level);
        bytes_write(&writer, (uint8_t[]){(uint8_t)(sample >> 8), (uint8_t)sample, 0},
                    (size_t)sample_bytes);
    }
    rtp_peer_send(peer, bytes, writer.size, frames);
}

void rtp_peer_send_bye(const struct rtp_peer *peer)
{
    uint8_t packet[16];
    struct byte_writer writer = {.start = packet, .capacity = sizeof packet};
    const uint32_t words[] = {0x80c90001, peer->ssrc, 0x81cb0001, peer->ssrc};
    for (int i = 0; i < COUNT_OF(words); i++) bytes_write_u32(&writer, words[i]);
    send_written(peer, &writer);
}
