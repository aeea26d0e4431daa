#include "fuzz/port.h"

#include "base/numbers.h"
#include "stream/gateway.h"
#include "wire/bytes.h"

#include <stdlib.h>

enum { RATE_HZ = 8000, CHANNELS = 2, MAX_STEPS = 200, KEPT_KINDS = 32 };
enum { FIRST_PATH_STEP = 216 }; /* the bytes from here on stand for work_paths() */
static const double MAX_AUDIO_SECONDS = 4;

struct copy {
    struct host *from;
    struct packet packet;
    uint8_t bytes[MAX_PACKET_BYTES];
};

struct script {
    struct byte_reader input;
    struct duo duo;
    struct host *stranger;
    struct second_link *link;
    double audio_seconds;
    struct copy copies[KEPT_KINDS]; /* the last packet of each kind */
};

static int next(struct script *script, int count)
{
    const uint8_t *byte = bytes_take(&script->input, 1);
    return byte ? *byte % count : 0;
}

#define CHOOSE(script, ...)                                                                        \
    ((const double[]){__VA_ARGS__}[next(script, COUNT_OF(((const double[]){__VA_ARGS__})))])

static bool keep_copy(void *context, const struct sending *sending)
{
    struct script *script = context;
    struct copy *copy = &script->copies[sending->message ? sending->message->kind : KEPT_KINDS - 1];
    if (sending->packet->size > MAX_PACKET_BYTES) return true;
    *copy = (struct copy){sending->from, .packet = *sending->packet};
    memcpy(copy->bytes, sending->packet->bytes, sending->packet->size);
    return true;
}

static void pass_time(struct script *script)
{
    const double seconds = CHOOSE(script, 0.001, 0.008, 0.03, 0.12, 0.5, 11);
    const bool is_silent = script->audio_seconds + seconds > MAX_AUDIO_SECONDS;
    script->duo.sender->is_dsp_off = script->duo.receiver->is_dsp_off = is_silent;
    script->audio_seconds += is_silent ? 0 : seconds;
    world_run(script->duo.world, seconds);
}

static void send_own_packet(struct script *script)
{
    const struct duo *duo = &script->duo;
    const bool is_for_sink = next(script, 2);
    struct host *from = next(script, 2) ? script->stranger
                        : is_for_sink   ? duo->sender
                                        : duo->receiver;
    uint8_t bytes[MAX_PACKET_BYTES];
    const size_t wanted = (size_t)next(script, 8) * 256 + (size_t)next(script, 256);
    const size_t size = wanted < script->input.left ? wanted : script->input.left;
    if (size == 0 || script->input.failed) return;
    memcpy(bytes, bytes_take(&script->input, size), size);
    network_send(
        from, &(struct packet){(is_for_sink ? duo->receiver : duo->sender)->address, size, bytes});
}

static void send_altered_copy(struct script *script)
{
    struct copy copy = script->copies[next(script, KEPT_KINDS)];
    if (copy.packet.size == 0) return;
    for (int changes = next(script, 5); changes > 0; changes--)
        copy.bytes[(size_t)next(script, 256) % copy.packet.size] = (uint8_t)next(script, 256);
    copy.packet.bytes = copy.bytes;
    network_send(next(script, 4) ? copy.from : script->stranger, &copy.packet);
}

static void change_network(struct script *script)
{
    struct route *route = next(script, 2) ? script->duo.out : script->duo.back;
    route->conditions.loss = CHOOSE(script, 0, 0.1, 0.5, 1);
    route->conditions.delay_ms = CHOOSE(script, 0, 5, 300);
    route->conditions.jitter_ms = CHOOSE(script, 0, 30);
    route->conditions.kbits = CHOOSE(script, 0, 0, 100, 400);
}

static void configure_source(struct script *script)
{
    struct source_settings *settings = &script->duo.mic->settings;
    settings->packet_bytes =
        (int)CHOOSE(script, 1200, MIN_SOURCE_PACKET_BYTES, 301, MAX_PACKET_BYTES);
    settings->fec_percent = CHOOSE(script, 0, 30, 200);
    settings->history_ms = CHOOSE(script, 1000, 0, 20);
    settings->adapt = next(script, 2);
    settings->auto_invite = !next(script, 2);
    settings->gated = next(script, 2);
    settings->gate_threshold_db = CHOOSE(script, -60, -6.1, 0);
    source_configure(script->duo.source, settings);
}

static void configure_sink(struct script *script)
{
    struct sink_settings *settings = &script->duo.speaker->settings;
    settings->latency_ms = CHOOSE(script, 25, 0, 100, MAX_LATENCY_MS);
    settings->auto_latency = next(script, 2);
    settings->sync = (enum sync_mode)next(script, 3);
    settings->offset_ms = CHOOSE(script, 0, 0, MAX_LATENCY_MS, -MAX_LATENCY_MS);
    settings->dynamic_resampling = !next(script, 2);
    settings->resample_method = (enum resample_method)(RESAMPLE_SINC - next(script, 4));
    settings->mix = (enum mix_mode)next(script, 2);
    settings->conceal = !next(script, 2);
    settings->degrade = (enum degrade_order)next(script, 2);
    sink_configure(script->duo.sink, settings);
}

static void change_format(struct script *script)
{
    struct format format =
        pcm_format(1 + next(script, 3), (int)CHOOSE(script, RATE_HZ, 1000, 12000),
                   (int)CHOOSE(script, 64, 7, 160, 1000), (enum pcm_encoding)next(script, 4));
    format.codec = (enum codec)CHOOSE(script, CODEC_PCM, CODEC_PCM, CODEC_OPUS, CODEC_NULL);
    format_fit(&format);
    if (!format_problem(&format)) source_set_format(script->duo.source, &format);
}

static void set_key(struct script *script)
{
    const struct seal_key key = {{(uint8_t)next(script, 2)}, {(uint8_t)next(script, 256)}};
    gateway_set_key(source_local_endpoint(script->duo.source), &key);
    if (next(script, 4) < 3)
        gateway_set_key(sink_local_endpoint(script->duo.sink), &(struct seal_key){.session = {1}});
}

static void list_sink(struct script *script)
{
    struct endpoint sink = *speaker_endpoint(script->duo.speaker);
    source_remove_sink(script->duo.source, &sink);
    sink.address.dialect = (enum dialect_id)next(script, DIALECT_COUNT);
    source_add_sink(script->duo.source, &sink, true);
}

static void work_controls(struct script *script)
{
    static const uint8_t ZEROS[MAX_METADATA_BYTES];
    const struct duo *duo = &script->duo;
    const struct typed_data content = {DATA_RAW, (size_t)CHOOSE(script, 1, 100, sizeof ZEROS),
                                       ZEROS};
    switch (next(script, 14)) {
    case 0: source_start(duo->source, next(script, 64), next(script, 2) ? &content : NULL); break;
    case 1: source_stop(duo->source, next(script, 64)); break;
    case 2: source_send_cue(duo->source, next(script, 64), 0, &content); break;
    case 3:
        source_set_sink_active(duo->source, speaker_endpoint(duo->speaker), next(script, 2));
        break;
    case 4: list_sink(script); break;
    case 5: sink_invite(duo->sink, mic_endpoint(duo->mic), &content); break;
    case 6: sink_uninvite(duo->sink, mic_endpoint(duo->mic)); break;
    case 7: sink_reset(duo->sink, NULL); break;
    case 8: sink_set_route(duo->sink, mic_endpoint(duo->mic), next(script, 256)); break;
    case 9:
        sink_request_stats(duo->sink), source_request_stats(duo->source);
        sink_request_status(duo->sink, (struct host_state){true, 1, 2});
        source_request_status(duo->source, (struct host_state){true, 1, 0});
        break;
    case 10: host_xrun(next(script, 2) ? duo->sender : duo->receiver, 0.1); break;
    case 11: host_move(duo->sender); break;
    case 12: set_key(script); break;
    default: change_format(script);
    }
}

static void change_link(struct script *script)
{
    struct route *routes[] = {script->duo.out, script->duo.back, &script->link->routes[0],
                              &script->link->routes[1]};
    struct conditions *conditions = &routes[next(script, COUNT_OF(routes))]->conditions;
    conditions->is_down = next(script, 2);
    conditions->mtu = (int)CHOOSE(script, 0, 600, 1000, 100);
    conditions->delay_ms = CHOOSE(script, 0, 5, 300);
}

/* The last run's packets are still in `copies`, and can be sent late. */
static void restart_source(struct script *script)
{
    struct duo *duo = &script->duo;
    mic_destroy(duo->mic);
    duo->sender->plan.wall_error += CHOOSE(script, 0, -3600);
    duo->mic = mic_create(duo->sender, 1, pcm_format(CHANNELS, RATE_HZ, 160, PCM_FLOAT32),
                          constant_signal(0.5));
    duo->source = duo->mic->source;
    mic_add(duo->mic, duo->speaker);
    source_start(duo->source, 0, NULL);
}

static void work_paths(struct script *script)
{
    const struct duo *duo = &script->duo;
    const struct endpoint *sink = speaker_endpoint(duo->speaker);
    struct address path = script->link->addresses[1];
    path.port += (uint16_t)next(script, MAX_SINK_PATHS); /* all but the first lead nowhere */
    switch (next(script, 4)) {
    case 0: source_add_path(duo->source, sink, &path); break;
    case 1: source_remove_path(duo->source, sink, &path); break;
    case 2: change_link(script); break;
    default: restart_source(script);
    }
}

static void check(const struct duo *duo)
{
    for (int64_t i = 0; i < duo->speaker->frames * duo->speaker->channels; i++)
        if (!isfinite(duo->speaker->samples[i])) abort();
    if (duo->sender->spins > 1000 || duo->receiver->spins > 1000) abort();
}

void fuzz_port(const uint8_t *input, size_t size, void (*prepare)(struct duo *duo))
{
    static void (*const STEPS[])(struct script *) = {
        pass_time,     pass_time,      send_own_packet,  send_altered_copy, send_altered_copy,
        work_controls, change_network, configure_source, configure_sink,
    };
    struct script *script = calloc(1, sizeof *script);
    if (!script) return;
    script->input = (struct byte_reader){input, size, false};
    script->duo =
        duo_create((struct duo_plan){.sender.rate_hz = RATE_HZ,
                                     .receiver.rate_hz = RATE_HZ,
                                     .format = pcm_format(CHANNELS, RATE_HZ, 64, PCM_INT24),
                                     .signal = constant_signal(0.5)});
    struct world *world = script->duo.world;
    script->stranger = host_create(world, (struct host_plan){.rate_hz = MIN_RATE_HZ});
    script->link =
        network_add_link(script->duo.sender, script->duo.receiver, (struct conditions){0});
    world->network.hook = keep_copy;
    world->network.context = script;
    if (prepare) prepare(&script->duo);

    world_run(world, 0.02);
    for (int step = 0; step < MAX_STEPS && script->input.left > 0; step++) {
        const int choice = next(script, 256);
        (choice >= FIRST_PATH_STEP ? work_paths : STEPS[choice % COUNT_OF(STEPS)])(script);
    }
    world_run(world, 0.1);
    check(&script->duo);
    world_destroy(world);
    free(script);
}
