/* What AOO 2.0 has sent, played to our sink and our source. tests/captures/README.md has the
 * results to expect. */
#include "sim/aoo2_scene.h"
#include "support/capture.h"

static const double INT8_ERROR = 4e-3, INT16_ERROR = 2e-5, INT24_ERROR = 2e-7, FLOAT_ERROR = 1e-8,
                    OPUS_ERROR = 5e-3;

struct replay {
    struct world *world;
    struct host *theirs, *ours;
    struct speaker *speaker;
    struct mic *mic;
    struct capture capture;

    /* What our end has sent. */
    long sent[AOO2_VERB_COUNT];
    int32_t streams[AOO2_VERB_COUNT];
    struct resend_item items[512]; /* asked for by the sink; resent by the source */
    int item_count;
    int32_t newest_seq;
};

static void note_item(struct replay *replay, int32_t seq, int32_t fragment)
{
    if (replay->item_count < COUNT_OF(replay->items))
        replay->items[replay->item_count++] = (struct resend_item){seq, fragment};
}

static bool watch(void *context, const struct sending *sending)
{
    struct replay *replay = context;
    struct aoo2_parsed parsed;
    const struct aoo2_packet *packet = &parsed.packet;
    if (sending->from != replay->ours ||
        aoo2_parse(sending->packet->bytes, sending->packet->size, &parsed) != WIRE_OK)
        return true;
    replay->sent[packet->verb]++;
    replay->streams[packet->verb] = packet->stream;
    for (int i = 0; packet->verb == AOO2_RESEND && i < packet->resend.count; i++)
        note_item(replay, packet->resend.items[i].seq, packet->resend.items[i].fragment);
    if (packet->verb == AOO2_DATA) {
        const struct fragment *fragment = &packet->data.fragment;
        if (fragment->seq < replay->newest_seq) note_item(replay, fragment->seq, fragment->index);
        replay->newest_seq = max_int(replay->newest_seq, fragment->seq);
    }
    return false;
}

static bool has_item(const struct replay *replay, int32_t seq, int32_t fragment)
{
    for (int i = 0; i < replay->item_count; i++)
        if (replay->items[i].seq == seq && replay->items[i].fragment == fragment) return true;
    return false;
}

static void begin(struct replay *replay, const char *name)
{
    check_case("%s", name);
    *replay =
        (struct replay){world_create(1, (struct conditions){0}), .capture = capture_load(name)};
    replay->theirs = host_create(replay->world, (struct host_plan){0});
    replay->ours = host_create(replay->world, (struct host_plan){0});
    replay->world->network.hook = watch;
    replay->world->network.context = replay;
}

static void begin_at_sink(struct replay *replay, const char *name, int32_t id)
{
    begin(replay, name);
    struct sink_settings settings = with_latency(150);
    settings.dynamic_resampling = false;
    replay->speaker = speaker_create(replay->ours, id, 2, settings);
}

/* The lines from `first` up to `end`, counted from 0, that go our way; then a pause. */
static void play_lines(struct replay *replay, int first, int end, double pause)
{
    const struct captured_packet *packets = replay->capture.packets;
    const double offset = replay->world->now + 0.1 - packets[first].seconds;
    for (int i = first; i < min_int(end, replay->capture.count); i++) {
        if (packets[i].is_to_sink != (replay->speaker != NULL)) continue;
        world_run_until(replay->world, offset + packets[i].seconds);
        network_send(replay->theirs,
                     &(struct packet){replay->ours->address, packets[i].size, packets[i].bytes});
    }
    world_run(replay->world, pause);
}

static void play_to_sink(struct replay *replay, const char *name)
{
    begin_at_sink(replay, name, 2);
    play_lines(replay, 0, INT32_MAX, 0.5);
}

static void end(struct replay *replay)
{
    assert_between(replay->ours->demux.malformed_packets, 0, 0);
    capture_free(&replay->capture);
    world_destroy(replay->world);
}

struct sine {
    int channels, frames;
    double error;
    int onset, skipped_frames, phase_frames;
    double since;
};

static double error_at(const struct speaker *speaker, struct sine sine, int64_t first)
{
    double error = 0;
    for (int c = 0; c < sine.channels; c++)
        for (int k = sine.skipped_frames; k < sine.frames; k++)
            error = greater(error, fabs(sample_at(speaker, sine.onset + c, first + k) -
                                        capture_sine(c, k + sine.phase_frames)));
    return error;
}

/* Returns the recorded frame at which the stream begins. */
static int64_t expect_sine(const struct speaker *speaker, struct sine sine)
{
    const int64_t heard = find_sound(speaker, sine.onset, 0.01, sine.since, INFINITY).first;
    int64_t best = heard;
    for (int64_t first = heard - (sine.skipped_frames ? 40 : 1); first < heard + 1; first++)
        if (error_at(speaker, sine, first) < error_at(speaker, sine, best)) best = first;
    assert_between(error_at(speaker, sine, best), 0, sine.error);
    return best;
}

static void expect_whole_stream(const struct speaker *speaker)
{
    assert_string_equal(event_story(&speaker->log),
                        "add format start state2 latency state1 state0 stop");
    assert_int_equal(count_events(&speaker->log, EVENT_BLOCK_DROPPED), 0);
}

TEST(every_codec_and_form_gives_the_sine)
{
    const struct {
        const char *name;
        struct sine sine;
    } cases[] = {
        {"aoo2-pcm-int16", {2, 48 * 64, .error = INT16_ERROR}},
        {"aoo2-pcm-int24", {2, 36 * 64, .error = INT24_ERROR}},
        {"aoo2-pcm-float32", {1, 48 * 64, .error = FLOAT_ERROR}},
        {"aoo2-frames", {2, 12 * 256, .error = FLOAT_ERROR}},
        {"aoo2-osc-pcm-int16", {2, 48 * 64, .error = INT16_ERROR}},
        {"aoo2-opus", {2, 120 * 480 - 312, OPUS_ERROR, .skipped_frames = 4800 - 312}},
        {"aoo2-invite", {1, 62 * 64, INT16_ERROR, .phase_frames = 1104}},
        {"aoo2-lost-start-stop", {1, 48 * 64, .error = INT16_ERROR}},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct replay replay;
        play_to_sink(&replay, cases[i].name);
        expect_sine(replay.speaker, cases[i].sine);
        expect_whole_stream(replay.speaker);
        end(&replay);
    }
}

TEST(a_lost_start_and_a_lost_stop_are_asked_for)
{
    struct replay replay;
    play_to_sink(&replay, "aoo2-lost-start-stop");
    assert_between(replay.sent[AOO2_ASK_START], 1, 3);
    assert_between(replay.sent[AOO2_ASK_STOP], 1, 1);
    assert_between(nth_event(&replay.speaker->log, EVENT_START, 0)->event->content.size, 1, 100);
    end(&replay);
}

TEST(the_format_changes_from_8_bits_to_64)
{
    struct replay replay;
    begin_at_sink(&replay, "aoo2-format-change", 2);
    play_lines(&replay, 0, 20, 0);
    play_lines(&replay, 20, INT32_MAX, 0.5);
    expect_sine(replay.speaker, (struct sine){2, 15 * 64, .error = INT8_ERROR});
    const double since = nth_event(&replay.speaker->log, EVENT_LATENCY, 1)->seconds - 0.01;
    expect_sine(replay.speaker, (struct sine){2, 12 * 64, FLOAT_ERROR, .since = since});
    const struct event_log *log = &replay.speaker->log;
    assert_int_equal(pcm_sample_bytes(nth_event(log, EVENT_FORMAT, 0)->event->format.encoding), 1);
    assert_int_equal(pcm_sample_bytes(nth_event(log, EVENT_FORMAT, 1)->event->format.encoding), 8);
    end(&replay);
}

static const char *const RESEND_CAPTURES[] = {"aoo2-resend", "aoo2-osc-frames-resend"};

static void withhold_resent(struct capture *capture)
{
    int32_t newest = 0;
    for (int i = 0; i < capture->count; i++) {
        struct aoo2_parsed parsed;
        aoo2_parse(capture->packets[i].bytes, capture->packets[i].size, &parsed);
        if (parsed.packet.verb != AOO2_DATA) continue;
        capture->packets[i].is_to_sink = parsed.packet.data.fragment.seq >= newest;
        newest = max_int(newest, parsed.packet.data.fragment.seq);
    }
}

TEST(resent_fragments_complete_their_blocks)
{
    for (int i = 0; i < COUNT_OF(RESEND_CAPTURES); i++) {
        struct replay replay;
        play_to_sink(&replay, RESEND_CAPTURES[i]);
        expect_sine(replay.speaker, (struct sine){2, 24 * 256, .error = INT16_ERROR});
        expect_whole_stream(replay.speaker);
        end(&replay);

        begin_at_sink(&replay, RESEND_CAPTURES[i], 2);
        withhold_resent(&replay.capture);
        play_lines(&replay, 0, INT32_MAX, 0.5);
        assert_true(has_item(&replay, 5, ALL_FRAGMENTS) && has_item(&replay, 10, 1) &&
                    has_item(&replay, 15, 0) && has_item(&replay, 15, 2));
        assert_false(has_item(&replay, 10, 0) || has_item(&replay, 15, 1));
        end(&replay);
    }
}

TEST(large_ids_and_an_onset_are_read)
{
    struct replay replay;
    begin_at_sink(&replay, "aoo2-large-ids", 70000);
    play_lines(&replay, 0, INT32_MAX, 0.5);
    expect_sine(replay.speaker, (struct sine){1, 36 * 64, INT16_ERROR, .onset = 1});
    assert_between(peak(replay.speaker, 0, 0, INFINITY), 0, 0);
    assert_int_equal(nth_event(&replay.speaker->log, EVENT_ADD, 0)->event->endpoint.id, 300);
    end(&replay);
}

static void expect_messages(const struct event_log *log, int64_t first_frame)
{
    const struct {
        int frame, channel;
        struct typed_data content;
    } messages[] = {
        {240, 0, {DATA_TEXT, 2, (const uint8_t *)"hi"}},
        {528, 1, {DATA_FLOAT32, 8, (const uint8_t[]){0x3f, 0xc0, 0, 0, 0xc0, 0, 0, 0}}},
        {528, 0, {DATA_MIDI, 3, (const uint8_t[]){144, 60, 100}}},
        {1008, 0, {DATA_INT16, 4, (const uint8_t[]){0xff, 0xfe, 1, 44}}},
    };
    assert_int_equal(count_events(log, EVENT_CUE), COUNT_OF(messages));
    for (int i = 0; i < COUNT_OF(messages); i++) {
        const struct event *cue = nth_event(log, EVENT_CUE, i)->event;
        const struct typed_data wanted = messages[i].content;
        assert_int_equal(cue->frame - first_frame, messages[i].frame);
        assert_int_equal(cue->figures[0], messages[i].channel);
        assert_content(cue->content, wanted.type, wanted.bytes, wanted.size);
    }
}

TEST(stream_messages_come_at_their_samples)
{
    const char *const names[] = {"aoo2-messages", "aoo2-osc-messages", "aoo2-all-fields"};
    for (int i = 0; i < COUNT_OF(names); i++) {
        struct replay replay;
        play_to_sink(&replay, names[i]);
        const struct event_log *log = &replay.speaker->log;
        const struct sine sine = {i == 1 ? 1 : 2, 36 * 64, .error = INT16_ERROR};
        expect_messages(log, expect_sine(replay.speaker, sine));
        if (i == 0)
            assert_content(nth_event(log, EVENT_START, 0)->event->content, DATA_TEXT, "hi", 2);
        end(&replay);
    }
}

TEST(the_null_codec_carries_only_messages)
{
    struct replay replay;
    play_to_sink(&replay, "aoo2-null");
    const struct event_log *log = &replay.speaker->log;
    expect_messages(log, nth_event(log, EVENT_CUE, 0)->event->frame - 240);
    assert_int_equal(nth_event(log, EVENT_FORMAT, 0)->event->format.codec, CODEC_NULL);
    assert_between(peak(replay.speaker, 0, 0, INFINITY), 0, 0);
    assert_int_equal(count_events(log, EVENT_BLOCK_XRUN), 0);
    end(&replay);
}

TEST(empty_blocks_are_xruns)
{
    const struct {
        const char *name;
        int good_blocks, empty_blocks;
    } cases[] = {{"aoo2-empty-blocks", 31, 27 + 4 + 8}, {"aoo2-osc-empty-blocks", 39, 28}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct replay replay;
        play_to_sink(&replay, cases[i].name);
        expect_sine(replay.speaker,
                    (struct sine){1, cases[i].good_blocks * 64, .error = INT16_ERROR});
        assert_int_equal(sum_events(&replay.speaker->log, EVENT_BLOCK_XRUN), cases[i].empty_blocks);
        expect_whole_stream(replay.speaker);
        end(&replay);
    }
}

TEST(a_probe_in_either_form_draws_a_request_and_a_ping_nothing)
{
    struct replay replay;
    begin_at_sink(&replay, "aoo2-probe", 2);
    play_lines(&replay, 1, INT32_MAX, 0.5);
    for (int verb = 0; verb < AOO2_VERB_COUNT; verb++)
        assert_int_equal(replay.sent[verb], verb == AOO2_ASK_START ? 2 : 0);
    assert_int_equal(replay.speaker->log.count, 0);
    end(&replay);
}

static int32_t stream_on_line(const struct replay *replay, int line)
{
    struct aoo2_parsed parsed;
    const struct captured_packet *packet = &replay->capture.packets[line];
    assert_int_equal(aoo2_parse(packet->bytes, packet->size, &parsed), WIRE_OK);
    return parsed.packet.stream;
}

static void begin_at_source(struct replay *replay, const char *name, struct format format)
{
    begin(replay, name);
    replay->mic = mic_create(replay->ours, 1, format, noise_signal());
}

TEST(an_invitation_is_accepted_under_its_token_and_an_uninvitation_by_stop)
{
    struct replay replay;
    begin_at_source(&replay, "aoo2-invite", pcm_format(1, 48000, 64, PCM_INT16));
    source_start(replay.mic->source, 0, NULL);
    play_lines(&replay, 0, INT32_MAX, 0.3);
    assert_string_equal(event_story(&replay.mic->log), "add invite uninvite");
    assert_content(nth_event(&replay.mic->log, EVENT_INVITE, 0)->event->content, DATA_TEXT, "hi",
                   2);
    const enum aoo2_verb verbs[] = {AOO2_START, AOO2_DATA, AOO2_STOP};
    for (int i = 0; i < COUNT_OF(verbs); i++)
        assert_int_equal(replay.streams[verbs[i]], stream_on_line(&replay, 0));
    assert_between(replay.sent[AOO2_DATA], 55, 65);
    assert_int_equal(replay.sent[AOO2_SOURCE_PONG], 1);
    end(&replay);
}

TEST(a_stopped_source_declines)
{
    struct replay replay;
    begin_at_source(&replay, "aoo2-decline", pcm_format(1, 48000, 64, PCM_INT16));
    play_lines(&replay, 0, 2, 0.1);
    assert_int_equal(replay.sent[AOO2_DECLINE], 1);
    assert_int_equal(replay.streams[AOO2_DECLINE], stream_on_line(&replay, 1));
    play_lines(&replay, 2, INT32_MAX, 0.1);
    assert_int_equal(replay.streams[AOO2_DECLINE], stream_on_line(&replay, 2));
    assert_int_equal(replay.sent[AOO2_START] + replay.sent[AOO2_DATA], 0);
    end(&replay);
}

TEST(the_source_resends_just_what_is_asked_for)
{
    for (int i = 0; i < COUNT_OF(RESEND_CAPTURES); i++) {
        struct replay replay;
        begin_at_source(&replay, RESEND_CAPTURES[i], pcm_format(2, 48000, 256, PCM_INT16));
        replay.mic->settings.packet_bytes = 512;
        source_configure(replay.mic->source, &replay.mic->settings);
        source_start(replay.mic->source, 0, NULL);
        const struct aoo2_packet invitation = {AOO2_INVITE, 1, 2,
                                               .stream = stream_on_line(&replay, 3)};
        scene_send(&(struct scene){0}, replay.theirs, &replay.ours->address, &invitation, AOO2_OSC);
        play_lines(&replay, 0, INT32_MAX, 0.1);
        const struct resend_item wanted[] = {{5, 0},  {5, 1},  {5, 2}, {10, 1},
                                             {15, 0}, {15, 2}, {0, 0}};
        const int count = COUNT_OF(wanted) - i;
        for (int k = 0; k < count; k++)
            assert_true(has_item(&replay, wanted[k].seq, wanted[k].fragment));
        assert_int_equal(replay.item_count, count);
        end(&replay);
    }
}

RUN_TESTS(cmocka_unit_test(every_codec_and_form_gives_the_sine),
          cmocka_unit_test(a_lost_start_and_a_lost_stop_are_asked_for),
          cmocka_unit_test(the_format_changes_from_8_bits_to_64),
          cmocka_unit_test(resent_fragments_complete_their_blocks),
          cmocka_unit_test(large_ids_and_an_onset_are_read),
          cmocka_unit_test(stream_messages_come_at_their_samples),
          cmocka_unit_test(the_null_codec_carries_only_messages),
          cmocka_unit_test(empty_blocks_are_xruns),
          cmocka_unit_test(a_probe_in_either_form_draws_a_request_and_a_ping_nothing),
          cmocka_unit_test(an_invitation_is_accepted_under_its_token_and_an_uninvitation_by_stop),
          cmocka_unit_test(a_stopped_source_declines),
          cmocka_unit_test(the_source_resends_just_what_is_asked_for))
