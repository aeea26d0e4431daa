/* Instances on a simulated network of both families, which loses packets and takes no time. */
#define _GNU_SOURCE
#include "peers/discovery.h"

#include "unit/os/plain.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_PLAYERS = 48, MAX_IN_FLIGHT = 512, MAX_TIMES = 16 };

struct player {
    struct discovery discovery;
    bool is_alive;
    uint8_t host;
    double due;
    int sent[DISCOVERY_QUERY + 1];
    double announced_at[MAX_TIMES];
    struct discovery_event view[MAX_PLAYERS]; /* by id, which is the place in `players` */
    int appearances, departures;
};

static struct world {
    double now;
    unsigned seed;
    int loss_percent;
    int count;
    struct player players[MAX_PLAYERS];
    int in_flight;
    struct flight {
        uint8_t host;
        size_t size;
        uint8_t bytes[MAX_DISCOVERY_MESSAGE_BYTES];
    } flights[MAX_IN_FLIGHT];
} world;

static struct player *const players = world.players;

static void send_discovery_message(void *owner, const uint8_t *packet, size_t size)
{
    struct player *player = owner;
    struct discovery_message message;
    assert_true(discovery_message_parse(packet, size, &message) && world.in_flight < MAX_IN_FLIGHT);
    const int number = player->sent[message.kind]++;
    if (message.kind == DISCOVERY_ANNOUNCE && number < MAX_TIMES)
        player->announced_at[number] = world.now;
    struct flight *flight = &world.flights[world.in_flight++];
    *flight = (struct flight){.host = player->host, .size = size};
    memcpy(flight->bytes, packet, size);
}

/* Whoever builds on events may count on this: they alternate, and name the same endpoint. */
static void take_events(struct player *player)
{
    for (struct discovery_event seen;
         discovery_cache_take_event(&player->discovery.cache, &seen);) {
        struct discovery_event *known = &player->view[seen.endpoint.id];
        assert_int_not_equal(seen.endpoint.id, player - players);
        assert_true(seen.is_present || known->is_present);
        if (known->is_present) {
            assert_true(endpoint_equal(&known->endpoint, &seen.endpoint));
            assert_string_equal(known->name, seen.name);
        }
        *known = seen;
        ++*(seen.is_present ? &player->appearances : &player->departures);
    }
}

static void land(const struct flight *flight, struct player *player)
{
    const struct discovery_origin origins[] = {
        {{.ip = {0xfe, 0x80, [15] = flight->host}, .scope = 2}, true},
        {{.ip = {[10] = 0xff, 0xff, 10, 0, 0, flight->host}}, true},
    };
    for (int i = 0; i < 2; i++) {
        if (flight->host != player->host && rand_r(&world.seed) % 100 < world.loss_percent)
            continue;
        discovery_receive(&player->discovery, flight->bytes, flight->size, &origins[i], world.now);
        player->due = world.now;
    }
}

/* Returns when the next is due. */
static double step(void)
{
    double due = INFINITY;
    for (struct player *player = players; player < players + world.count; player++) {
        if (!player->is_alive || player->due > world.now) continue;
        player->due = discovery_service(&player->discovery, world.now,
                                        &(struct discovery_output){send_discovery_message, player});
        assert_true(player->due > world.now);
        take_events(player);
    }
    for (struct player *player = players; player < players + world.count; player++) {
        if (!player->is_alive) continue;
        for (int i = 0; i < world.in_flight; i++) land(&world.flights[i], player);
        due = fmin(due, player->due);
    }
    world.in_flight = 0;
    return due;
}

static void run_for(double seconds)
{
    const double end = world.now + seconds;
    for (int i = 0; i < world.count; i++) players[i].due = world.now;
    for (double due; (due = step()) <= end;) world.now = due;
    world.now = end;
}

static void announce(int id, const char *name)
{
    discovery_announce(&players[id].discovery, name, 9000, id, world.now);
}

/* A NULL name only listens. */
static void boot(int id, int host, const char *name)
{
    discovery_free(&players[id].discovery);
    players[id] = (struct player){.is_alive = true, .host = (uint8_t)host};
    const uint64_t high = (uint64_t)rand_r(&world.seed);
    discovery_init(&players[id].discovery, ROLE_SOURCE, high << 32 | (uint64_t)rand_r(&world.seed));
    if (id >= world.count) world.count = id + 1;
    if (name) announce(id, name);
}

static int reset(void **state)
{
    (void)state;
    for (int i = 0; i < world.count; i++) discovery_free(&players[i].discovery);
    memset(&world, 0, sizeof world);
    return 0;
}

static void it_announces_three_times_and_then_every_ten_seconds(void **state)
{
    (void)state;
    boot(0, 1, "a");
    boot(1, 2, NULL);
    run_for(35);
    const double expected[] = {0, 0.3, 0.6, 10.6, 20.6, 30.6};
    assert_memory_equal(players[0].sent, ((int[]){6, 0, 0}), sizeof players[0].sent);
    for (int i = 0; i < 6; i++) assert_true(fabs(players[0].announced_at[i] - expected[i]) < 1e-9);
    assert_memory_equal(players[1].sent, ((int[]){0, 0, 0}), sizeof players[1].sent);
    assert_int_equal(players[1].appearances, 1);
}

static void discover_is_answered_at_once_and_repeats_the_present(void **state)
{
    (void)state;
    boot(0, 1, "a");
    run_for(3);
    boot(1, 2, NULL);
    for (int times = 1; times <= 2; times++) {
        discovery_query(&players[1].discovery, world.now);
        run_for(0.11);
        assert_int_equal(players[1].appearances, times);
        run_for(2);
        assert_int_equal(players[1].appearances, times);
    }
}

static void a_storm_of_questions_gets_four_answers_a_second(void **state)
{
    (void)state;
    boot(0, 1, "a");
    boot(1, 2, NULL);
    run_for(1);
    for (int i = 0; i < 10000; i++) {
        send_discovery_message(&players[1], (const uint8_t *)"/AoO/discover\0\0\0,\0\0", 20);
        run_for(0.001);
    }
    assert_in_range(players[0].sent[DISCOVERY_ANNOUNCE] - 3, 40, 41);
}

static void renaming_and_withdrawing_show_at_once(void **state)
{
    (void)state;
    boot(0, 1, "a");
    boot(1, 2, NULL);
    run_for(1);
    announce(0, "a");
    run_for(1);
    assert_int_equal(players[1].departures, 0);
    for (int i = 0; i < 20; i++) {
        announce(0, i % 2 ? "c" : "b");
        run_for(0.01);
    }
    run_for(0.1);
    assert_true(players[1].view[0].is_present);
    assert_string_equal(players[1].view[0].name, "c");

    discovery_withdraw(&players[0].discovery, world.now);
    run_for(0);
    assert_false(players[1].view[0].is_present);
    announce(0, "c");
    run_for(1);
    assert_true(players[1].view[0].is_present);
    discovery_finish(&players[0].discovery,
                     &(struct discovery_output){send_discovery_message, &players[0]});
    assert_int_equal(world.in_flight, 3);
    run_for(0);
    assert_false(players[1].view[0].is_present);
}

static void a_move_shows_within_five_seconds(void **state)
{
    (void)state;
    boot(0, 1, "a");
    boot(1, 2, "b");
    run_for(5);
    players[0].host = 7;
    discovery_note_address_change(&players[0].discovery, world.now);
    run_for(5);
    assert_true(players[1].view[0].is_present &&
                address_is_ipv4(&players[1].view[0].endpoint.address));
    assert_int_equal(players[1].view[0].endpoint.address.ip[15], 7);
    assert_int_equal(players[1].departures, 1);
    assert_int_equal(players[0].departures, 0);
}

static int count_wrong_views(void)
{
    int wrong = 0;
    for (int i = 0; i < world.count; i++)
        for (int k = 0; k < world.count && players[i].is_alive; k++)
            wrong += k != i && players[i].view[k].is_present != players[k].is_alive;
    return wrong;
}

static void boot_ensemble(int loss_percent)
{
    world.loss_percent = loss_percent;
    for (int id = 0; id < MAX_PLAYERS; id++) {
        boot(id, 1 + id / 3, "player");
        discovery_query(&players[id].discovery, world.now);
        if (id % 3 == 2) run_for(0.13);
    }
    run_for(2);
}

/* Unasked, 2160 views would lose three announcements in a row some 500 times. */
static void sixteen_players_hold_together_through_heavy_loss(void **state)
{
    (void)state;
    boot_ensemble(20);
    assert_int_equal(count_wrong_views(), 0);
    run_for(300);
    for (int id = 0; id < MAX_PLAYERS; id++) assert_int_equal(players[id].departures, 0);
    assert_in_range(players[0].sent[DISCOVERY_ANNOUNCE], 30, 120);
}

static void crashes_and_restarts_leave_no_stale_or_double_entry(void **state)
{
    (void)state;
    boot_ensemble(10);
    for (int round = 0; round < 8; round++) {
        const int victim = rand_r(&world.seed) % MAX_PLAYERS;
        players[victim].is_alive = false;
        run_for(round % 2 ? 35.1 : 3);
        assert_int_equal(count_wrong_views(), round % 2 ? 0 : MAX_PLAYERS - 1);
        boot(victim, 1 + victim / 3, round % 4 ? "player" : "stand-in");
        discovery_query(&players[victim].discovery, world.now);
        run_for(2);
        assert_int_equal(count_wrong_views(), 0);
    }
}

#define TEST(name) cmocka_unit_test_teardown(name, reset)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(it_announces_three_times_and_then_every_ten_seconds),
        TEST(discover_is_answered_at_once_and_repeats_the_present),
        TEST(a_storm_of_questions_gets_four_answers_a_second),
        TEST(renaming_and_withdrawing_show_at_once),
        TEST(a_move_shows_within_five_seconds),
        TEST(sixteen_players_hold_together_through_heavy_loss),
        TEST(crashes_and_restarts_leave_no_stale_or_double_entry),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
