/* Congestion control against a model of a path: one bottleneck with a drop-tail queue, and a sink
 * that reports what has arrived. It is judged by what the model measures. */
#include "stream/source/network/congestion.h"

#include "base/numbers.h"
#include "support/check.h"

static const double BLOCK_SECONDS = 0.0025, BLOCK_BYTES = 1000, SINK_CLOCK_OFFSET = 1234;
enum { FULL_RATE = 400000, BLOCKS_A_REPORT = 20, MAX_IN_FLIGHT = 1024 };

struct model {
    struct congestion congestion;
    double capacity;       /* as a fraction of the stream's full rate */
    double buffer_seconds; /* of the bottleneck */
    double delay_seconds, loss, card_slope;

    uint64_t random;
    double now, position, link_free_at;
    struct {
        double arrives_at, position, bytes;
    } flight[MAX_IN_FLIGHT];
    int blocks, sent, arrived;
    struct feedback_message report;
};

struct outcome {
    double least_fraction, carried_fraction, dropped_fraction, mean_queue_seconds;
};

static struct model model_of(double capacity)
{
    struct model model = {.capacity = capacity,
                          .buffer_seconds = 0.3,
                          .delay_seconds = 0.01,
                          .card_slope = 1,
                          .now = 100,
                          .report.delay_seconds = INFINITY};
    congestion_init(&model.congestion);
    return model;
}

/* Returns false if the queue is full. */
static bool transmit(struct model *model, double bytes)
{
    if (model->link_free_at > model->now + model->buffer_seconds) return false;
    model->link_free_at =
        greater(model->link_free_at, model->now) + bytes / (model->capacity * FULL_RATE);
    if (random_int31(&model->random) < model->loss * INT32_MAX) return true;
    const int index = model->sent++ % MAX_IN_FLIGHT;
    model->flight[index].arrives_at = model->link_free_at + model->delay_seconds;
    model->flight[index].position = model->position;
    model->flight[index].bytes = bytes;
    return true;
}

/* A report takes `delay_seconds` to come back, so it tells what had arrived by then. */
static void run_sink(struct model *model)
{
    struct feedback_message *report = &model->report;
    const double time = model->now - model->delay_seconds;
    for (; model->arrived < model->sent; model->arrived++) {
        const int index = model->arrived % MAX_IN_FLIGHT;
        const double at = model->flight[index].arrives_at;
        if (at > time) break;
        report->bytes += model->flight[index].bytes;
        report->delay_seconds =
            lesser(report->delay_seconds, at + SINK_CLOCK_OFFSET - model->flight[index].position);
    }
    if (++model->blocks % BLOCKS_A_REPORT != 0 || isinf(report->delay_seconds)) return;
    report->time = time + SINK_CLOCK_OFFSET;
    congestion_take_feedback(&model->congestion, report, 2 * model->delay_seconds,
                             model->card_slope, model->now);
    report->delay_seconds = INFINITY;
}

static struct outcome run(struct model *model, double seconds)
{
    struct congestion *congestion = &model->congestion;
    struct outcome outcome = {.least_fraction = 1};
    const int blocks = (int)(seconds / BLOCK_SECONDS);
    for (int i = 0; i < blocks; i++) {
        model->now += BLOCK_SECONDS * model->card_slope;
        model->position += BLOCK_SECONDS;
        congestion_note_block(congestion, BLOCK_BYTES, BLOCK_SECONDS);
        congestion->sent_bytes += congestion->fraction * BLOCK_BYTES;
        outcome.least_fraction = lesser(outcome.least_fraction, congestion->fraction);
        outcome.mean_queue_seconds += greater(model->link_free_at - model->now, 0) / blocks;
        if (transmit(model, congestion->fraction * BLOCK_BYTES))
            outcome.carried_fraction += congestion->fraction / blocks;
        else
            outcome.dropped_fraction += 1.0 / blocks;
        run_sink(model);
    }
    return outcome;
}

TEST(a_narrow_link_is_well_used_and_its_queue_stays_short)
{
    const double capacities[] = {0.9, 0.7, 0.5, 0.25};
    for (int i = 0; i < COUNT_OF(capacities); i++) {
        check_case("capacity %g", capacities[i]);
        struct model model = model_of(2);
        run(&model, 5);
        model.capacity = capacities[i];
        assert_between(run(&model, 1.5).least_fraction, 0.5 * model.capacity, model.capacity);
        run(&model, 10);
        const struct outcome outcome = run(&model, 60);
        assert_between(outcome.carried_fraction, 0.8 * model.capacity, model.capacity);
        assert_between(outcome.mean_queue_seconds, 0, 0.005);
        assert_near(outcome.dropped_fraction, 0, 0);
    }
}

TEST(the_full_rate_returns_when_the_link_widens)
{
    struct model model = model_of(0.5);
    assert_between(run(&model, 20).least_fraction, 0, 0.5);
    model.capacity = 2;
    run(&model, 12);
    assert_near(run(&model, 10).least_fraction, 1, 0);
}

TEST(random_loss_and_a_short_outage_lower_nothing)
{
    struct model model = model_of(2);
    model.loss = 0.15;
    assert_near(run(&model, 60).least_fraction, 1, 0);
    model.loss = 1;
    run(&model, 0.4);
    model.loss = 0;
    assert_near(run(&model, 5).least_fraction, 1, 0);
}

TEST(a_link_that_drops_without_queueing_is_found_by_its_loss)
{
    struct model model = model_of(0.4);
    model.buffer_seconds = 0.001;
    assert_between(run(&model, 1).dropped_fraction, 0.5, 1);
    run(&model, 1);
    assert_between(run(&model, 1).dropped_fraction, 0, 0.01);
}

TEST(a_slow_sound_card_is_not_taken_for_a_queue)
{
    struct model model = model_of(2);
    model.card_slope = 1.003;
    assert_near(run(&model, 60).least_fraction, 1, 0);
}

TEST(a_longer_route_lowers_the_rate_only_a_little_and_for_a_while)
{
    struct model model = model_of(2);
    run(&model, 10);
    model.delay_seconds += 0.03;
    assert_between(run(&model, 8).least_fraction, 0.5, 1);
    assert_near(run(&model, 10).least_fraction, 1, 0);
}

RUN_TESTS(cmocka_unit_test(a_narrow_link_is_well_used_and_its_queue_stays_short),
          cmocka_unit_test(the_full_rate_returns_when_the_link_widens),
          cmocka_unit_test(random_loss_and_a_short_outage_lower_nothing),
          cmocka_unit_test(a_link_that_drops_without_queueing_is_found_by_its_loss),
          cmocka_unit_test(a_slow_sound_card_is_not_taken_for_a_queue),
          cmocka_unit_test(a_longer_route_lowers_the_rate_only_a_little_and_for_a_while))
