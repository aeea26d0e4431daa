/* The resend limiter under a steady stream, judged by counting what it lets through against what
 * docs/protocol.md promises. */
#include "stream/source/network/resend_limiter.h"

#include "support/check.h"

static const double BLOCK_SECONDS = 0.002, CROSSING_SECONDS = 0.01;
enum { BLOCK_BYTES = 1000, BLOCKS_A_SECOND = 500 };

struct stream {
    struct resend_limiter limiter;
    int32_t blocks;
};

static void send_blocks(struct stream *stream, int count)
{
    for (int i = 0; i < count; i++, stream->blocks++)
        resend_limiter_note_audio(&stream->limiter, BLOCK_BYTES, BLOCK_SECONDS);
}

static struct stream stream_begin(void)
{
    struct stream stream = {0};
    resend_limiter_init(&stream.limiter);
    send_blocks(&stream, 2 * BLOCKS_A_SECOND);
    return stream;
}

static bool ask_for(struct stream *stream, struct resend_key key, struct resend_cost cost)
{
    return resend_limiter_admit(&stream->limiter, key, cost, stream->blocks * BLOCK_SECONDS,
                                CROSSING_SECONDS);
}

static bool ask(struct stream *stream, int age_blocks)
{
    return ask_for(stream, (struct resend_key){.seq = stream->blocks - age_blocks},
                   (struct resend_cost){BLOCK_BYTES, BLOCK_SECONDS, age_blocks * BLOCK_SECONDS});
}

/* Asks for the last `count` blocks, oldest first. Returns how many are resent. */
static int ask_after_outage(struct stream *stream, int count)
{
    int resent = 0;
    for (int age = count; age > 0; age--) resent += ask(stream, age);
    return resent;
}

TEST(moderate_loss_is_resent_in_full)
{
    struct stream stream = stream_begin();
    for (int i = 0; i < 10 * BLOCKS_A_SECOND; i++) {
        send_blocks(&stream, 5);
        assert_true(ask(&stream, 5));
    }
    resend_limiter_release(&stream.limiter);
}

TEST(requests_for_every_block_draw_about_a_quarter_more_however_old)
{
    for (int age = 5; age <= BLOCKS_A_SECOND; age *= 10) {
        check_case("age %d", age);
        struct stream stream = stream_begin();
        send_blocks(&stream, 600 * BLOCKS_A_SECOND); /* a long calm saves up no more */
        const int blocks = 60 * BLOCKS_A_SECOND;
        int resent = 0;
        for (int i = 0; i < blocks; i++) {
            send_blocks(&stream, 1);
            resent += ask(&stream, age);
        }
        assert_between(resent, 0.25 * blocks, 0.3 * blocks);
        resend_limiter_release(&stream.limiter);
    }
}

TEST(an_outage_is_resent_in_full_but_not_over_and_over_until_there_has_been_calm)
{
    struct stream stream = stream_begin();
    for (int outage = 0; outage < 3; outage++) {
        assert_int_equal(ask_after_outage(&stream, BLOCKS_A_SECOND), BLOCKS_A_SECOND);
        int resent_again = 0;
        for (int round = 0; round < 10; round++) {
            send_blocks(&stream, 10);
            resent_again += ask_after_outage(&stream, BLOCKS_A_SECOND);
        }
        assert_between(resent_again, 0.9 * BLOCKS_A_SECOND, 1.1 * BLOCKS_A_SECOND);
        send_blocks(&stream, 3 * BLOCKS_A_SECOND);
    }
    resend_limiter_release(&stream.limiter);
}

TEST(a_request_that_crossed_the_answer_is_ignored_and_no_other)
{
    struct stream stream = stream_begin();
    const struct resend_key key = {.sink_id = 1, .salt = 2, .seq = 3, .fragment = 4};
    const struct resend_cost cost = {BLOCK_BYTES, BLOCK_SECONDS, 0.02};
    assert_true(ask_for(&stream, key, cost));
    send_blocks(&stream, 4);
    assert_false(ask_for(&stream, key, cost));
    send_blocks(&stream, 2);
    assert_true(ask_for(&stream, key, cost));
    assert_true(ask_for(&stream, (struct resend_key){9, 2, 3, 4, false}, cost));
    assert_true(
        ask_for(&stream, (struct resend_key){9, 2, 3, 4, true}, (struct resend_cost){.bytes = 1}));
    assert_true(ask_for(&stream, (struct resend_key){9, 2, 3, 5, false}, cost));
    resend_limiter_release(&stream.limiter);
}

TEST(a_large_cue_can_be_resent_twice_while_the_audio_has_no_budget_left)
{
    enum { FRAGMENTS = 60 };
    struct stream stream = stream_begin();
    resend_limiter_note_cue(&stream.limiter, (size_t)FRAGMENTS * BLOCK_BYTES);
    int resent = 0;
    for (int round = 0; round < 10; round++) {
        send_blocks(&stream, 10);
        ask_after_outage(&stream, 100);
        for (int i = 0; i < FRAGMENTS; i++)
            resent += ask_for(&stream, (struct resend_key){.fragment = i, .is_cue = true},
                              (struct resend_cost){.bytes = BLOCK_BYTES});
    }
    assert_between(resent, 2 * FRAGMENTS, 2.2 * FRAGMENTS);
    resend_limiter_release(&stream.limiter);
}

RUN_TESTS(
    cmocka_unit_test(moderate_loss_is_resent_in_full),
    cmocka_unit_test(requests_for_every_block_draw_about_a_quarter_more_however_old),
    cmocka_unit_test(an_outage_is_resent_in_full_but_not_over_and_over_until_there_has_been_calm),
    cmocka_unit_test(a_request_that_crossed_the_answer_is_ignored_and_no_other),
    cmocka_unit_test(a_large_cue_can_be_resent_twice_while_the_audio_has_no_budget_left))
