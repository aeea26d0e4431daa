#include "support/churn.h"

#include "base/numbers.h"
#include "support/world.h"

static const uint8_t BYTES[3000];

static int below(uint64_t *random, int count)
{
    return random_int31(random) % count;
}

static struct format random_format(uint64_t *random)
{
    static const int rates[] = {48000, 48000, 44100, 16000};
    const int channels = 1 + below(random, CHURN_CHANNELS + 1), block = 16 << below(random, 6);
    const int kind = below(random, 8);
    if (kind < 2) return opus_format(channels, 120 << below(random, 3));
    struct format format =
        pcm_format(channels, rates[below(random, 4)], block, (enum pcm_encoding)(kind % 4));
    if (kind == 2) format.codec = CODEC_NULL;
    return format;
}

static void configure_source(struct source *source, uint64_t *random)
{
    struct source_settings settings = SOURCE_DEFAULTS;
    settings.packet_bytes = MIN_SOURCE_PACKET_BYTES + below(random, 2000);
    settings.redundancy = 1 + below(random, 2);
    settings.history_ms = 300 * below(random, 4);
    settings.ping_ms = 20 * below(random, 4);
    settings.stamp_ms = 10 * below(random, 4);
    settings.queue_ms = 100 * below(random, 4);
    settings.resample_method = (enum resample_method)below(random, 4);
    settings.fec_percent = 25 * below(random, 2);
    settings.adapt = below(random, 2);
    settings.gated = below(random, 4) == 0;
    settings.gate_threshold_db = -20 * below(random, 2);
    source_configure(source, &settings);
}

void churn_source(struct source *source, const struct endpoint *sink, uint64_t *random)
{
    const struct typed_data content = {DATA_RAW, (size_t)below(random, sizeof BYTES), BYTES};
    const struct format format = random_format(random);
    switch (below(random, 16)) {
    case 0: configure_source(source, random); break;
    case 1: source_set_format(source, &format); break;
    case 2:
        source_tune(source, (struct encoder_tuning){.bitrate = 6000 + below(random, 100000)});
        break;
    case 3: source_reset(source); break;
    case 4: source_stop(source, below(random, 200)); break;
    case 5: source_remove_sink(source, sink); break;
    case 6: source_set_sink_active(source, sink, below(random, 2)); break;
    case 7: source_set_sink_onset(source, sink, below(random, CHURN_CHANNELS + 1)); break;
    case 8:
        source_request_stats(source);
        source_request_status(source, (struct host_state){true, 1, 0});
        break;
    case 9: source_start(source, below(random, 200), &content); break;
    case 10:
    case 11: source_send_cue(source, below(random, 64), 0, &content); break;
    default:
        source_add_sink(source, sink, true);
        source_set_sink_active(source, sink, true);
        if (!source_send_cue(source, 0, 0, &content)) source_start(source, 0, NULL);
    }
}

static void configure_sink(struct sink *sink, uint64_t *random)
{
    struct sink_settings settings = with_latency(5 + below(random, 60));
    settings.auto_latency = below(random, 4) == 0;
    settings.sync = (enum sync_mode)below(random, 3);
    settings.offset_ms = below(random, 3) - 1;
    settings.resend = below(random, 4) > 0;
    settings.conceal = below(random, 4) > 0;
    settings.ping_ms = 20 * below(random, 4);
    settings.resample_method = (enum resample_method)below(random, 4);
    settings.dynamic_resampling = below(random, 2);
    settings.mix = (enum mix_mode)below(random, 2);
    sink_configure(sink, &settings);
}

void churn_sink(struct sink *sink, const struct endpoint *source, uint64_t *random)
{
    switch (below(random, 12)) {
    case 0: configure_sink(sink, random); break;
    case 1: sink_reset(sink, NULL); break;
    case 2: sink_uninvite(sink, source); break;
    case 3:
    case 4: sink_invite(sink, source, &(struct typed_data){DATA_RAW, 10, BYTES}); break;
    case 5: sink_set_gain(sink, source, below(random, 3) / 2.0); break;
    case 6: sink_set_route(sink, source, below(random, CHURN_CHANNELS + 2) - 1); break;
    case 7:
        sink_request_stats(sink);
        sink_request_status(sink, (struct host_state){true, 1, 2});
        break;
    default: sink_fill_ratio(sink, source, &(double){0});
    }
}

void calm_source(struct source *source, const struct endpoint *sink)
{
    const struct format format = pcm_format(CHURN_CHANNELS, 48000, 64, PCM_FLOAT32);
    source_configure(source, &SOURCE_DEFAULTS);
    source_set_format(source, &format);
    source_add_sink(source, sink, true);
    source_set_sink_active(source, sink, true);
    source_set_sink_onset(source, sink, 0);
    source_start(source, 0, NULL);
}

void calm_sink(struct sink *sink, const struct endpoint *source, double latency_ms)
{
    const struct sink_settings settings = with_latency(latency_ms);
    sink_configure(sink, &settings);
    sink_set_gain(sink, source, 1);
    sink_set_route(sink, source, ROUTE_AS_SENT);
    sink_invite(sink, source, NULL);
}
