#define _GNU_SOURCE
#include "peers/discovery_cache.h"

#include "unit/os/plain.h"

#include <math.h>

static struct discovery_cache cache;
static double now;

static int reset(void **state)
{
    (void)state;
    discovery_cache_free(&cache);
    now = 0;
    return 0;
}

static struct discovery_message player(uint64_t token, const char *name)
{
    struct discovery_message message = {DISCOVERY_ANNOUNCE, {token, ROLE_SOURCE, 9000, 1, ""}, 0};
    snprintf(message.announcement.name, sizeof message.announcement.name, "%s", name);
    return message;
}

/* No interface of ours is in 192.0.2.0/24. */
static void hear(struct discovery_message message, const char *host)
{
    const struct discovery_origin origin = {plain_address(host, 16719),
                                            strncmp(host, "192.", 4) != 0};
    discovery_cache_take_announcement(&cache, &message, &origin, now);
    discovery_cache_service(&cache, now);
}

/* Lets time pass, and returns the events meanwhile, like "+a@10.0.0.1 -b@::1". */
static const char *wait_for(double seconds)
{
    static char story[1024];
    story[0] = '\0';
    for (const double end = now + seconds;;) {
        const double due = discovery_cache_service(&cache, now).service_at;
        assert_true(due > now);
        for (struct discovery_event seen; discovery_cache_take_event(&cache, &seen);) {
            char host[HOST_TEXT_BYTES];
            address_host_text(&seen.endpoint.address, host);
            assert_int_equal(seen.endpoint.address.port, 9000);
            const size_t used = strlen(story);
            snprintf(story + used, sizeof story - used, "%s%c%.9s@%s", used ? " " : "",
                     seen.is_present ? '+' : '-', seen.name, host);
        }
        if (now == end) return story;
        now = fmin(due, end);
    }
}

static void the_best_of_many_addresses_is_shown_once(void **state)
{
    const char *hosts[] = {"127.0.0.1",   "10.1.0.9", "10.2.0.1",
                           "169.254.0.1", "fe80::1",  "192.0.2.1"};
    for (int best = 0; best < 6; best++) {
        for (int first = best; first < 6; first++) {
            reset(state);
            for (int i = 0; i < 6 - best; i++)
                hear(player(1, "a"), hosts[best + (first - best + i) % (6 - best)]);
            char expected[64];
            snprintf(expected, sizeof expected, "+a@%s", hosts[best]);
            assert_string_equal(wait_for(1), expected);
        }
    }
}

static void ipv6_waits_for_the_repeats_of_a_lost_ipv4_packet(void **state)
{
    (void)state;
    hear(player(1, "a"), "fe80::1");
    assert_string_equal(wait_for(0.6), "");
    hear(player(1, "a"), "10.0.0.1");
    assert_string_equal(wait_for(0), "+a@10.0.0.1");
}

static void an_address_that_works_is_kept(void **state)
{
    (void)state;
    hear(player(1, "a"), "10.2.0.1");
    assert_string_equal(wait_for(0.11), "+a@10.2.0.1");
    for (struct discovery_message message = player(1, "a"); message.generation < 9;
         message.generation++) {
        hear(message, "10.1.0.1");
        hear(message, "10.2.0.1");
        assert_string_equal(wait_for(10), "");
    }
}

static void silence_ends_a_presence_once_after_35_seconds(void **state)
{
    (void)state;
    hear(player(1, "a"), "10.0.0.1");
    assert_string_equal(wait_for(10), "+a@10.0.0.1");
    hear(player(1, "a"), "fe80::1");
    assert_true(discovery_cache_service(&cache, now).query_from == 31.5);
    assert_string_equal(wait_for(24.9), "");
    assert_string_equal(wait_for(0.2), "-a@10.0.0.1");
    assert_string_equal(wait_for(100), "");
    assert_true(isinf(discovery_cache_service(&cache, now).service_at));
    assert_int_equal(cache.count, 0);
}

static void one_who_moves_goes_and_appears(void **state)
{
    (void)state;
    struct discovery_message message = player(1, "a");
    hear(message, "10.1.0.1");
    assert_string_equal(wait_for(1), "+a@10.1.0.1");
    message.generation++;
    hear(message, "10.2.0.1");
    assert_string_equal(wait_for(4.1), "-a@10.1.0.1 +a@10.2.0.1");

    for (int i = 0; i < 3; i++) { /* a device that does not count its moves */
        hear(message, "10.3.0.1");
        assert_string_equal(wait_for(10), "");
    }
    hear(message, "10.3.0.1");
    assert_string_equal(wait_for(1), "-a@10.2.0.1 +a@10.3.0.1");
}

static void a_restart_replaces_the_entry_whatever_its_name(void **state)
{
    (void)state;
    hear(player(1, "a"), "10.0.0.1");
    hear(player(1, "a"), "fe80::1");
    assert_string_equal(wait_for(1), "+a@10.0.0.1");
    hear(player(2, "a"), "fe80::1");
    hear(player(1, "a"), "10.0.0.1"); /* overtaken */
    hear(player(2, "a"), "10.0.0.1");
    assert_string_equal(wait_for(1), "-a@10.0.0.1 +a@10.0.0.1");
    hear(player(3, "b"), "10.0.0.1");
    assert_string_equal(wait_for(1), "-a@10.0.0.1 +b@10.0.0.1");
    hear(player(3, "c"), "10.0.0.2"); /* a device whose token is fixed */
    assert_string_equal(wait_for(1), "-b@10.0.0.1 +c@10.0.0.2");
}

static void neighbours_on_a_port_and_namesakes_stay_apart(void **state)
{
    (void)state;
    struct discovery_message messages[] = {player(1, "a"), player(2, "a"), player(3, "a"),
                                           player(4, "a")};
    messages[1].announcement.id = 2;
    messages[2].announcement.role = ROLE_SINK;
    for (int i = 0; i < 4; i++) hear(messages[i], i < 3 ? "10.0.0.1" : "10.0.0.2");
    assert_string_equal(wait_for(30), "+a@10.0.0.1 +a@10.0.0.1 +a@10.0.0.1 +a@10.0.0.2");
}

static void a_goodbye_is_not_undone_by_a_late_announcement(void **state)
{
    (void)state;
    hear(player(1, "a"), "10.0.0.1");
    hear(player(2, "b"), "10.0.0.2");
    wait_for(1);
    discovery_cache_take_goodbye(&cache, 1, now);
    discovery_cache_take_goodbye(&cache, 77, now);
    assert_string_equal(wait_for(0), "-a@10.0.0.1");
    hear(player(1, "a"), "10.0.0.1");
    discovery_cache_report_again(&cache);
    assert_string_equal(wait_for(3), "+b@10.0.0.2");
    hear(player(1, "a"), "10.0.0.1");
    assert_string_equal(wait_for(1), "+a@10.0.0.1");
}

static void a_full_discovery_cache_keeps_whom_it_has(void **state)
{
    (void)state;
    struct discovery_message message = player(0, "crowd");
    for (struct announcement *next = &message.announcement; next->id <= 1500; next->id++) {
        next->token++;
        hear(message, "127.0.0.1");
    }
    int count = 0;
    for (struct discovery_event seen; discovery_cache_take_event(&cache, &seen); count++)
        assert_true(seen.is_present && seen.endpoint.id <= MAX_DISCOVERY_CACHE_ENTRIES);
    assert_int_equal(count, MAX_DISCOVERY_CACHE_ENTRIES);
    wait_for(36);
    hear(player(9999, "a"), "10.0.0.1");
    assert_string_equal(wait_for(1), "+a@10.0.0.1");
}

#define TEST(name) cmocka_unit_test_teardown(name, reset)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_best_of_many_addresses_is_shown_once),
        TEST(ipv6_waits_for_the_repeats_of_a_lost_ipv4_packet),
        TEST(an_address_that_works_is_kept),
        TEST(silence_ends_a_presence_once_after_35_seconds),
        TEST(one_who_moves_goes_and_appears),
        TEST(a_restart_replaces_the_entry_whatever_its_name),
        TEST(neighbours_on_a_port_and_namesakes_stay_apart),
        TEST(a_goodbye_is_not_undone_by_a_late_announcement),
        TEST(a_full_discovery_cache_keeps_whom_it_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
