/* One sink, reached by two paths. */
#include "keys.h"

static const struct conditions CABLE = {.delay_ms = 0.2}, WIFI = {.delay_ms = 3, .jitter_ms = 8};

struct scene {
    struct duo duo;
    struct second_link *link;
    struct route *out[2], *back[2];
};

static struct scene scene_of(struct duo_plan plan, struct conditions first,
                             struct conditions second)
{
    plan.network = first;
    const struct duo duo = duo_create(plan);
    struct second_link *link = network_add_link(duo.sender, duo.receiver, second);
    assert_null(source_add_path(duo.source, speaker_endpoint(duo.speaker), &link->addresses[1]));
    duo.speaker->settings.conceal = false;
    sink_configure(duo.sink, &duo.speaker->settings);
    return (struct scene){duo, link, {duo.out, &link->routes[0]}, {duo.back, &link->routes[1]}};
}

static struct scene noisy_scene(struct conditions first, struct conditions second)
{
    return scene_of((struct duo_plan){.signal = noise_signal(), .is_exact = true}, first, second);
}

static void pull(struct scene scene, int path, bool is_down)
{
    scene.out[path]->conditions.is_down = scene.back[path]->conditions.is_down = is_down;
}

static void expect_one_source(struct scene scene)
{
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_ADD), 1);
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_REMOVE), 0);
    world_destroy(scene.duo.world);
}

static void expect_exact(struct scene scene, double from)
{
    assert_between(wrong_noise_samples(scene.duo.speaker, from, scene.duo.world->now), 0, 0);
    expect_one_source(scene);
}

/* The last of that name in the log, of the path with this address. */
static double path_stat(const struct event_log *log, const struct address *path, const char *name)
{
    double value = NAN;
    for (int i = 0; i < log->count; i++) {
        const struct event *event = log->entries[i].event;
        if (event->kind == EVENT_PATH_STAT && address_equal(&event->path, path) &&
            strcmp(event->text, name) == 0)
            value = event->figures[0];
    }
    return value;
}

/* As last reported; -1 if it never was. */
static double last_state(const struct event_log *log, const struct address *path)
{
    double state = -1;
    for (int i = 0; i < log->count; i++) {
        const struct event *event = log->entries[i].event;
        if (event->kind == EVENT_PATH && address_equal(&event->path, path))
            state = event->figures[0];
    }
    return state;
}

static int count_complaints(const struct event_log *log, const char *words)
{
    int count = 0;
    for (int i = 0; i < log->count; i++) {
        const struct event *event = log->entries[i].event;
        count += event->kind == EVENT_PROBLEM && strstr(event->text, words);
    }
    return count;
}

TEST(pulling_either_path_loses_no_sample)
{
    for (int i = 0; i < 4; i++) {
        check_case("%s", (const char *[]){"plain", "key", "fec", "one interface at the source"}[i]);
        const struct scene scene = noisy_scene(CABLE, WIFI);
        const struct duo duo = scene.duo;
        if (i == 1) share_a_key(duo);
        if (i == 3) scene.link->addresses[0] = duo.sender->address;
        duo.mic->settings.fec_percent = i == 2 ? 25 : 0;
        duo.mic->settings.history_ms = 0;
        source_configure(duo.source, &duo.mic->settings);
        world_run(duo.world, 1);
        for (int turn = 0; turn < 3; turn++) { /* each goes as soon as the other is back */
            pull(scene, turn % 2, true);
            world_run(duo.world, 2);
            pull(scene, turn % 2, false);
            world_run(duo.world, 0.005);
        }
        expect_exact(scene, 0.2);
    }
}

TEST(a_much_slower_path_takes_over_without_a_jump)
{
    const struct scene scene =
        noisy_scene(CABLE, (struct conditions){.delay_ms = 17, .jitter_ms = 4});
    for (int turn = 0; turn < 4; turn++) {
        world_run(scene.duo.world, 3);
        pull(scene, 0, turn % 2 == 0);
    }
    expect_exact(scene, 0.2);
}

TEST(automatic_latency_leaves_room_for_the_slower_path)
{
    const struct scene scene = scene_of((struct duo_plan){.auto_latency = true, .latency_ms = 5},
                                        CABLE, (struct conditions){.delay_ms = 12, .jitter_ms = 4});
    world_run(scene.duo.world, 12);
    pull(scene, 0, true);
    world_run(scene.duo.world, 4);
    assert_between(damaged_ms(scene.duo.speaker, 0.2, 16), 0, 0);
    assert_between(latency_ms(scene.duo.speaker, 11), 18, 25);
    expect_one_source(scene);
}

TEST(a_dead_path_is_reported_once_and_stats_show_each)
{
    const struct scene scene = noisy_scene(CABLE, WIFI);
    const struct duo duo = scene.duo;
    const struct address *wifi = scene.link->addresses;
    const struct event_log *there = &duo.speaker->log, *here = &duo.mic->log;
    world_run(duo.world, 3.5);
    assert_near(speaker_stat(duo.speaker, "bitrate_kbps"), 4992, 50);
    assert_near(mic_stat(duo.mic, "round_trip_ms"), 0.4, 0.2);
    assert_near(path_stat(there, &wifi[0], "bitrate_kbps"), 4992, 50);
    assert_near(path_stat(there, &wifi[0], "lag_ms"), 6.8, 1);
    assert_between(path_stat(there, &wifi[0], "first"), 0, 0);
    assert_near(path_stat(here, &wifi[1], "round_trip_ms"), 14, 5);
    assert_near(sum_events(here, EVENT_PATH), 2, 0);
    assert_between(count_events(here, EVENT_PING), 3, 4);

    pull(scene, 0, true);
    world_run(duo.world, 12);
    expect_one_complaint(here, "the path by 10.0.0.2 9000 is down");
    assert_int_equal(count_events(here, EVENT_PATH), 3);
    assert_near(speaker_stat(duo.speaker, "round_trip_ms"), 14, 5);
    assert_near(mic_stat(duo.mic, "round_trip_ms"), 14, 5);
    assert_near(path_stat(there, &duo.sender->address, "up"), 0, 0);
    assert_near(path_stat(there, &wifi[0], "up"), 1, 0);
    assert_near(path_stat(here, &duo.receiver->address, "up"), 0, 0);
    assert_near(path_stat(here, &wifi[1], "up"), 1, 0);

    pull(scene, 0, false);
    world_run(duo.world, 0.3);
    assert_near(sum_events(here, EVENT_PATH), 3, 0);
    expect_one_source(scene);
}

TEST(the_name_and_its_gain_hold_whichever_path_comes_first)
{
    for (int i = 0; i < 8; i++) {
        check_case("case %d", i);
        const struct conditions firsts[] = {CABLE, WIFI, {.delay_ms = 15}, {.is_down = true}};
        const struct scene scene = scene_of((struct duo_plan){0}, firsts[i / 2], CABLE);
        const struct duo duo = scene.duo;
        const struct endpoint by_second = {scene.link->addresses[0], 1};
        sink_set_gain(duo.sink, i % 2 ? &by_second : mic_endpoint(duo.mic), 0.5);
        world_run(duo.world, 0.5);
        pull(scene, 0, false);
        world_run(duo.world, 0.5);
        pull(scene, 1, true);
        world_run(duo.world, 0.5);
        assert_between(peak(duo.speaker, 0, i == 6 ? 0.6 : 0, 1.5), 0, 0.51 * TONE_LEVEL);
        assert_between(
            damaged_ms_of(duo.speaker, 0, tone_signal(TONE_HZ, 0.25), i == 6 ? 0.6 : 0.1, 1.5), 0,
            0);
        expect_one_source(scene);
    }
}

TEST(a_source_that_restarts_with_another_path_is_heard_once)
{
    for (int i = 0; i < 2; i++) {
        check_case("case %d", i);
        struct duo duo = duo_create((struct duo_plan){.network.delay_ms = i ? 12 : 0.3});
        world_run(duo.world, 0.5);
        mic_destroy(duo.mic);
        duo.mic = mic_create(duo.sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal());
        mic_add(duo.mic, duo.speaker);
        const struct second_link *link = network_add_link(duo.sender, duo.receiver, CABLE);
        source_add_path(duo.mic->source, speaker_endpoint(duo.speaker), &link->addresses[1]);
        source_start(duo.mic->source, 0, NULL);
        world_run(duo.world, 1.5);
        assert_between(damaged_ms(duo.speaker, 0.8, 2), 0, 0);
        struct endpoint sources[MAX_FAR_ENDS];
        assert_int_equal(sink_list_sources(duo.sink, sources), 1);
        world_destroy(duo.world);
    }
}

TEST(resending_works_by_whichever_path_is_left)
{
    for (int i = 0; i < 3; i++) {
        check_case("case %d", i);
        const struct scene scene = noisy_scene(CABLE, (struct conditions){.delay_ms = 2});
        world_run(scene.duo.world, 0.5);
        scene.out[0]->conditions.loss = scene.out[1]->conditions.loss = i == 2 ? 0.2 : 0.03;
        if (i < 2) pull(scene, i, true);
        world_run(scene.duo.world, 3);
        const double lost = 3 * 750 * (i == 2 ? 0.04 : 0.03);
        assert_between(mic_stat(scene.duo.mic, "resent"), lost / 2, i == 2 ? 7 * lost : 3 * lost);
        expect_exact(scene, 0.2);
    }
}

TEST(a_lost_format_is_asked_for_by_the_second_path)
{
    const struct scene scene = noisy_scene(CABLE, CABLE);
    struct duo duo = scene.duo;
    world_run(duo.world, 0.5);
    pull(scene, 0, true);
    speaker_destroy(duo.speaker);
    struct speaker *late = speaker_create(duo.receiver, 2, 3, with_latency(25));
    world_run(duo.world, 0.5);
    assert_between(peak(late, 0, 0.55, 0.6), 0.01, 2);
    pull(scene, 0, false);
    world_run(duo.world, 0.5);
    assert_int_equal(count_events(&late->log, EVENT_ADD), 1);
    world_destroy(duo.world);
}

TEST(sync_holds_across_a_fast_and_a_slow_path)
{
    for (int dying = 0; dying < 2; dying++) {
        check_case("path %d dies", dying);
        const struct scene scene = scene_of(
            (struct duo_plan){.sync = SYNC_MEASURED, .latency_ms = 50, .sender.clock_ppm = 80},
            CABLE, (struct conditions){.delay_ms = 12, .jitter_ms = 4});
        world_run(scene.duo.world, 5);
        pull(scene, dying, true);
        const long pongs = scene.out[!dying]->sent[MESSAGE_SOURCE_PONG];
        world_run(scene.duo.world, 10);
        assert_between(scene.out[!dying]->sent[MESSAGE_SOURCE_PONG] - pongs, 380, 410);
        const struct range range = latency_range_ms(scene.duo.speaker, 2, 15);
        assert_between(range.least, 49.7, 50.3);
        assert_between(range.most, 49.7, 50.3);
        assert_between(damaged_ms(scene.duo.speaker, 0.5, 15), 0, 0);
        expect_one_source(scene);
    }
}

static struct scene adapting_scene(struct conditions first, struct conditions second)
{
    const struct scene scene = scene_of(
        (struct duo_plan){.format = pcm_format(3, 48000, 64, PCM_INT24), .latency_ms = 100}, first,
        second);
    scene.duo.mic->settings.adapt = true;
    source_configure(scene.duo.source, &scene.duo.mic->settings);
    return scene;
}

static double least_quality(struct scene scene, double seconds)
{
    double least = 1;
    for (int i = 0; i < (int)(10 * seconds); i++) {
        world_run(scene.duo.world, 0.1);
        least = lesser(least, mic_stat(scene.duo.mic, "quality"));
    }
    return least;
}

TEST(a_narrow_or_dead_path_does_not_thin_what_the_other_carries)
{
    for (int i = 0; i < 4; i++) {
        check_case("path %d is %s", i % 2, i / 2 ? "dead" : "narrow");
        const struct scene scene =
            adapting_scene(CABLE, (struct conditions){.delay_ms = 20, .jitter_ms = 2});
        world_run(scene.duo.world, 2);
        scene.out[i % 2]->conditions.kbits = 1500;
        pull(scene, i % 2, i / 2);
        assert_near(least_quality(scene, 11), 1, 0);
        expect_one_source(scene);
    }
}

TEST(nor_does_a_sound_card_that_is_fast_or_slow)
{
    for (int ppm = -5000; ppm <= 5000; ppm += 10000) {
        check_case("%d ppm", ppm);
        const struct scene scene =
            scene_of((struct duo_plan){.sender.card_ppm = ppm, .latency_ms = 100}, CABLE, WIFI);
        world_run(scene.duo.world, 5);
        scene.duo.mic->settings.adapt = true;
        source_configure(scene.duo.source, &scene.duo.mic->settings);
        assert_near(least_quality(scene, 6), 1, 0);
        pull(scene, 0, true);
        assert_near(least_quality(scene, 6), 1, 0);
        expect_one_source(scene);
    }
}

TEST(two_narrow_paths_thin_the_stream_as_one_would)
{
    for (int i = 0; i < 3; i++) {
        check_case("case %d", i);
        const struct conditions narrow = {.delay_ms = 2, .kbits = 2000};
        const struct scene scene = adapting_scene(i == 1 ? CABLE : narrow, narrow);
        if (i == 2) /* it shows no queue, so only the count of bytes tells */
            scene.out[0]->conditions = scene.out[1]->conditions = (struct conditions){.loss = 0.65};
        world_run(scene.duo.world, i == 1 ? 7 : 0);
        pull(scene, 0, i == 1);
        assert_between(least_quality(scene, 4), 0, 0.55);
        const double now = scene.duo.world->now;
        if (i < 2) assert_between(damaged_ms(scene.duo.speaker, now - 1.5, now), 0, 0);
        expect_one_source(scene);
    }
}

TEST(a_path_can_come_and_go_while_the_stream_plays)
{
    const struct scene scene = noisy_scene(WIFI, WIFI);
    const struct duo duo = scene.duo;
    const struct endpoint sink = *speaker_endpoint(duo.speaker);
    for (int turn = 0; turn < 2; turn++) {
        world_run(duo.world, 1);
        assert_null(source_remove_path(duo.source, &sink, &scene.link->addresses[1]));
        world_run(duo.world, 1.5);
        const long out = route_packets(scene.out[1]), back = route_packets(scene.back[1]);
        const long checks = duo.out->sent[MESSAGE_CHECK];
        world_run(duo.world, 1.5);
        assert_int_equal(route_packets(scene.out[1]), out);
        assert_int_equal(route_packets(scene.back[1]), back);
        assert_int_equal(duo.out->sent[MESSAGE_CHECK], checks);
        assert_null(source_add_path(duo.source, &sink, &scene.link->addresses[1]));
    }
    world_run(duo.world, 0.05);
    pull(scene, 0, true);
    world_run(duo.world, 0.5);
    assert_int_equal(count_events(&duo.mic->log, EVENT_PROBLEM), 0);
    expect_exact(scene, 2);
}

TEST(an_uninvitation_arrives_by_the_second_path)
{
    const struct scene scene = noisy_scene(CABLE, WIFI);
    world_run(scene.duo.world, 0.5);
    pull(scene, 0, true);
    sink_uninvite(scene.duo.sink, mic_endpoint(scene.duo.mic));
    world_run(scene.duo.world, 1.2);
    assert_int_equal(count_events(&scene.duo.mic->log, EVENT_UNINVITE), 1);
    assert_int_equal(count_events(&scene.duo.speaker->log, EVENT_UNINVITE_TIMEOUT), 0);
    world_destroy(scene.duo.world);
}

static bool drop_checks(void *context, const struct sending *sending)
{
    (void)context;
    return !sending->message || sending->message->kind != MESSAGE_CHECK;
}

TEST(a_sink_that_knows_no_checks_gets_one_path_and_few_of_them)
{
    for (int is_replaced = 0; is_replaced < 2; is_replaced++) {
        check_case("replaced: %d", is_replaced);
        const struct scene scene = noisy_scene(CABLE, CABLE);
        if (is_replaced) world_run(scene.duo.world, 1);
        scene.duo.world->network.hook = drop_checks;
        world_run(scene.duo.world, 5);
        const long data = scene.out[1]->sent[MESSAGE_DATA];
        const long checks = scene.out[0]->sent[MESSAGE_CHECK];
        world_run(scene.duo.world, 20);
        assert_int_equal(scene.out[1]->sent[MESSAGE_DATA], is_replaced ? data : 0);
        assert_between(scene.out[0]->sent[MESSAGE_CHECK] - checks, 1, 5);
        if (!is_replaced) expect_one_complaint(&scene.duo.mic->log, "cannot take two paths");
        expect_exact(scene, 0.2);
    }
}

/* The error that the path is down comes first, and would send the user to look for a cable. */
TEST(a_sink_that_knows_no_checks_is_named_as_such_whenever_it_comes)
{
    for (int is_replaced = 0; is_replaced < 2; is_replaced++) {
        check_case("replaced: %d", is_replaced);
        const struct scene scene = noisy_scene(CABLE, CABLE);
        const struct duo duo = scene.duo;
        pull(scene, 0, !is_replaced);
        pull(scene, 1, !is_replaced);
        world_run(duo.world, 3);
        duo.world->network.hook = drop_checks;
        pull(scene, 0, false);
        pull(scene, 1, false);
        world_run(duo.world, 20);
        assert_int_equal(count_complaints(&duo.mic->log, "cannot take two paths"), 1);
        assert_near(last_state(&duo.mic->log, &duo.receiver->address), is_replaced ? 1 : -1, 0);
        world_destroy(duo.world);
    }
}

TEST(a_sink_that_has_just_gone_is_not_called_old)
{
    const struct duo duo = duo_create((struct duo_plan){0});
    world_run(duo.world, 1);
    speaker_destroy(duo.speaker);
    const struct second_link *link = network_add_link(duo.sender, duo.receiver, CABLE);
    const struct endpoint sink = {duo.receiver->address, 2};
    assert_null(source_add_path(duo.source, &sink, &link->addresses[1]));
    world_run(duo.world, 5);
    expect_one_complaint(&duo.mic->log, "is down");
    world_destroy(duo.world);
}

TEST(the_return_of_a_way_back_does_not_stop_the_second_path)
{
    for (int i = 0; i < 8; i++) {
        check_case("case %d", i);
        const struct scene scene = noisy_scene(CABLE, (struct conditions){.delay_ms = 15});
        scene.duo.mic->settings.history_ms = 0;
        scene.duo.mic->settings.ping_ms = 50;
        source_configure(scene.duo.source, &scene.duo.mic->settings);
        world_run(scene.duo.world, 1);
        pull(scene, 0, true);
        scene.back[1]->conditions.is_down = true;
        world_run(scene.duo.world, 4 + 0.03 * i);
        scene.back[1]->conditions.is_down = false;
        world_run(scene.duo.world, 1);
        expect_exact(scene, 0.2);
    }
}

TEST(a_newcomer_can_have_a_name_that_the_source_has_left)
{
    for (int i = 0; i < 3; i++) {
        check_case("%s", (const char *[]){"first address", "second address", "id"}[i]);
        const struct scene scene = scene_of((struct duo_plan){0}, CABLE, CABLE);
        const struct duo duo = scene.duo;
        struct host *newcomer = i == 2 ? duo.sender : host_create(duo.world, (struct host_plan){0});
        const struct address left = i == 1 ? scene.link->addresses[0] : duo.sender->address;
        world_run(duo.world, 1);
        if (i == 0) host_move(duo.sender);
        if (i == 1)
            source_remove_path(duo.source, speaker_endpoint(duo.speaker),
                               &scene.link->addresses[1]);
        if (i == 2) source_local_endpoint(duo.source)->id = 7;
        if (i == 2) pull(scene, 0, true); /* so that it is given no alias in that place */
        world_run(duo.world, 2);
        pull(scene, 0, false);

        newcomer->address = left;
        struct mic *mic =
            mic_create(newcomer, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), constant_signal(0.5));
        sink_set_gain(duo.sink, mic_endpoint(mic), 0);
        mic_add(mic, duo.speaker);
        source_start(mic->source, 0, NULL);
        world_run(duo.world, 1);
        struct endpoint sources[MAX_FAR_ENDS];
        assert_int_equal(sink_list_sources(duo.sink, sources), 2);
        assert_between(damaged_ms(duo.speaker, 0.2, 4), 0, 0);
        world_destroy(duo.world);
    }
}

static bool note_timeline(void *timeline, const struct sending *sending)
{
    if (sending->message && sending->message->kind == MESSAGE_CHECK)
        *(uint64_t *)timeline = sending->message->check.timeline;
    return true;
}

TEST(a_forged_path_is_sent_no_more_than_came_from_it)
{
    const struct duo duo =
        duo_create((struct duo_plan){.network.loss = 0.1, .sync = SYNC_MEASURED});
    struct host *victim = host_create(duo.world, (struct host_plan){0});
    const struct second_link *link = network_add_link(duo.sender, duo.receiver, CABLE);
    source_add_path(duo.source, speaker_endpoint(duo.speaker), &link->addresses[1]);
    duo.world->network.hook = note_timeline;
    uint64_t timeline = 0;
    duo.world->network.context = &timeline;
    world_run(duo.world, 1);
    route_between(victim, duo.receiver)->conditions.loss = 0;
    network_send_message(
        victim, speaker_endpoint(duo.speaker),
        (struct message){MESSAGE_CHECK, .from_id = 1, .check = {timeline, 0, 1, 3}});
    world_run(duo.world, 3);
    assert_between(route_packets(route_between(duo.receiver, victim)), 1, 3);
    world_destroy(duo.world);
}

static void expect_refusal(const char *refusal, const char *words)
{
    assert_non_null(refusal);
    assert_non_null(strstr(refusal, words));
}

TEST(misuse_is_refused_with_its_reason)
{
    const struct scene scene = noisy_scene(CABLE, CABLE);
    struct source *source = scene.duo.source;
    const struct endpoint sink = *speaker_endpoint(scene.duo.speaker);
    struct endpoint other = {scene.link->addresses[1], sink.id};
    const struct address group = world_group(false);
    expect_refusal(source_add_path(source, &other, &sink.address), "not listed");
    expect_refusal(source_add_path(source, &sink, &other.address), "already has");
    expect_refusal(source_add_path(source, &sink, &sink.address), "already has");
    expect_refusal(source_add_path(source, &sink, &group), "multicast");
    expect_refusal(source_add_sink(source, &other, true), "already a path");
    expect_refusal(source_remove_path(source, &sink, &sink.address), "first path");
    other.address.port++;
    expect_refusal(source_remove_path(source, &sink, &other.address), "no such path");
    other.address.dialect = DIALECT_AOO2;
    assert_null(source_add_sink(source, &other, true));
    expect_refusal(source_add_path(source, &sink, &other.address), "another listed sink");
    struct address spare = other.address;
    spare.port++;
    expect_refusal(source_add_path(source, &other, &spare), "only protocol aoo");
    for (int i = 2; i < MAX_SINK_PATHS; i++, spare.port++)
        assert_null(source_add_path(source, &sink, &spare));
    expect_refusal(source_add_path(source, &sink, &spare), "limit");
    world_run(scene.duo.world, 0.5);
    expect_exact(scene, 0.2);
}

TEST(a_path_may_not_take_the_answers_of_a_sink_behind_a_star)
{
    for (int starred = 0; starred < 2; starred++) {
        check_case("the star is at address %d", starred);
        const struct duo duo = duo_create((struct duo_plan){0});
        struct endpoint sinks[2] = {*speaker_endpoint(duo.speaker), *speaker_endpoint(duo.speaker)};
        sinks[0].address.port += 1;
        sinks[1].address.port += 2;
        sinks[starred].id = ANY_ID;
        for (int i = 0; i < 2; i++) assert_null(source_add_sink(duo.source, &sinks[i], true));
        expect_refusal(source_add_path(duo.source, &sinks[0], &sinks[1].address),
                       "another listed sink");
        world_destroy(duo.world);
    }
}

RUN_TESTS(cmocka_unit_test(pulling_either_path_loses_no_sample),
          cmocka_unit_test(a_much_slower_path_takes_over_without_a_jump),
          cmocka_unit_test(automatic_latency_leaves_room_for_the_slower_path),
          cmocka_unit_test(a_dead_path_is_reported_once_and_stats_show_each),
          cmocka_unit_test(the_name_and_its_gain_hold_whichever_path_comes_first),
          cmocka_unit_test(a_source_that_restarts_with_another_path_is_heard_once),
          cmocka_unit_test(resending_works_by_whichever_path_is_left),
          cmocka_unit_test(a_lost_format_is_asked_for_by_the_second_path),
          cmocka_unit_test(sync_holds_across_a_fast_and_a_slow_path),
          cmocka_unit_test(a_narrow_or_dead_path_does_not_thin_what_the_other_carries),
          cmocka_unit_test(nor_does_a_sound_card_that_is_fast_or_slow),
          cmocka_unit_test(two_narrow_paths_thin_the_stream_as_one_would),
          cmocka_unit_test(a_path_can_come_and_go_while_the_stream_plays),
          cmocka_unit_test(an_uninvitation_arrives_by_the_second_path),
          cmocka_unit_test(a_sink_that_knows_no_checks_gets_one_path_and_few_of_them),
          cmocka_unit_test(a_sink_that_knows_no_checks_is_named_as_such_whenever_it_comes),
          cmocka_unit_test(a_sink_that_has_just_gone_is_not_called_old),
          cmocka_unit_test(the_return_of_a_way_back_does_not_stop_the_second_path),
          cmocka_unit_test(a_newcomer_can_have_a_name_that_the_source_has_left),
          cmocka_unit_test(a_path_may_not_take_the_answers_of_a_sink_behind_a_star),
          cmocka_unit_test(a_forged_path_is_sent_no_more_than_came_from_it),
          cmocka_unit_test(misuse_is_refused_with_its_reason))
