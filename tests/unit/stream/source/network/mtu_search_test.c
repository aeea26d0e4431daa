/* The MTU search against a model of a path that drops packets above a size, and others at random.
 * It is judged by the size that the model really carries. */
#include "stream/source/network/mtu_search.h"

#include "base/numbers.h"
#include "support/check.h"

static const double STEP_SECONDS = 0.005;
enum { SET_BYTES = 1200, ANSWER_SLOTS = 256, RESOLUTION_BYTES = SET_BYTES / 20 + 4 };

struct model {
    struct mtu_search search;
    int mtu_bytes, audio_bytes;
    double loss, round_trip_seconds;
    int copies; /* of each answer */

    uint64_t random;
    int steps, probes, reports;
    struct {
        int count;
        double stamps[MAX_MTU_ROUND];
    } answers[ANSWER_SLOTS]; /* by the step at which they arrive */
};

static struct model model_of(int mtu_bytes)
{
    return (struct model){
        .mtu_bytes = mtu_bytes, .audio_bytes = SET_BYTES, .round_trip_seconds = 0.02, .copies = 1};
}

static int packet_bytes(const struct model *model)
{
    const int limit = model->search.limit_bytes;
    return limit > 0 ? min_int(limit, model->audio_bytes) : model->audio_bytes;
}

static void send_probe(struct model *model, int bytes, double now)
{
    assert_between(bytes, LEAST_MTU_BYTES, SET_BYTES);
    const double stamp = now + 1e-9 * ++model->probes;
    mtu_search_log_probe(&model->search, stamp, bytes);
    if (bytes > model->mtu_bytes || random_int31(&model->random) < model->loss * INT32_MAX) return;
    const int slot =
        (model->steps + (int)(model->round_trip_seconds / STEP_SECONDS)) % ANSWER_SLOTS;
    model->answers[slot].stamps[model->answers[slot].count++] = stamp;
}

static void run(struct model *model, double seconds)
{
    struct mtu_search *search = &model->search;
    for (int i = 0; i < seconds / STEP_SECONDS; i++) {
        const double now = ++model->steps * STEP_SECONDS;
        const int slot = model->steps % ANSWER_SLOTS;
        for (int n = 0; n < model->answers[slot].count * model->copies; n++)
            assert_true(mtu_search_take_answer(
                search, model->answers[slot].stamps[n / model->copies], now));
        model->answers[slot].count = 0;

        mtu_search_note_packet(search, packet_bytes(model));
        const struct mtu_round round = mtu_search_service(
            search, (struct mtu_conditions){now, model->round_trip_seconds + 0.05, SET_BYTES});
        for (int n = 0; n < round.probe_count; n++) send_probe(model, round.probe_bytes[n], now);
        model->reports += round.dropped_bytes > 0;
    }
}

static void expect_fit(const struct model *model)
{
    assert_between(packet_bytes(model), model->mtu_bytes - RESOLUTION_BYTES, model->mtu_bytes);
}

TEST(any_mtu_is_found_within_three_seconds_and_reported_once)
{
    for (int mtu = 548; mtu < SET_BYTES; mtu += 31)
        for (int trip_ms = 10; trip_ms <= 200; trip_ms += 95) {
            check_case("MTU %d, round trip %d ms", mtu, trip_ms);
            struct model model = model_of(mtu);
            model.round_trip_seconds = trip_ms / 1e3;
            run(&model, 3);
            expect_fit(&model);
            run(&model, 60);
            expect_fit(&model);
            assert_int_equal(model.reports, 1);
        }
}

TEST(random_loss_duplicates_and_outages_do_not_lower_the_size)
{
    for (int percent = 10; percent <= 70; percent += 20) {
        check_case("%d %% loss", percent);
        struct model model = model_of(SET_BYTES);
        model.copies = 8;
        for (int i = 0; i < 10; i++) {
            model.loss = percent / 100.0;
            run(&model, 60);
            model.loss = 1;
            run(&model, 0.5 * i);
        }
        assert_int_equal(model.reports, 0);
        assert_int_equal(packet_bytes(&model), SET_BYTES);
    }
}

TEST(the_size_follows_a_path_that_widens_and_narrows)
{
    struct model model = model_of(600);
    const int mtus[] = {600, 1000, 700, SET_BYTES};
    for (int i = 0; i < COUNT_OF(mtus); i++) {
        model.mtu_bytes = mtus[i];
        run(&model, 22);
        expect_fit(&model);
    }
    assert_int_equal(packet_bytes(&model), SET_BYTES);
}

TEST(a_good_path_gets_two_probes_a_second_and_none_for_small_packets)
{
    struct model model = model_of(SET_BYTES);
    model.audio_bytes = 548;
    run(&model, 10);
    assert_int_equal(model.probes, 0);
    model.audio_bytes = SET_BYTES;
    run(&model, 10);
    assert_between(model.probes, 19, 21);
    assert_false(mtu_search_take_answer(&model.search, 0.123, 20));
}

RUN_TESTS(cmocka_unit_test(any_mtu_is_found_within_three_seconds_and_reported_once),
          cmocka_unit_test(random_loss_duplicates_and_outages_do_not_lower_the_size),
          cmocka_unit_test(the_size_follows_a_path_that_widens_and_narrows),
          cmocka_unit_test(a_good_path_gets_two_probes_a_second_and_none_for_small_packets))
