#include "ensemble/shared_click.h"

#include "base/numbers.h"
#include "support/check.h"

enum { PLAYERS = 5, SEEDS = 50 };

static const struct metre WALTZ = {true, 90, 3}, MARCH = {true, 133.3, 4};

/* Each has a clock of its own, up to 200 ppm from true time. */
static struct player {
    struct shared_click click;
    bool is_present, has_sent;
    double beacon[BEACON_FIGURES];
} players[PLAYERS];
static double now;

static double clock_of(int player, double time)
{
    return 1000 * player + time * (1 + (player - 2) * 1e-4);
}

static void begin(int seed)
{
    check_case("seed %d", seed);
    now = 0;
    memset(players, 0, sizeof players);
    for (int i = 0; i < PLAYERS; i++)
        shared_click_init(&players[i].click, (uint64_t)seed * PLAYERS + (uint64_t)i);
}

static void set_present(int player, bool is_present)
{
    players[player].is_present = is_present;
    shared_click_set_has_peers(&players[player].click, is_present);
}

static void set_metre(int player, struct metre metre)
{
    shared_click_set_metre(&players[player].click, metre, clock_of(player, now));
}

static void play(double seconds)
{
    for (int step = 0; step < seconds / BEACON_DELAY_SECONDS; step++) {
        for (int i = 0; i < PLAYERS; i++)
            players[i].has_sent =
                shared_click_make_beacon(&players[i].click, clock_of(i, now), players[i].beacon);
        now += BEACON_DELAY_SECONDS;
        for (int to = 0; to < PLAYERS; to++)
            for (int from = 0; from < PLAYERS; from++)
                if (from != to && players[from].has_sent && players[to].is_present)
                    shared_click_hear(&players[to].click, players[from].beacon,
                                      clock_of(to, now) - BEACON_DELAY_SECONDS);
    }
}

/* Everyone present has this metre, and is as far into the bar as `leader`. */
static void assert_in_step(int leader, struct metre metre)
{
    const double bar = metre_bar_seconds(metre);
    const double phase = clock_of(leader, now) - players[leader].click.downbeat_at;
    for (int i = 0; i < PLAYERS; i++) {
        if (!players[i].is_present) continue;
        assert_near(players[i].click.metre.tempo_bpm, metre.tempo_bpm, 0);
        assert_int_equal(players[i].click.metre.beats, metre.beats);
        assert_near(remainder(clock_of(i, now) - players[i].click.downbeat_at - phase, bar), 0,
                    3e-4);
    }
}

TEST(all_stay_in_step_for_an_hour_while_leaders_leave)
{
    begin(0);
    for (int i = 0; i < PLAYERS; i++) set_present(i, true);
    set_metre(0, WALTZ);
    for (int i = 0; i < PLAYERS - 1; i++) {
        play(900);
        assert_in_step(i, WALTZ);
        set_present(i, false);
    }
}

TEST(a_late_joiner_gives_up_its_own_metre_and_moves_nobody)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        begin(seed);
        set_metre(0, WALTZ);
        const double downbeat_at = players[0].click.downbeat_at;
        set_present(0, true);
        set_present(1, true);
        play(2);
        set_metre(2, MARCH);
        set_present(2, true);
        play(2);
        assert_in_step(0, WALTZ);
        assert_near(players[0].click.downbeat_at, downbeat_at, 0);
    }
}

TEST(anyone_can_change_it_and_two_at_once_come_to_agree)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        begin(seed);
        for (int i = 0; i < PLAYERS; i++) set_present(i, true);
        set_metre(0, WALTZ);
        play(2);
        set_metre(4, MARCH);
        play(1);
        assert_in_step(4, MARCH);
        set_metre(1, WALTZ);
        set_metre(2, (struct metre){true, 60, 5});
        play(2);
        assert_in_step(3, players[3].click.metre);
    }
}

TEST(a_correction_neither_repeats_nor_skips_a_beat)
{
    begin(0);
    set_metre(0, WALTZ);
    struct shared_click *click = &players[0].click;
    for (int i = 0; i < 100; i++) {
        const struct beat beat = shared_click_next_beat(click, now);
        assert_int_equal(beat.number, 1 + i % 3);
        click->clicked_at = beat.at;
        click->downbeat_at += i % 2 ? 0.004 : -0.004;
        now = beat.at + (i % 3 ? 0 : 60 / WALTZ.tempo_bpm);
    }
}

TEST(nonsense_is_ignored)
{
    const double wrong[] = {NAN, INFINITY, -1e30, 1e30};
    for (int figure = 0; figure < BEACON_FIGURES; figure++)
        for (int i = 0; i < COUNT_OF(wrong) && figure != BEACON_IS_ON; i++) {
            begin(0);
            double beacon[BEACON_FIGURES] = {5, 0.5, 1, 90, 3, 0};
            beacon[figure] = wrong[i];
            assert_false(shared_click_hear(&players[0].click, beacon, 0));
        }
    assert_false(shared_click_hear(&players[0].click, (double[]){5, 0.5, 1, 20, 4, 0}, 0));
    assert_true(shared_click_hear(&players[0].click, (double[]){5, 0.5, 1, 24, 4, 0}, 0));
}

RUN_TESTS(cmocka_unit_test(all_stay_in_step_for_an_hour_while_leaders_leave),
          cmocka_unit_test(a_late_joiner_gives_up_its_own_metre_and_moves_nobody),
          cmocka_unit_test(anyone_can_change_it_and_two_at_once_come_to_agree),
          cmocka_unit_test(a_correction_neither_repeats_nor_skips_a_beat),
          cmocka_unit_test(nonsense_is_ignored))
