/* Packets for a real sink that takes RTP. The source's side is among those of stream_fuzz.c. */
#include "dialect/rtp/rtp.h"
#include "stream/gateway.h"
#include "support/world.h"

#include <math.h>
#include <stdlib.h>

enum { RATE_HZ = 8000, TICK_FRAMES = 64 };

/* Type 98 is Opus, and all others are L24. */
static void listen_for_rtp(struct sink *sink, bool is_duplicated)
{
    const struct rtp_setting setting = {
        RTP_RECEIVE, .reception = {2,
                                   .payloads = {rtp_opus_payload(98, 2),
                                                {RTP_ANY_TYPE, PCM_INT24, RATE_HZ, 1, CODEC_PCM}},
                                   .is_duplicated = is_duplicated}};
    gateway_configure_adapter(sink_local_endpoint(sink), DIALECT_RTP, &setting, sizeof setting);
}

static void drop(void *owner, const struct packet *packets, int count)
{
    (void)owner, (void)packets, (void)count;
}

/* Each packet follows a byte for its sender and the time before it, and one for its size. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct byte_reader input = {.at = data, .left = size};
    static const double PAUSES[] = {0, 0.008, 0.6, 9};
    struct sink_settings settings = with_latency(10);
    settings.resample_method = RESAMPLE_LINEAR;
    settings.sync = input.left % 2 ? SYNC_WALL_CLOCK : SYNC_OFF;
    struct sink *sink = sink_create(&settings, RATE_HZ, 1);
    struct demux demux = {0};
    struct instant now = {1, WORLD_EPOCH};
    static struct outbox outbox = {.deliver = drop};
    listen_for_rtp(sink, size % 4 >= 2);
    demux_add(&demux, sink_local_endpoint(sink));
    demux_service(&demux, now, &outbox);

    for (const uint8_t *head, *bytes;
         (head = bytes_take(&input, 2)) && (bytes = bytes_take(&input, head[1]));) {
        const struct address from = {{0xfd, head[0] >> 2 & 1}, .port = 1 + (head[0] >> 3)};
        now.seconds += PAUSES[head[0] % 4];
        demux_receive(&demux, &(struct packet){from, head[1], (uint8_t *)bytes}, now, &outbox);
        demux_service(&demux, now, &outbox);

        float samples[TICK_FRAMES] = {0};
        if (head[0] % 4)
            sink_render(sink, (struct planes){samples, TICK_FRAMES}, 1, TICK_FRAMES, now.seconds);
        for (int i = 0; i < TICK_FRAMES; i++)
            if (!isfinite(samples[i])) abort();
    }
    sink_destroy(sink);
    return 0;
}
