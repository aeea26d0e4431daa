/* What a sink tells its host of each packet. */
#include "base/numbers.h"
#include "support/check.h"
#include "support/scenario.h"

#include <string.h>

enum { SEQ, FRAGMENT, FRAGMENTS, BYTES, READY, CAME };

struct summary {
    int packets, events;
    double bytes, last_seq, least_delay, most_delay;
};

static struct summary summarize(const struct speaker *speaker)
{
    struct summary sum = {.least_delay = INFINITY, .most_delay = -INFINITY};
    for (int i = 0; i < speaker->log.count; i++) {
        const struct event *event = speaker->log.entries[i].event;
        if (event->kind != EVENT_ARRIVALS) continue;
        sum.events++;
        double packet[ARRIVAL_FIGURES];
        for (size_t at = 0; at < event->content.size; at += sizeof packet) {
            memcpy(packet, event->content.bytes + at, sizeof packet);
            assert_between(packet[FRAGMENT], 0, packet[FRAGMENTS] - 1);
            sum.packets++;
            sum.bytes += packet[BYTES];
            sum.last_seq = greater(sum.last_seq, packet[SEQ]);
            sum.least_delay = lesser(sum.least_delay, packet[CAME] - packet[READY]);
            sum.most_delay = greater(sum.most_delay, packet[CAME] - packet[READY]);
        }
    }
    return sum;
}

static struct duo reporting_duo(struct conditions network)
{
    const struct duo duo = duo_create((struct duo_plan){
        .network = network, .format = pcm_format(6, 48000, 64, PCM_FLOAT32), .latency_ms = 50});
    duo.speaker->settings.reports_arrivals = true;
    duo.speaker->settings.resend = false;
    sink_configure(duo.speaker->sink, &duo.speaker->settings);
    return duo;
}

TEST(nothing_is_told_unasked)
{
    const struct duo duo = duo_create((struct duo_plan){0});
    world_run(duo.world, 1);
    assert_int_equal(summarize(duo.speaker).events, 0);
    world_destroy(duo.world);
}

TEST(every_packet_is_told_with_its_delay_also_the_last)
{
    const struct duo duo = reporting_duo((struct conditions){.delay_ms = 30, .jitter_ms = 7});
    world_run(duo.world, 2);
    duo.out->conditions.loss = 1;
    world_run(duo.world, 0.2);
    const struct summary sum = summarize(duo.speaker);
    assert_between(sum.last_seq, 1490, 1500);
    assert_int_equal(sum.packets, 2 * (sum.last_seq + 1));
    assert_between(sum.bytes / (sum.last_seq + 1), 6 * 64 * 4, 6 * 64 * 4);
    assert_between(1e3 * (sum.most_delay - sum.least_delay), 6.8, 7.5);
    assert_between(sum.events, 1, sum.packets / 16.0);
    world_destroy(duo.world);
}

TEST(lost_packets_are_not)
{
    const struct duo duo = reporting_duo((struct conditions){.delay_ms = 1, .loss = 0.1});
    world_run(duo.world, 3);
    const struct summary sum = summarize(duo.speaker);
    assert_between(sum.packets / (2 * (sum.last_seq + 1)), 0.88, 0.92);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(nothing_is_told_unasked),
          cmocka_unit_test(every_packet_is_told_with_its_delay_also_the_last),
          cmocka_unit_test(lost_packets_are_not))
