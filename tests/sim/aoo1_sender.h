/* A sender of version 1 bundles for support/world.h. liblo writes them, and none of our code. */
#pragma once

#include "support/meters.h"

#include <lo/lo.h>
#include <stdio.h>

enum tags {
    TAGS_REAL,
    TAGS_JITTERY,
    TAGS_IMMEDIATE,
    TAGS_STUCK,
    TAGS_RANDOM,
    TAGS_UPTIME,
    TAG_KINDS
};
enum { MAX_LANES = 4, MAX_LANE_BYTES = 4096 };

/* One channel message of each bundle. */
struct lane {
    const char *channel;
    int id, resolution, resampling;
    struct signal signal;
};

struct aoo1_sender {
    struct host *host;
    struct address to;
    const char *prefix, *drain, *type;
    int rate_hz, block_frames, overlap;
    double ppm;
    bool tells_correction, bundles_each_lane;
    enum tags tags;
    struct lane lanes[MAX_LANES]; /* until one has no channel */
    uint32_t sequence, wrap;      /* the first number that it does not reach; 0 for none */
    int64_t frame;
    double seconds; /* at which the next block begins */
};

static inline uint64_t bits_of(float sample, int resolution)
{
    uint32_t single;
    uint64_t twice;
    memcpy(&single, &sample, sizeof single);
    memcpy(&twice, &(double){sample}, sizeof twice);
    if (resolution <= 1) return resolution == 0 ? single : twice;
    return (uint64_t)llround(ldexp(sample, resolution - 1));
}

static inline double frame_seconds(const struct aoo1_sender *sender)
{
    return 1 / (sender->rate_hz * (1 + 1e-6 * sender->ppm));
}

static inline lo_blob lane_blob(const struct aoo1_sender *sender, int index)
{
    const struct lane *lane = &sender->lanes[index];
    const int up = max_int(lane->resampling, 1), down = max_int(-lane->resampling, 1);
    const int width = lane->resolution > 1 ? lane->resolution : 32 << lane->resolution;
    uint8_t bytes[MAX_LANE_BYTES] = {0};
    int at = 0;
    for (int i = 0; i < sender->block_frames * up / down; i++) {
        const double seconds = sender->seconds + frame_seconds(sender) * i * down / up;
        const float sample = lane->signal.sample(&lane->signal, index, sender->frame + i, seconds);
        const uint64_t bits = bits_of(sample, lane->resolution);
        for (int bit = width - 1; bit >= 0; bit--, at++)
            bytes[at / 8] |= (uint8_t)((bits >> bit & 1) << (7 - at % 8));
    }
    return lo_blob_new((at + 7) / 8, bytes);
}

static inline lo_timetag next_tag(const struct aoo1_sender *sender)
{
    struct world *world = sender->host->world;
    double seconds = sender->seconds;
    if (sender->tags == TAGS_IMMEDIATE) return LO_TT_IMMEDIATE;
    if (sender->tags == TAGS_STUCK) seconds = 12345;
    if (sender->tags == TAGS_JITTERY) seconds += world_random(world, 0, 0.008);
    if (sender->tags == TAGS_RANDOM) seconds = world_random(world, -3e9, 3e8);
    const double whole = floor(seconds);
    const double since_1900 = sender->tags == TAGS_UPTIME ? 0 : WORLD_EPOCH + 2208988800.0;
    return (lo_timetag){(uint32_t)(whole + since_1900), (uint32_t)ldexp(seconds - whole, 32)};
}

static inline void send_lanes(const struct aoo1_sender *sender, lo_timetag tag, int first, int end)
{
    char path[64];
    lo_bundle bundle = lo_bundle_new(tag);
    lo_message format = lo_message_new();
    lo_message_add(format, "iiis", sender->rate_hz, sender->block_frames, sender->overlap,
                   sender->type);
    if (sender->tells_correction) lo_message_add_float(format, (float)(1 + 1e-6 * sender->ppm));
    (void)snprintf(path, sizeof path, "%s/drain/%s/format", sender->prefix, sender->drain);
    lo_bundle_add_message(bundle, path, format);
    for (int i = first; i < end; i++) {
        const struct lane *lane = &sender->lanes[i];
        lo_blob blob = lane_blob(sender, i);
        lo_message message = lo_message_new();
        lo_message_add(message, "iiiib", lane->id, (int32_t)sender->sequence, lane->resolution,
                       lane->resampling, blob);
        lo_blob_free(blob);
        (void)snprintf(path, sizeof path, "%s/drain/%s/channel/%s", sender->prefix, sender->drain,
                       lane->channel);
        lo_bundle_add_message(bundle, path, message);
    }
    struct packet packet = {.address = sender->to};
    packet.bytes = lo_bundle_serialise(bundle, NULL, &packet.size);
    network_send(sender->host, &packet);
    free(packet.bytes);
    lo_bundle_free_recursive(bundle);
}

static inline void skip_block(struct aoo1_sender *sender)
{
    const int hop = sender->block_frames / max_int(sender->overlap, 1);
    sender->frame += hop;
    sender->seconds += hop * frame_seconds(sender);
    if (++sender->sequence == sender->wrap) sender->sequence = 0;
}

/* Runs the world, sending each block when it is complete, or at once if that is past. */
static inline void stream_until(struct aoo1_sender *sender, double seconds)
{
    int lanes = 0;
    while (lanes < MAX_LANES && sender->lanes[lanes].channel) lanes++;
    for (const int each = sender->bundles_each_lane ? 1 : lanes; sender->seconds < seconds;
         skip_block(sender)) {
        world_run_until(sender->host->world,
                        sender->seconds + sender->block_frames * frame_seconds(sender));
        const lo_timetag tag = next_tag(sender);
        for (int i = 0; i < lanes; i += each) send_lanes(sender, tag, i, i + each);
    }
}

struct scene {
    struct world *world;
    struct speaker *speaker;
    struct aoo1_sender sender;
};

/* A float tone on channel 1, from 0.1 s on, for drain 2 with its four outlets. */
static inline struct scene scene_with(struct conditions network, struct sink_settings settings)
{
    struct world *world = world_create(1, network);
    struct speaker *speaker =
        speaker_create(host_create(world, (struct host_plan){0}), 2, MAX_LANES, settings);
    const struct aoo1_sender sender = {host_create(world, (struct host_plan){0}),
                                       speaker->host->address,
                                       "/AOO",
                                       "2",
                                       "audio/pcm",
                                       48000,
                                       64,
                                       1,
                                       .lanes = {{"1", 7, 0, 1, probe_signal()}},
                                       .seconds = 0.1};
    return (struct scene){world, speaker, sender};
}

static inline struct scene plain_scene(void)
{
    return scene_with((struct conditions){.delay_ms = 1}, SINK_DEFAULTS);
}

static inline struct sink_settings untouched(void)
{
    struct sink_settings settings = SINK_DEFAULTS;
    settings.dynamic_resampling = false;
    return settings;
}
