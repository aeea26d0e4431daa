#include "time/card_clock.h"

#include "unit/time/dice.h"

enum { RATE = 48000, TICK = 64 };
static const double TRUE_RATE = RATE * (1 + 120e-6);

struct card {
    struct card_clock clock;
    int period_frames;
    double seconds; /* at which the last buffer was full */
    double busy_until, late_seconds;
    int skips, steady_ticks;
};

static void run(struct card *card, double seconds)
{
    for (const double end = card->seconds + seconds; card->seconds < end;) {
        card->seconds += card->period_frames / TRUE_RATE;
        double now =
            greater(card->seconds + uniform(0, 2e-4 + card->late_seconds), card->busy_until);
        for (int done = 0; done < card->period_frames; done += TICK) {
            now += 1e-6;
            card->skips += card_clock_tick(&card->clock, TICK, now);
            card->steady_ticks += card_clock_is_steady(&card->clock);
        }
        card->busy_until = now;
    }
}

static struct card running_card(int period_frames)
{
    struct card card = {.period_frames = period_frames, .seconds = 777};
    card_clock_init(&card.clock, RATE);
    run(&card, 20);
    return card;
}

static double time_error(const struct card *card)
{
    return line_at(card_clock_line(&card->clock), card_clock_position(&card->clock, 0)) -
           card->seconds;
}

TEST(it_sees_through_any_burst)
{
    for (int period = 64; period <= 2048; period *= 2) {
        check_case("%d frames", period);
        const struct card card = running_card(period);
        assert_near(card_clock_measured_rate_hz(&card.clock), TRUE_RATE, 3e-6 * RATE);
        assert_between(time_error(&card), -1e-5, 1e-4);
        assert_near(card.clock.burst_seconds * RATE, period - TICK, 0.01);
        assert_int_equal(card.skips, 0);
    }
}

/* A window holds six such callbacks, and the earliest of them is 3.5 ms late on average. */
TEST(few_and_late_callbacks_mislead_neither_rate_nor_time)
{
    enum { CARDS = 100 };
    double mean_error = 0, rate_variance = 0;
    for (int i = 0; i < CARDS; i++) {
        struct card card = {.period_frames = 2048, .seconds = 777, .late_seconds = 0.025};
        card_clock_init(&card.clock, RATE);
        run(&card, 8);
        rate_variance += pow(card_clock_measured_rate_hz(&card.clock) / TRUE_RATE - 1, 2) / CARDS;
        mean_error += time_error(&card) / CARDS;
    }
    assert_between(sqrt(rate_variance), 0, 150e-6);
    assert_near(mean_error, 0, 1.5e-3);
}

TEST(lost_frames_are_counted_into_the_position)
{
    static const double losses[] = {0.006, 0.05, 0.2, 60};
    for (int i = 0; i < COUNT_OF(losses); i++) {
        check_case("%g s", losses[i]);
        struct card card = running_card(256);
        card.seconds += losses[i];
        run(&card, 0.1);
        assert_int_equal(card.skips, 1);
        assert_true(card_clock_is_steady(&card.clock));
        assert_near(time_error(&card), 0, 1e-4);
        assert_near(card_clock_position(&card.clock, 0), (card.seconds - 777) * TRUE_RATE / RATE,
                    4e-4);
    }
}

TEST(a_short_stall_that_is_made_up_for_changes_nothing)
{
    struct card card = running_card(256);
    card.busy_until += 0.07;
    card.steady_ticks = 0;
    run(&card, 0.1);
    assert_int_equal(card.skips, 0);
    assert_int_equal(card.steady_ticks, 19 * 4);
    assert_near(time_error(&card), 0, 3e-5);
}

TEST(it_is_not_steady_while_the_host_makes_up_for_a_pause)
{
    struct card card = running_card(256);
    card.busy_until += 1;
    card.steady_ticks = 0;
    run(&card, 0.99);
    assert_int_equal(card.steady_ticks, 0);
    run(&card, 0.05);
    assert_true(card_clock_is_steady(&card.clock));
    assert_near(time_error(&card), 0, 2e-4);
}

TEST(the_position_goes_on_through_a_new_rate_and_a_reset)
{
    struct card card = running_card(64);
    const double position = card_clock_position(&card.clock, 0);
    card_clock_reset(&card.clock);
    assert_near(card_clock_measured_rate_hz(&card.clock), RATE, 0);
    card_clock_set_rate(&card.clock, 8000);
    assert_true(card_clock_tick(&card.clock, 80, card.seconds + 0.01));
    assert_near(card_clock_position(&card.clock, 0), position + 0.01, 1e-4);
}

RUN_TESTS(cmocka_unit_test(it_sees_through_any_burst),
          cmocka_unit_test(few_and_late_callbacks_mislead_neither_rate_nor_time),
          cmocka_unit_test(lost_frames_are_counted_into_the_position),
          cmocka_unit_test(a_short_stall_that_is_made_up_for_changes_nothing),
          cmocka_unit_test(it_is_not_steady_while_the_host_makes_up_for_a_pause),
          cmocka_unit_test(the_position_goes_on_through_a_new_rate_and_a_reset))
