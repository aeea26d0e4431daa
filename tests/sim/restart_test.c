/* A source restarts on its port and id, and packets of its earlier runs arrive late. */
#include "support/meters.h"
#include "wire/wire.h"

enum { KEPT_KINDS = 4 };
static const enum message_kind KINDS[KEPT_KINDS] = {MESSAGE_SOURCE_PONG, MESSAGE_SOURCE_PING,
                                                    MESSAGE_FORMAT, MESSAGE_DATA};

/* The last packet of each kind that one run of the source sent. */
struct leftovers {
    bool is_heard;
    uint8_t bytes[KEPT_KINDS][MAX_PACKET_BYTES];
    struct packet packets[KEPT_KINDS];
};

static bool keep(void *context, const struct sending *sending)
{
    struct leftovers *kept = context;
    for (int i = 0; i < KEPT_KINDS; i++) {
        if (!sending->message || sending->message->kind != KINDS[i]) continue;
        kept->packets[i] = *sending->packet;
        kept->packets[i].bytes =
            memcpy(kept->bytes[i], sending->packet->bytes, sending->packet->size);
    }
    return kept->is_heard;
}

static void restart(struct duo *duo)
{
    mic_destroy(duo->mic);
    duo->mic = mic_create(duo->sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), probe_signal());
    duo->source = duo->mic->source;
    mic_add(duo->mic, duo->speaker);
    source_start(duo->source, 0, NULL);
}

/* Runs a source for a while, and restarts it with its wall clock set on by so much. */
static struct duo restarted_duo(struct leftovers *kept, double wall_step)
{
    struct duo duo = duo_create(
        (struct duo_plan){.network = {.delay_ms = 2}, .latency_ms = 40, .sync = SYNC_MEASURED});
    duo.speaker->settings.conceal = false;
    sink_configure(duo.sink, &duo.speaker->settings);
    duo.world->network.hook = keep;
    duo.world->network.context = kept;
    world_run(duo.world, 0.5);
    duo.world->network.hook = NULL;
    duo.sender->plan.wall_error += wall_step;
    restart(&duo);
    return duo;
}

static void send_late(struct duo duo, const struct leftovers *kept, unsigned which)
{
    for (int i = 0; i < KEPT_KINDS; i++)
        if (which >> i & 1 && kept->packets[i].size > 0)
            network_send(duo.sender, &kept->packets[i]);
}

/* Only resending keeps the sound whole here. */
static void expect_health(struct duo duo, double from)
{
    world_run_until(duo.world, 1.2);
    duo.out->conditions.loss = 0.02;
    world_run_until(duo.world, 2.5);
    assert_between(duo.out->lost[MESSAGE_DATA], 5, INFINITY);
    assert_between(damaged_ms(duo.speaker, from, 2.5), 0, 0);
    const struct range range = latency_range_ms(duo.speaker, from, 2.5);
    assert_between(range.least, 39.5, 40.5);
    assert_between(range.most, 39.5, 40.5);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_ADD), 1);
    world_destroy(duo.world);
}

TEST(a_late_packet_of_the_last_run_has_no_effect)
{
    static const unsigned choices[] = {1, 2, 4, 8, 15};
    for (int i = 0; i < 2 * COUNT_OF(choices); i++) {
        check_case("packets %u, wall clock %s", choices[i / 2], i % 2 ? "set back" : "true");
        struct leftovers kept = {.is_heard = true};
        const struct duo duo = restarted_duo(&kept, i % 2 ? -3600 : 0);
        world_run(duo.world, 0.02);
        send_late(duo, &kept, choices[i / 2]);
        world_run(duo.world, 0.4);
        send_late(duo, &kept, choices[i / 2]);
        expect_health(duo, 0.7);
    }
}

TEST(nor_has_one_of_a_run_that_the_sink_never_heard)
{
    for (int i = 0; i < 3; i++) {
        check_case("case %d", i);
        struct leftovers kept = {.is_heard = false};
        const struct duo duo = restarted_duo(&kept, i == 2 ? -3600 : 0);
        world_run(duo.world, 0.4);
        send_late(duo, &kept, i == 1 ? 15 : 4);
        expect_health(duo, 0.7);
    }
}

/* By its wall clock that run is the later one, and it brings audio. */
TEST(a_sink_that_was_misled_returns_to_the_live_stream)
{
    for (int has_way_back = 0; has_way_back < 2; has_way_back++) {
        check_case("way back: %d", has_way_back);
        struct leftovers kept = {.is_heard = false};
        const struct duo duo = restarted_duo(&kept, -3600);
        world_run(duo.world, 0.2);
        duo.back->conditions.is_down = !has_way_back;
        send_late(duo, &kept, 15);
        world_run(duo.world, 0.2);
        duo.back->conditions.is_down = false;
        expect_health(duo, 1.2);
    }
}

TEST(a_source_whose_wall_clock_went_back_is_played_without_a_way_back)
{
    struct leftovers kept = {.is_heard = true};
    const struct duo duo = restarted_duo(&kept, -3600);
    duo.back->conditions.is_down = true;
    world_run(duo.world, 1);
    assert_between(damaged_ms(duo.speaker, 0.7, 1.5), 0, 0);
    world_destroy(duo.world);
}

TEST(so_are_its_short_notes)
{
    struct leftovers kept = {.is_heard = true};
    const struct duo duo = restarted_duo(&kept, -3600);
    duo.back->conditions.is_down = true;
    for (int note = 0; note < 10; note++) {
        source_start(duo.source, 0, NULL);
        world_run(duo.world, 0.05);
        source_stop(duo.source, 0);
        world_run(duo.world, 0.15);
        if (note > 0)
            assert_between(peak(duo.speaker, 0, duo.world->now - 0.2, duo.world->now), 0.4, 1);
    }
    world_destroy(duo.world);
}

TEST(a_late_format_without_a_time_line_has_no_effect)
{
    struct leftovers kept = {.is_heard = true};
    const struct duo duo = restarted_duo(&kept, 0);
    world_run(duo.world, 0.4);
    network_send_message(duo.sender, speaker_endpoint(duo.speaker),
                         (struct message){MESSAGE_FORMAT, .from_id = 1, .salt = 5,
                                          .format.format = pcm_format(3, 48000, 64, PCM_INT16)});
    expect_health(duo, 0.7);
}

RUN_TESTS(cmocka_unit_test(a_late_packet_of_the_last_run_has_no_effect),
          cmocka_unit_test(nor_has_one_of_a_run_that_the_sink_never_heard),
          cmocka_unit_test(a_sink_that_was_misled_returns_to_the_live_stream),
          cmocka_unit_test(a_source_whose_wall_clock_went_back_is_played_without_a_way_back),
          cmocka_unit_test(so_are_its_short_notes),
          cmocka_unit_test(a_late_format_without_a_time_line_has_no_effect))
