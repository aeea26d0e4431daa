/* Opus in RTP (RFC 7587), judged by libopus's own plain encoder and decoder. */
#include "support/rtp_peer.h"

#include <opus.h>

enum { RATE = 48000, MOST_FRAMES = 5760, KEPT_FRAMES = 3 * RATE };

static const double TONES_HZ[] = {440, 1000};

/* What a plain decoder makes of the packets. */
static struct reference {
    OpusDecoder *decoder;
    int frames;
    float samples[2 * (KEPT_FRAMES + MOST_FRAMES)];
} reference;

static void reset_reference(int channels)
{
    if (reference.decoder) opus_decoder_destroy(reference.decoder);
    reference.decoder = channels ? opus_decoder_create(RATE, channels, NULL) : NULL;
    reference.frames = 0;
}

static int decode_reference(const uint8_t *bytes, int size, int frames, int channels)
{
    assert_true(reference.frames < KEPT_FRAMES);
    float *into = reference.samples + (ptrdiff_t)channels * reference.frames;
    frames = opus_decode_float(reference.decoder, bytes, size, into, frames, 0);
    assert_true(frames > 0);
    reference.frames += frames;
    return frames;
}

struct speech {
    int channels, frames;
    int lose_every;
    double level;
    bool is_dense; /* 40 partials below 2 kHz, for a tone */
};

static float speech_at(struct speech speech, int channel, int64_t frame)
{
    const double angle = 2 * PI * (double)frame / RATE;
    if (!speech.is_dense) return (float)(speech.level * sin(TONES_HZ[channel] * angle));
    double sum = 0;
    for (int k = 0; k < 40 && speech.level > 0; k++)
        sum += sin((100 + 47.3 * k) * angle + k * k * (1.7 + channel));
    return (float)(speech.level * sum / 16);
}

/* As GStreamer does, it leaves out what the encoder marks as not worth sending. */
static void talk(struct rtp_peer *peer, OpusEncoder *encoder, struct speech speech, double seconds)
{
    static float samples[2 * MOST_FRAMES];
    for (int n = 1; n <= seconds * RATE / speech.frames; n++) {
        for (int i = 0; i < speech.frames * speech.channels; i++) {
            const int64_t frame = peer->frame + i / speech.channels;
            samples[i] = speech_at(speech, i % speech.channels, frame);
        }
        uint8_t bytes[3000];
        const int size = opus_encode_float(encoder, samples, speech.frames, bytes, sizeof bytes);
        assert_true(size > 0);
        world_run(peer->world, (double)speech.frames / RATE);
        const bool is_lost = speech.lose_every && n % speech.lose_every == 0;
        if (size > 2)
            rtp_peer_send(peer, is_lost ? NULL : bytes, (size_t)size, speech.frames);
        else
            peer->frame += speech.frames;
        if (reference.decoder)
            decode_reference(is_lost ? NULL : bytes, is_lost ? 0 : size, speech.frames, 2);
    }
}

/* The largest difference over half a second, at the delay that fits best. */
static double distance_from_reference(const struct speaker *speaker)
{
    const int first = RATE / 2, count = RATE / 2;
    double best = INFINITY;
    for (int64_t at = first; at + count < speaker->frames; at++) {
        double worst = 0;
        for (int i = 0; i < 2 * count && worst < lesser(best, 0.01); i++)
            worst = greater(worst,
                            fabsf(speaker->samples[2 * at + i] - reference.samples[2 * first + i]));
        best = lesser(best, worst);
    }
    return best;
}

TEST(any_duration_plays_as_libopus_decodes_it_through_loss_and_reordering)
{
    const int durations[] = {120, 240, 480, 960, 1920, 2880, 3840, 5760};
    for (int i = 0; i < COUNT_OF(durations); i++) {
        const struct speech speech = {2 - i % 2, durations[i], 7, .level = 0.3};
        check_case("%d channels, %d frames", speech.channels, speech.frames);
        struct rtp_peer peer = rtp_peer_create(rtp_opus_payload(96, 2), exact_with_latency(300));
        peer.has_marker = true;
        OpusEncoder *encoder =
            opus_encoder_create(RATE, speech.channels, OPUS_APPLICATION_AUDIO, NULL);
        reset_reference(2);
        route_between(peer.host, peer.speaker->host)->conditions.jitter_ms = 15;
        talk(&peer, encoder, speech, 1.8);
        assert_true(peak(peer.speaker, 1, 1, 1.5) > 0.2);
        assert_between(distance_from_reference(peer.speaker), 0, 2e-3);
        assert_between(speaker_stat(peer.speaker, "lost"), 1, 1.8 * RATE / speech.frames / 7);
        assert_int_equal(count_events(&peer.speaker->log, EVENT_START), 1);
        assert_int_equal(count_events(&peer.speaker->log, EVENT_PROBLEM), 0);
        opus_encoder_destroy(encoder);
        world_destroy(peer.world);
    }
    reset_reference(0);
}

TEST(dtx_is_a_pause_and_the_duration_may_change)
{
    struct rtp_peer peer = rtp_peer_create(rtp_opus_payload(96, 1), with_latency(25));
    OpusEncoder *encoder = opus_encoder_create(RATE, 1, OPUS_APPLICATION_VOIP, NULL);
    opus_encoder_ctl(encoder, OPUS_SET_DTX(1));
    const int durations[] = {960, 960, 2880, 480};
    for (int i = 0; i < COUNT_OF(durations); i++) {
        check_case("part %d", i);
        const double began = peer.world->now;
        talk(&peer, encoder, (struct speech){1, durations[i], .level = 0.3}, 0.36);
        assert_near(fit_tone(peer.speaker, 0, TONES_HZ[0], began + 0.2, began + 0.36).level, 0.3,
                    0.05);
        if (i > 0) continue;
        const uint16_t seq = peer.seq;
        talk(&peer, encoder, (struct speech){1, 960, .level = 0}, 2);
        assert_in_range((uint16_t)(peer.seq - seq), 4, 30);
        assert_between(peak(peer.speaker, 0, began + 1, began + 2.36), 0, 1e-3);
    }
    assert_between(peak(peer.speaker, 0, 0, 9), 0.3, 0.45);
    assert_near(speaker_stat(peer.speaker, "lost"), 0, 0);
    assert_int_equal(count_events(&peer.speaker->log, EVENT_PROBLEM), 0);
    opus_encoder_destroy(encoder);
    world_destroy(peer.world);
}

/* A fresh decoder makes a loud click of such an onset. */
TEST(speech_resumes_after_dtx_at_its_own_level)
{
    struct rtp_peer peer = rtp_peer_create(rtp_opus_payload(96, 2), with_latency(60));
    OpusEncoder *encoder = opus_encoder_create(RATE, 2, OPUS_APPLICATION_VOIP, NULL);
    opus_encoder_ctl(encoder, OPUS_SET_DTX(1));
    opus_encoder_ctl(encoder, OPUS_SET_BITRATE(24000));
    opus_encoder_ctl(encoder, OPUS_SET_SIGNAL(OPUS_SIGNAL_VOICE));
    for (int i = 0; i < 5; i++)
        talk(&peer, encoder, (struct speech){2, 960, .level = i % 2 ? 0 : 0.3, .is_dense = true},
             i % 2 ? 0.9 : 0.5);
    assert_true(count_events(&peer.speaker->log, EVENT_START) >= 3);
    for (int c = 0; c < 2; c++) assert_between(peak(peer.speaker, c, 0, 9), 0.1, 0.45);
    opus_encoder_destroy(encoder);
    world_destroy(peer.world);
}

static struct wiretap {
    int channels, packets;
    uint32_t next_timestamp;
    size_t bytes, largest;
} wiretap;

static bool decode_on_the_way(void *context, const struct sending *sending)
{
    (void)context;
    struct rtp_packet packet;
    if (rtcp_recognises(sending->packet->bytes, sending->packet->size)) return true;
    assert_true(rtp_packet_parse(sending->packet->bytes, sending->packet->size, &packet));
    assert_int_equal(packet.type, 98);
    if (wiretap.packets++) assert_int_equal(packet.timestamp, wiretap.next_timestamp);
    const int frames =
        decode_reference(packet.bytes, (int)packet.size, MOST_FRAMES, wiretap.channels);
    wiretap.next_timestamp = packet.timestamp + (uint32_t)frames;
    wiretap.bytes += packet.size;
    if (sending->packet->size > wiretap.largest) wiretap.largest = sending->packet->size;
    return true;
}

static struct duo send_opus(struct format format)
{
    struct duo duo = duo_create((struct duo_plan){.format = format,
                                                  .signal = tone_signal(TONE_HZ, TONE_LEVEL),
                                                  .latency_ms = 70,
                                                  .is_stopped = true});
    struct endpoint sink = {speaker_endpoint(duo.speaker)->address, ANY_ID};
    sink.address.dialect = DIALECT_RTP;
    source_remove_all_sinks(duo.source);
    source_add_sink(duo.source, &sink, true);
    rtp_tell(duo.speaker,
             &(struct rtp_reception){1, .payloads = {rtp_opus_payload(98, format.channels)}});
    wiretap = (struct wiretap){.channels = format.channels};
    reset_reference(format.channels);
    duo.world->network.hook = decode_on_the_way;
    world_run(duo.world, 1);
    source_start(duo.source, 0, NULL);
    return duo;
}

TEST(what_we_send_is_plain_opus_at_any_rate_and_block_size)
{
    const int cases[][3] = {{2, RATE, 480}, {1, RATE, 120}, {2, RATE, 2880}, {1, 16000, 320}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        check_case("case %d", i);
        struct format format = opus_format(cases[i][0], cases[i][2]);
        format.rate_hz = cases[i][1];
        struct duo duo = send_opus(format);
        world_run(duo.world, 1);
        source_stop(duo.source, 0);
        world_run(duo.world, 0.5);
        assert_in_range(reference.frames, RATE + 1400, RATE + 8000);
        assert_in_range(wiretap.largest, 20, 1200);
        assert_between(damaged_ms(duo.speaker, 1.3, 2), 0, 0);
        assert_near((double)find_sound(duo.speaker, 0, 0.05, 0, 9).frames, RATE, 800);
        assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
        world_destroy(duo.world);
    }
    reset_reference(0);
}

TEST(the_bit_rate_can_be_changed_on_the_way)
{
    struct duo duo = send_opus(opus_format(2, 960));
    for (int bitrate = 32000; bitrate <= 128000; bitrate *= 4) {
        source_tune(duo.source, (struct encoder_tuning){bitrate, 5, OPUS_CONTENT_MUSIC});
        world_run(duo.world, 0.1);
        wiretap.bytes = 0;
        world_run(duo.world, 1);
        assert_between(8.0 * (double)wiretap.bytes, 0.6 * bitrate, 1.6 * bitrate);
    }
    world_destroy(duo.world);
    reset_reference(0);
}

RUN_TESTS(cmocka_unit_test(any_duration_plays_as_libopus_decodes_it_through_loss_and_reordering),
          cmocka_unit_test(dtx_is_a_pause_and_the_duration_may_change),
          cmocka_unit_test(speech_resumes_after_dtx_at_its_own_level),
          cmocka_unit_test(what_we_send_is_plain_opus_at_any_rate_and_block_size),
          cmocka_unit_test(the_bit_rate_can_be_changed_on_the_way))
