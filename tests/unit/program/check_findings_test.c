#include "made_path.h"

static struct path_findings findings_of(struct made_path path)
{
    struct packet_trace trace;
    const struct path_findings findings = findings_of_made(&path, &trace);
    packet_trace_release(&trace);
    return findings;
}

TEST(jitter_is_neither_a_stall_nor_a_queue)
{
    static const double jitters[] = {0.2, 3, 10, 40};
    for (int i = 0; i < COUNT_OF(jitters); i++) {
        check_case("%g ms", jitters[i]);
        const struct path_findings found = findings_of((struct made_path){.jitter_ms = jitters[i]});
        assert_near(found.jitter_ms, jitters[i], 0.1 * jitters[i] + 0.05);
        assert_between(found.stalls, 0, 0);
        assert_between(found.most_queue_ms, 0, 0.05 * jitters[i]);
        assert_between(found.loss, 0, 0);
        assert_near(found.received_kbits, 3624, 10);
        assert_false(path_seems_narrow(&found));
    }
}

TEST(the_histogram_counts_each_packet)
{
    const struct path_findings found = findings_of((struct made_path){.jitter_ms = 10});
    static const double shares[DELAY_BINS] = {0.05, 0.05, 0.1, 0.3, 0.5};
    for (int bin = 0; bin < DELAY_BINS; bin++)
        assert_near(found.histogram[bin] / found.packets, shares[bin], 0.015);
}

TEST(drift_is_not_a_queue)
{
    static const double drifts[] = {-2000, -100, 30, 400, 2000};
    for (int i = 0; i < COUNT_OF(drifts); i++) {
        check_case("%g ppm", drifts[i]);
        const struct path_findings found = findings_of((struct made_path){
            .jitter_ms = 2, .drift_ppm = drifts[i], .stall_ms = 300, .stall_every = 11});
        assert_near(found.drift_ppm, drifts[i], 6);
        assert_between(found.most_queue_ms, 0, 0.3);
        assert_between(found.queue_growth_ms, 0, 0);
    }
}

TEST(a_queue_is_not_drift_however_slowly_it_grows)
{
    static const double lengths[] = {0.01, 2, 12, 30};
    for (int i = 0; i < COUNT_OF(lengths); i++) {
        check_case("in %g s", lengths[i]);
        const struct path_findings found =
            findings_of((struct made_path){.jitter_ms = 1,
                                           .drift_ppm = 50,
                                           .queue_ms = 40,
                                           .queue_from = 15 - lengths[i] / 2,
                                           .queue_seconds = lengths[i]});
        assert_near(found.most_queue_ms, 40, 3);
        assert_between(found.stalls, 0, 0);
        assert_int_equal(found.queue_growth_ms > 0, lengths[i] == 30);
        assert_false(path_seems_narrow(&found));
    }
}

TEST(stalls_are_counted_and_timed)
{
    static const double lengths[] = {12, 150, 1500};
    for (int i = 0; i < COUNT_OF(lengths); i++) {
        check_case("%g ms", lengths[i]);
        const struct path_findings found = findings_of((struct made_path){
            .jitter_ms = 1, .loss = 0.01, .stall_ms = lengths[i], .stall_every = 6});
        assert_between(found.stalls, 5, 5);
        assert_between(found.long_stalls, 5, 5);
        assert_near(found.longest_stall_ms, lengths[i], 2);
        assert_near(found.jitter_ms, 1, 0.2);
        assert_between(found.most_queue_ms, 0, 0.5);
    }
}

TEST(a_stall_of_either_machine_is_not_the_networks)
{
    struct made_path path = {.jitter_ms = 1,
                             .sender = {2, {{3.5, 0.03}, {9, 0.4}}},
                             .receiver = {1, {{MADE_CLOCK_SECONDS + 17, 0.08}}}};
    assert_between(findings_of(path).most_delay_ms, 0, 1.1);
    path.stall_ms = 50;
    path.stall_every = 10;
    const struct path_findings found = findings_of(path);
    assert_between(found.stalls, 3, 3);
    assert_near(found.longest_stall_ms, 50, 2);
}

TEST(the_longest_of_a_machines_stalls_are_kept)
{
    struct own_stalls stalls = {0};
    for (int i = 0; i < 100; i++) own_stalls_add(&stalls, i, (i * 37) % 100);
    assert_int_equal(stalls.count, 100);
    for (int i = 0; i < MAX_OWN_STALLS; i++)
        assert_between(stalls.listed[i].seconds, 100 - MAX_OWN_STALLS, 99);
}

TEST(loss_is_told_with_its_bursts)
{
    const struct path_findings even = findings_of((struct made_path){.loss = 0.05});
    assert_near(even.loss, 0.05, 0.005);
    assert_near(even.mean_burst_packets, 1.05, 0.03);
    assert_false(path_seems_narrow(&even));

    const struct path_findings bursty =
        findings_of((struct made_path){.loss = 0.05, .burst_packets = 4});
    assert_near(bursty.mean_burst_packets, 4, 0.5);
    assert_false(path_seems_narrow(&bursty));

    const struct path_findings outage = findings_of((struct made_path){.outage_ms = 700});
    assert_between(outage.outages, 1, 1);
    assert_near(outage.longest_burst_ms, 700, 2);
    assert_between(outage.stalls, 0, 0);
}

TEST(a_path_that_dies_has_lost_the_rest)
{
    assert_near(findings_of((struct made_path){.seconds = 10, .outage_ms = 9000}).loss, 0.5, 0.01);
}

TEST(a_narrow_link_shows_by_its_queue_or_its_steady_loss)
{
    const struct path_findings clean = findings_of((struct made_path){0});
    const struct made_path narrow[] = {
        {.every_lost = 20},
        {.loss = 0.05, .queue_ms = 20, .queue_seconds = 0.3},
        {.queue_ms = 900, .queue_seconds = 30},
    };
    for (int i = 0; i < COUNT_OF(narrow); i++) {
        check_case("%d", i);
        const struct path_findings found = findings_of(narrow[i]);
        assert_true(path_seems_narrow(&found));
        assert_true(path_proves_narrow(&found, &clean));
        assert_false(path_proves_narrow(&found, &found));
    }
}

TEST(forged_arrivals_stay_within_the_trace)
{
    static const double odd[] = {-1, 0, 1, 3, 16384, 1e18, -1e300, INFINITY, NAN};
    uint64_t random = 1;
    for (int turn = 0; turn < 30; turn++) {
        struct packet_trace trace = {0};
        packet_trace_begin(&trace, 0.5, 2);
        for (int i = 0; i < 3000; i++) {
            double arrival[AOOT_ARRIVAL_VALUES];
            for (int v = 0; v < AOOT_ARRIVAL_VALUES; v++)
                arrival[v] = odd[random_int31(&random) % (i == 0 ? 4 : COUNT_OF(odd))];
            assert_true(packet_trace_add(&trace, arrival));
        }
        assert_between(trace.count, 0, trace.capacity);
        struct path_findings findings;
        assert_int_equal(path_findings_of(&trace, 0, &findings), trace.count > 0);
        packet_trace_release(&trace);
    }
}

RUN_TESTS(cmocka_unit_test(jitter_is_neither_a_stall_nor_a_queue),
          cmocka_unit_test(the_histogram_counts_each_packet),
          cmocka_unit_test(drift_is_not_a_queue),
          cmocka_unit_test(a_queue_is_not_drift_however_slowly_it_grows),
          cmocka_unit_test(stalls_are_counted_and_timed),
          cmocka_unit_test(a_stall_of_either_machine_is_not_the_networks),
          cmocka_unit_test(the_longest_of_a_machines_stalls_are_kept),
          cmocka_unit_test(loss_is_told_with_its_bursts),
          cmocka_unit_test(a_path_that_dies_has_lost_the_rest),
          cmocka_unit_test(a_narrow_link_shows_by_its_queue_or_its_steady_loss),
          cmocka_unit_test(forged_arrivals_stay_within_the_trace))
