#include "support/world.h"

#include "base/numbers.h"
#include "support/check.h"

struct world *world_create(uint64_t seed, struct conditions conditions)
{
    struct world *world = must_calloc(sizeof *world);
    world->random = seed;
    for (int from = 0; from < MAX_HOSTS; from++)
        for (int to = 0; to < MAX_HOSTS; to++) world->routes[from][to].conditions = conditions;
    return world;
}

void world_destroy(struct world *world)
{
    long spins = 0;
    for (int i = 0; i < world->host_count; i++) {
        struct host *host = world->hosts[i];
        while (host->mics) mic_destroy(host->mics);
        while (host->speakers) speaker_destroy(host->speakers);
        spins = host->spins > spins ? host->spins : spins;
        free(host);
    }
    network_release(&world->network);
    free(world);
    assert_between(spins, 0, 100);
}

double world_random(struct world *world, double least, double most)
{
    return least + (most - least) * ldexp((double)(random_next(&world->random) >> 11), -53);
}

static struct address make_address(bool is_ipv6, uint8_t first_byte, int number)
{
    struct address address = {.port = WORLD_PORT};
    if (!is_ipv6) address.ip[10] = address.ip[11] = 0xff;
    address.ip[is_ipv6 ? 0 : 12] = first_byte;
    address.ip[15] = (uint8_t)number;
    return address;
}

struct address world_group(bool is_ipv6)
{
    struct address group = make_address(is_ipv6, is_ipv6 ? 0xff : 239, 1);
    if (is_ipv6) group.ip[1] = 0x15;
    group.is_group = true;
    return group;
}

void host_move(struct host *host)
{
    const bool is_ipv6 = host->plan.is_ipv6;
    host->address = make_address(is_ipv6, is_ipv6 ? 0xfd : 10, ++host->world->address_count);
}

static void send_all(void *host, const struct packet *packets, int count)
{
    for (int i = 0; i < count; i++) network_send(host, &packets[i]);
}

struct host *host_create(struct world *world, struct host_plan plan)
{
    assert_true(world->host_count < MAX_HOSTS);
    if (plan.clock_offset == 0) plan.clock_offset = world_random(world, 10, 1e5);
    if (plan.rate_hz == 0) plan.rate_hz = 48000;
    if (plan.period_frames == 0) plan.period_frames = 64;
    if (plan.tick_frames == 0) plan.tick_frames = 64;
    plan.wall_error -= plan.clock_ppm * 1e-6 * world->now;

    struct host *host = must_calloc(sizeof *host);
    host->plan = plan;
    host->world = world;
    host->index = world->host_count;
    host->outbox.deliver = send_all;
    host->outbox.owner = host;
    host->base_seconds = world->now + world_random(world, 0, 1e-3);
    host_move(host);
    host_plan_callback(host);
    return world->hosts[world->host_count++] = host;
}

struct instant host_now(const struct host *host)
{
    const struct host_plan *plan = &host->plan;
    return (struct instant){plan->clock_offset + host->world->now * (1 + 1e-6 * plan->clock_ppm),
                            WORLD_EPOCH + plan->wall_error - plan->clock_offset};
}

void host_stall_network(struct host *host, double seconds)
{
    host->network_held_until = host->world->now + seconds;
}

void host_sleep(struct host *host, double seconds)
{
    host->asleep_until = host->world->now + seconds;
    host->plan.clock_offset -= seconds;
    host_xrun(host, seconds);
}

static double service_time(const struct host *host)
{
    return greater(host->service_at, greater(host->network_held_until, host->asleep_until));
}

static void serve(struct host *host)
{
    const struct instant now = host_now(host);
    const double wait = demux_service(&host->demux, now, &host->outbox) - now.seconds;
    host->services++;
    host->spins += wait <= 0;
    host->service_at = host->world->now + greater(wait, 0) + 1e-5;
}

/* Returns false if nothing happens before the end. Packets go first, so that those which arrive
 * together are served together. */
static bool step(struct world *world, double end)
{
    double next = network_next_arrival(&world->network);
    struct host *chosen = NULL;
    for (int i = 0; i < world->host_count; i++) {
        struct host *host = world->hosts[i];
        const double due = lesser(host->callback_at, service_time(host));
        if (due >= next) continue;
        next = due;
        chosen = host;
    }
    if (next > end) return false;
    world->now = greater(world->now, next);
    if (!chosen)
        network_deliver_next(world);
    else if (service_time(chosen) <= chosen->callback_at)
        serve(chosen);
    else
        host_call_back(chosen);
    return true;
}

void world_run_until(struct world *world, double seconds)
{
    for (int i = 0; i < world->host_count; i++) world->hosts[i]->service_at = world->now;
    while (step(world, seconds)) continue;
    world->now = greater(world->now, seconds);
}

void world_run(struct world *world, double seconds)
{
    world_run_until(world, world->now + seconds);
}

struct format pcm_format(int channels, int rate_hz, int block_frames, enum pcm_encoding encoding)
{
    return (struct format){.codec = CODEC_PCM,
                           .channels = channels,
                           .rate_hz = rate_hz,
                           .block_frames = block_frames,
                           .encoding = encoding};
}

struct format opus_format(int channels, int block_frames)
{
    return (struct format){.codec = CODEC_OPUS,
                           .channels = channels,
                           .rate_hz = 48000,
                           .block_frames = block_frames,
                           .tuning = {.bitrate = 256000 * channels, .complexity = 3}};
}

struct sink_settings with_latency(double latency_ms)
{
    struct sink_settings settings = SINK_DEFAULTS;
    settings.latency_ms = latency_ms;
    return settings;
}

struct duo duo_create(struct duo_plan plan)
{
    struct duo duo = {.world = world_create(plan.seed, plan.network)};
    duo.sender = host_create(duo.world, plan.sender);
    duo.receiver = host_create(duo.world, plan.receiver);
    duo.out = route_between(duo.sender, duo.receiver);
    duo.back = route_between(duo.receiver, duo.sender);

    if (plan.format.channels == 0)
        plan.format = pcm_format(PROBE_CHANNELS, duo.sender->plan.rate_hz, 64, PCM_FLOAT32);
    struct sink_settings settings = with_latency(plan.latency_ms > 0 ? plan.latency_ms : 25);
    settings.sync = plan.sync;
    settings.auto_latency = plan.auto_latency;
    settings.dynamic_resampling = !plan.is_exact;
    duo.mic =
        mic_create(duo.sender, 1, plan.format, plan.signal.sample ? plan.signal : probe_signal());
    duo.speaker = speaker_create(duo.receiver, 2,
                                 plan.outlets > 0 ? plan.outlets : plan.format.channels, settings);
    duo.source = duo.mic->source;
    duo.sink = duo.speaker->sink;

    mic_add(duo.mic, duo.speaker);
    if (!plan.is_stopped) source_start(duo.source, 0, NULL);
    return duo;
}
