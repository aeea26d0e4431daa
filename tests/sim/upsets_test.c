/* After any upset, latency returns to its setting and nothing stale is played. */
#include "support/meters.h"

static const struct conditions LAN = {.delay_ms = 2, .jitter_ms = 1};

/* Up to this, a device buffer may have bridged the gap, so a sink plays on until it knows. */
static const double STALE_MS = 85;

static struct duo warm_duo(int period_frames, double latency_ms)
{
    const struct duo duo = duo_create((struct duo_plan){
        .seed = (uint64_t)period_frames,
        .network = LAN,
        .sender = {.period_frames = period_frames, .card_ppm = 50, .jitter_ms = 0.2},
        .receiver = {.period_frames = period_frames, .card_ppm = -50, .jitter_ms = 0.2},
        .latency_ms = latency_ms});
    world_run_until(duo.world, 1.5);
    return duo;
}

/* The upset is over now. Ends the world. */
static void expect_recovery(struct duo duo, double settling_seconds)
{
    const double before = latency_ms(duo.speaker, 1.4), from = duo.world->now;
    const double settled = from + settling_seconds;
    world_run_until(duo.world, settled + 1);
    assert_between(damaged_ms(duo.speaker, settled, settled + 1), 0, 0);
    assert_near(latency_ms(duo.speaker, settled + 1), before, 1);
    assert_between(latency_range_ms(duo.speaker, 1.4, settled + 1).most, 0, before + STALE_MS);
    world_destroy(duo.world);
}

TEST(any_device_buffer_on_either_side_is_seen_through)
{
    static const int periods[] = {64, 100, 512, 2048};
    for (int i = 0; i < COUNT_OF(periods) * COUNT_OF(periods); i++) {
        const int sending = periods[i / COUNT_OF(periods)],
                  receiving = periods[i % COUNT_OF(periods)];
        check_case("%d to %d frames", sending, receiving);
        struct duo duo = duo_create((struct duo_plan){
            .seed = (uint64_t)i,
            .network = LAN,
            .sender = {.period_frames = sending, .card_ppm = 100, .jitter_ms = 0.2},
            .receiver = {.period_frames = receiving, .card_ppm = -100, .jitter_ms = 0.2},
            .latency_ms = 10});
        world_run(duo.world, 5);
        assert_between(damaged_ms(duo.speaker, 1, 5), 0, 0);
        const struct range range = latency_range_ms(duo.speaker, 3, 5);
        assert_between(range.most - range.least, 0, 1);
        assert_between(range.most, 12, 15 + sending / 48.0);
        assert_near(source_measured_rate_hz(duo.source), 48000 * (1 + 100e-6), 48000 * 100e-6);
        assert_near(sink_measured_rate_hz(duo.sink), 48000 * (1 - 100e-6), 48000 * 100e-6);
        world_destroy(duo.world);
    }
}

TEST(a_stream_is_clean_from_its_start_when_the_latency_covers_the_buffers)
{
    for (int period = 64; period <= 2048; period *= 2) {
        check_case("%d frames", period);
        struct duo duo = warm_duo(period, 10 + period / 48.0);
        const double begins = find_sound(duo.speaker, 0, 0.1, 0, 1).seconds;
        assert_between(damaged_ms(duo.speaker, begins + 0.005, 1.5), 0, 0);
        world_destroy(duo.world);
    }
}

static void try_xruns(bool at_sink)
{
    static const double lengths_ms[] = {5, 12, 30, 100, 200, 500};
    for (int period = 64; period <= 1024; period *= 16)
        for (int i = 0; i < COUNT_OF(lengths_ms); i++) {
            check_case("%g ms with a buffer of %d", lengths_ms[i], period);
            struct duo duo = warm_duo(period, 40);
            host_xrun(at_sink ? duo.receiver : duo.sender, lengths_ms[i] / 1e3);
            world_run(duo.world, lengths_ms[i] / 1e3);
            const bool is_left_to_the_servo = lengths_ms[i] < period / 48.0;
            expect_recovery(duo, is_left_to_the_servo ? 6 : 0.3);
        }
}

TEST(latency_returns_after_an_xrun_at_the_source)
{
    try_xruns(false);
}

TEST(latency_returns_after_an_xrun_at_the_sink)
{
    try_xruns(true);
}

static void stall_route(struct host *host, double seconds)
{
    route_between(host, host->world->hosts[1 - host->index])->conditions.stalled_until =
        host->world->now + seconds;
}

static void try_stalls(void (*stall)(struct host *, double))
{
    static const double lengths_ms[] = {4, 15, 40, 80, 120, 200};
    for (int at_sink = 0; at_sink < 2; at_sink++)
        for (int i = 0; i < COUNT_OF(lengths_ms); i++) {
            if (at_sink && stall == host_stall_audio && lengths_ms[i] > STALE_MS) continue;
            check_case("%g ms at the %s", lengths_ms[i], at_sink ? "sink" : "source");
            struct duo duo = warm_duo(128, lengths_ms[i] + 10);
            duo.mic->settings.queue_ms = lengths_ms[i];
            source_configure(duo.source, &duo.mic->settings);
            stall(at_sink ? duo.receiver : duo.sender, lengths_ms[i] / 1e3);
            world_run_until(duo.world, 2.5);
            assert_between(damaged_ms(duo.speaker, 1, 2.5), 0, 0);
            assert_near(latency_ms(duo.speaker, 2.5), latency_ms(duo.speaker, 1.4), 0.2);
            world_destroy(duo.world);
        }
}

TEST(the_latency_bridges_a_stalled_audio_thread)
{
    try_stalls(host_stall_audio);
}

TEST(the_latency_bridges_a_stalled_network_thread)
{
    try_stalls(host_stall_network);
}

TEST(the_latency_bridges_a_stalled_route)
{
    try_stalls(stall_route);
}

TEST(a_stall_beyond_the_latency_leaves_nothing_behind)
{
    void (*const stalls[])(struct host *, double) = {host_stall_audio, host_stall_network,
                                                     stall_route};
    static const double lengths[] = {0.05, 0.3, 3};
    for (int i = 0; i < 18; i++) {
        check_case("stall %d of %g s at host %d", i % 3, lengths[i / 6], i / 3 % 2);
        struct duo duo = warm_duo(128, 15);
        stalls[i % 3](i / 3 % 2 ? duo.receiver : duo.sender, lengths[i / 6]);
        world_run(duo.world, lengths[i / 6]);
        const double from = duo.world->now;
        world_run(duo.world, 1.5);
        assert_between(damaged_ms(duo.speaker, from + 0.5, from + 1.5), 0, 0);
        assert_near(latency_ms(duo.speaker, from + 1.5), latency_ms(duo.speaker, 1.4), 1);
        assert_between(latency_range_ms(duo.speaker, from, from + 1.5).most, 0, 100);
        assert_between(count_events(&duo.speaker->log, EVENT_LATENCY), 1, 3);
        world_destroy(duo.world);
    }
}

TEST(dsp_may_be_switched_off_and_on)
{
    static const double pauses[] = {0.02, 0.2, 0.7, 11};
    for (int i = 0; i < 3 * COUNT_OF(pauses); i++) {
        check_case("%g s, case %d", pauses[i / 3], i % 3);
        struct duo duo = warm_duo(256, 25);
        duo.sender->is_dsp_off = i % 3 != 0;
        duo.receiver->is_dsp_off = i % 3 != 1;
        world_run(duo.world, pauses[i / 3]);
        duo.sender->is_dsp_off = duo.receiver->is_dsp_off = false;
        expect_recovery(duo, 0.3);
    }
}

TEST(a_sink_may_reboot_or_come_late)
{
    for (int seconds = 0; seconds <= 12; seconds += 12) {
        check_case("away for %d s", seconds);
        struct duo duo = warm_duo(128, 25);
        const double before = latency_ms(duo.speaker, 1.4);
        speaker_destroy(duo.speaker);
        world_run(duo.world, seconds);
        duo.receiver->plan.clock_offset = 1 - duo.world->now;
        struct speaker *speaker = speaker_create(duo.receiver, 2, 3, with_latency(25));
        const double from = duo.world->now;
        world_run(duo.world, 1.5);
        assert_between(damaged_ms(speaker, from + 0.06, from + 1.5), 0, 0);
        assert_between(largest_click(speaker, 0, from, from + 1.5), 0, NO_CLICK);
        assert_near(latency_ms(speaker, from + 1.5), before, 1);
        world_destroy(duo.world);
    }
}

TEST(a_source_may_reboot)
{
    static const double pauses[] = {0, 0.01, 1, 12};
    for (int i = 0; i < COUNT_OF(pauses); i++) {
        check_case("away for %g s", pauses[i]);
        struct duo duo = warm_duo(128, 25);
        mic_destroy(duo.mic);
        world_run(duo.world, pauses[i]);
        duo.sender->plan.clock_offset = 1 - duo.world->now;
        struct mic *mic =
            mic_create(duo.sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal());
        mic_add(mic, duo.speaker);
        source_start(mic->source, 0, NULL);
        expect_recovery(duo, 0.1);
    }
}

TEST(an_outage_ends_without_a_trace)
{
    static const double lengths[] = {0.03, 0.1, 3, 12};
    for (int i = 0; i < COUNT_OF(lengths); i++) {
        check_case("%g s", lengths[i]);
        struct duo duo = warm_duo(128, 25);
        duo.out->conditions.is_down = duo.back->conditions.is_down = true;
        world_run(duo.world, lengths[i]);
        duo.out->conditions.is_down = duo.back->conditions.is_down = false;
        expect_recovery(duo, 0.06);
    }
}

TEST(a_route_may_get_longer_or_shorter)
{
    static const double changes_ms[] = {20, 28, 200, -20, -40, -200};
    for (int i = 0; i < COUNT_OF(changes_ms); i++) {
        check_case("by %g ms", changes_ms[i]);
        struct duo duo =
            duo_create((struct duo_plan){.network = {.delay_ms = 210, .jitter_ms = 1}});
        world_run_until(duo.world, 1.5);
        const double before = latency_ms(duo.speaker, 1.4);
        duo.out->conditions.delay_ms = duo.back->conditions.delay_ms = 210 + changes_ms[i];
        world_run_until(duo.world, 10);
        const bool fits = fabs(changes_ms[i]) <= 20;
        assert_between(damaged_ms(duo.speaker, fits ? 1 : 2.3, 10), 0, 0);
        assert_near(latency_ms(duo.speaker, 10), before + changes_ms[i], 1);
        world_destroy(duo.world);
    }
}

TEST(a_jump_of_the_wall_clock_moves_no_audio)
{
    for (int sync = SYNC_OFF; sync <= SYNC_MEASURED; sync++) {
        struct duo duo =
            duo_create((struct duo_plan){.network = LAN, .sync = (enum sync_mode)sync});
        world_run(duo.world, 2);
        duo.sender->plan.wall_error += 3600;
        world_run(duo.world, 1.5);
        duo.receiver->plan.wall_error -= 3600;
        world_run(duo.world, 1.5);
        assert_between(damaged_ms(duo.speaker, 0.2, 5), 0, 0);
        const struct range range = latency_range_ms(duo.speaker, 1.9, 5);
        assert_between(range.most - range.least, 0, sync ? 0.2 : 0.05); /* the first pings' noise */
        world_destroy(duo.world);
    }
}

TEST(a_source_that_changes_its_address_is_never_heard_twice)
{
    for (int i = 0; i < 4; i++) {
        const double new_delay_ms = i % 2 ? 0.2 : 15, pause = i / 2 ? 0.5 : 0;
        check_case("to %g ms after %g s", new_delay_ms, pause);
        struct duo duo = duo_create((struct duo_plan){.network = {.delay_ms = 8, .jitter_ms = 4}});
        sink_set_gain(duo.sink, mic_endpoint(duo.mic), 0.5);
        world_run(duo.world, 1);
        duo.out->conditions.is_down = true;
        world_run(duo.world, pause);
        host_move(duo.sender);
        duo.out->conditions = (struct conditions){.delay_ms = new_delay_ms};
        world_run_until(duo.world, 3);
        assert_between(peak(duo.speaker, 0, 0.1, 3), 0, 0.51 * TONE_LEVEL);
        assert_between(
            damaged_ms_of(duo.speaker, 0, tone_signal(TONE_HZ, 0.25), pause > 0 ? 1.6 : 0.1, 3), 0,
            0);

        struct endpoint sources[MAX_FAR_ENDS];
        assert_int_equal(sink_list_sources(duo.sink, sources), 1);
        assert_true(endpoint_equal(&sources[0], mic_endpoint(duo.mic)));
        world_destroy(duo.world);
    }
}

/* The third host stands for the sender's second interface. */
static bool use_second_interface(void *context, const struct sending *sending)
{
    struct host *const *hosts = ((struct world *)context)->hosts;
    const struct packet *packet = sending->packet;
    if (sending->from == hosts[0]) network_send(hosts[2], packet);
    if (address_equal(&packet->address, &hosts[2]->address))
        network_send(hosts[1], &(struct packet){hosts[0]->address, packet->size, packet->bytes});
    return true;
}

TEST(a_source_that_arrives_by_two_interfaces_is_heard_once)
{
    struct duo duo = duo_create((struct duo_plan){.network = LAN});
    host_create(duo.world, (struct host_plan){0});
    duo.world->network.context = duo.world;
    duo.world->network.hook = use_second_interface;
    const struct format format = pcm_format(3, 48000, 64, PCM_INT24);
    for (int i = 0; i < 10; i++) {
        world_run(duo.world, 0.2);
        source_set_format(duo.source, &format);
    }
    assert_between(damaged_ms(duo.speaker, 0.1, 2), 0, 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_ADD), 1);
    world_destroy(duo.world);
}

TEST(drift_is_taken_up_without_harm_to_the_sound)
{
    struct duo duo = duo_create((struct duo_plan){
        .network = LAN,
        .sender = {.period_frames = 256, .card_ppm = 200, .clock_ppm = -60, .jitter_ms = 0.3},
        .receiver = {.period_frames = 128, .card_ppm = -200, .clock_ppm = 60, .jitter_ms = 0.3},
        .latency_ms = 15});
    world_run(duo.world, 40);
    assert_between(damaged_ms(duo.speaker, 0.1, 40), 0, 0);
    const struct range range = latency_range_ms(duo.speaker, 15, 40);
    assert_between(range.most - range.least, 0, 0.1);
    const struct tone_fit fit = fit_tone(duo.speaker, 0, TONE_HZ, 39, 39.2);
    assert_between(20 * log10(fit.level / fit.residual), 60, INFINITY);
    assert_near(speaker_stat(duo.speaker, "drift_ppm"), 400, 5);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(any_device_buffer_on_either_side_is_seen_through),
          cmocka_unit_test(a_stream_is_clean_from_its_start_when_the_latency_covers_the_buffers),
          cmocka_unit_test(latency_returns_after_an_xrun_at_the_source),
          cmocka_unit_test(latency_returns_after_an_xrun_at_the_sink),
          cmocka_unit_test(the_latency_bridges_a_stalled_audio_thread),
          cmocka_unit_test(the_latency_bridges_a_stalled_network_thread),
          cmocka_unit_test(the_latency_bridges_a_stalled_route),
          cmocka_unit_test(a_stall_beyond_the_latency_leaves_nothing_behind),
          cmocka_unit_test(dsp_may_be_switched_off_and_on),
          cmocka_unit_test(a_sink_may_reboot_or_come_late), cmocka_unit_test(a_source_may_reboot),
          cmocka_unit_test(an_outage_ends_without_a_trace),
          cmocka_unit_test(a_route_may_get_longer_or_shorter),
          cmocka_unit_test(a_jump_of_the_wall_clock_moves_no_audio),
          cmocka_unit_test(a_source_that_changes_its_address_is_never_heard_twice),
          cmocka_unit_test(a_source_that_arrives_by_two_interfaces_is_heard_once),
          cmocka_unit_test(drift_is_taken_up_without_harm_to_the_sound))
