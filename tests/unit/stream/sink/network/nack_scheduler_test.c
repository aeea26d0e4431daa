/* The scheduler runs against a simulated source and link, which know what was lost and when each
 * block really arrived. */
#include "stream/sink/network/nack_scheduler.h"

#include "base/numbers.h"
#include "support/check.h"

enum { MAX_BLOCKS = 4000, FRAGMENTS = 3, MAX_REQUESTS = 8000, RING_BLOCKS = 512 };
enum { TAIL_BLOCKS = 12 }; /* that may be asked for beyond the newest */
static const double BLOCK = 0.002, STEP = 0.0001, ROUND_TRIP = 0.01, RETRY = 0.011;
static const double JITTER = 0.003, REORDER = 0.001;

struct request {
    double at;
    struct resend_item item;
    bool is_urgent;
};

/* Block n is expected at n * BLOCK. */
struct link_model {
    int blocks;
    double buffer_seconds;
    double answer_loss;
    bool is_end_unknown; /* then nothing beyond the newest block is asked for */
    double arrives_at[MAX_BLOCKS][FRAGMENTS]; /* INFINITY if lost */

    double now, completed_at[MAX_BLOCKS];
    struct request requests[MAX_REQUESTS];
    int request_count;
    uint64_t random;
};

static struct link_model net;

static double chance(void)
{
    return random_int31(&net.random) / 0x1p31;
}

static void set_arrival(int seq, double at)
{
    for (int i = 0; i < FRAGMENTS; i++) net.arrives_at[seq][i] = at;
}

static void set_up(int blocks, double buffer_seconds)
{
    memset(&net, 0, sizeof net);
    net.blocks = blocks;
    net.buffer_seconds = buffer_seconds;
    for (int seq = 0; seq < blocks; seq++) {
        set_arrival(seq, seq * BLOCK);
        net.completed_at[seq] = INFINITY;
    }
}

static void answer(void *owner, struct resend_item item, bool is_urgent)
{
    (void)owner;
    assert_true(net.request_count < MAX_REQUESTS);
    net.requests[net.request_count++] = (struct request){net.now, item, is_urgent};
    if (chance() < net.answer_loss) return;
    for (int i = 0; i < FRAGMENTS; i++) {
        double *at = &net.arrives_at[item.seq][i];
        if (item.fragment == ALL_FRAGMENTS || item.fragment == i)
            *at = lesser(*at, net.now + ROUND_TRIP);
    }
}

/* Returns whether the fragment was new. */
static bool receive(struct nack_scheduler *nacks, struct block_ring *ring,
                    struct nack_timing *timing, int seq, int index)
{
    const struct data_message data = {
        .fragment = {seq, FRAGMENTS, FRAGMENTS, index, 1, (const uint8_t *)"x"}};
    const enum fragment_result result = block_ring_add(ring, seq, &data);
    if (result == FRAGMENT_REJECTED) return false;
    if (seq > timing->newest_seq) {
        timing->newest_seq = seq;
        timing->last_seq = net.is_end_unknown ? seq : min_int(seq + TAIL_BLOCKS, net.blocks - 1);
        nack_scheduler_advance(nacks, ring, seq, timing, net.now);
    }
    const struct missing_block *missing = nack_scheduler_find(nacks, seq);
    if (missing && missing->asks > 0)
        nack_pacer_note_answer(&nacks->pacer, BLOCK / FRAGMENTS);
    else
        nack_scheduler_note_new_audio(nacks, seq, BLOCK / FRAGMENTS, BLOCK, net.now - seq * BLOCK);
    if (result != FRAGMENT_COMPLETES) return true;
    net.completed_at[seq] = net.now;
    if (missing) nack_scheduler_complete(nacks, missing, net.now);
    return true;
}

/* As a port does, it calls the scheduler only after packets and at the time that it has asked for.
 */
static void run(void)
{
    struct memory_budget budget = {0};
    struct block_ring *ring = block_ring_create(RING_BLOCKS, &budget);
    struct nack_scheduler nacks = {.examined_seq = -1};
    struct nack_timing timing = {.arrival = {0, 0, BLOCK},
                                 .buffer_seconds = net.buffer_seconds,
                                 .jitter_seconds = JITTER,
                                 .reorder_seconds = REORDER,
                                 .answer_seconds = ROUND_TRIP,
                                 .retry_seconds = RETRY,
                                 .block_seconds = BLOCK,
                                 .newest_seq = -1,
                                 .last_seq = -1,
                                 .limit_blocks = 16};
    const int steps = (int)((net.blocks * BLOCK + net.buffer_seconds + 0.1) / STEP);
    double due = 0;
    for (int step = 0, oldest = 0; step < steps; step++) {
        net.now = step * STEP;
        while (oldest < net.blocks && (isfinite(net.completed_at[oldest]) ||
                                       net.now > oldest * BLOCK + net.buffer_seconds + 0.05))
            oldest++;
        for (int seq = oldest; seq < net.blocks && seq * BLOCK <= net.now; seq++)
            for (int i = 0; i < FRAGMENTS; i++)
                if (net.arrives_at[seq][i] <= net.now && receive(&nacks, ring, &timing, seq, i))
                    due = net.now;
        if (net.now >= due)
            due = nack_scheduler_service(&nacks, ring, &timing, net.now, answer, NULL);
    }
    nack_scheduler_release(&nacks);
    block_ring_destroy(ring);
}

static int late_blocks(void)
{
    int count = 0;
    for (int seq = 0; seq < net.blocks; seq++)
        count += net.completed_at[seq] > seq * BLOCK + net.buffer_seconds;
    return count;
}

TEST(blocks_that_are_only_jittered_or_swapped_are_not_asked_for)
{
    set_up(500, 0.05);
    for (int seq = 0; seq < net.blocks; seq++) set_arrival(seq, seq * BLOCK + 0.0027 * chance());
    run();
    assert_int_equal(net.request_count, 0);
    assert_int_equal(late_blocks(), 0);
}

TEST(a_lost_block_is_asked_for_once_when_it_is_overdue)
{
    for (int lost = 50; lost < 100; lost += 49) {
        check_case("block %d of 100", lost); /* no later block shows that the last is lost */
        set_up(100, 0.05);
        set_arrival(lost, INFINITY);
        run();
        assert_int_equal(net.request_count, 1);
        assert_int_equal(net.requests[0].item.seq, lost);
        assert_int_equal(net.requests[0].item.fragment, ALL_FRAGMENTS);
        assert_near(net.requests[0].at, lost * BLOCK + JITTER, 2 * STEP);
        assert_int_equal(late_blocks(), 0);
    }
}

TEST(only_the_lost_fragment_of_a_block_is_asked_for)
{
    set_up(100, 0.05);
    net.arrives_at[50][1] = INFINITY;
    run();
    assert_int_equal(net.request_count, 1);
    assert_int_equal(net.requests[0].item.seq, 50);
    assert_int_equal(net.requests[0].item.fragment, 1);
    assert_int_equal(late_blocks(), 0);
}

TEST(requests_wait_for_their_answer_at_first_then_hurry_and_end_when_it_would_be_too_late)
{
    set_up(200, 0.08);
    set_arrival(50, INFINITY);
    net.answer_loss = 1;
    run();
    const double deadline = 50 * BLOCK + 0.08 - ROUND_TRIP;
    int hurried = 0;
    for (int i = 1; i < net.request_count; i++) {
        const struct request *request = &net.requests[i];
        const double wait = request->at - request[-1].at;
        if (request->at < deadline - 3 * RETRY)
            assert_between(wait, RETRY - STEP, RETRY + 2 * STEP);
        assert_int_equal(request->is_urgent, wait < RETRY / 2);
        hurried += request->is_urgent;
    }
    assert_between(hurried, 3, 12);
    assert_between(net.requests[net.request_count - 1].at, deadline - 0.002, deadline);
}

TEST(nothing_is_asked_for_if_the_buffer_is_shorter_than_the_round_trip)
{
    set_up(100, ROUND_TRIP + JITTER / 2);
    set_arrival(50, INFINITY);
    run();
    assert_int_equal(net.request_count, 0);
}

/* A request and its answer get through four times in five, so a loss takes 1.25 requests. */
TEST(ten_percent_of_loss_each_way_is_repaired_in_time_with_few_requests)
{
    set_up(MAX_BLOCKS, 0.08);
    net.answer_loss = 0.2;
    int lost = 0;
    for (int seq = 0; seq < net.blocks; seq++) {
        if (chance() >= 0.1) continue;
        set_arrival(seq, INFINITY);
        lost++;
    }
    run();
    assert_int_equal(late_blocks(), 0);
    assert_between(net.request_count, 1.15 * lost, 1.4 * lost);
}

TEST(the_blocks_of_an_outage_are_asked_for_oldest_first_and_not_all_at_once)
{
    set_up(600, 0.6);
    for (int seq = 100; seq < 200; seq++) set_arrival(seq, INFINITY);

    net.is_end_unknown = true;
    run();
    assert_int_equal(late_blocks(), 0);
    assert_int_equal(net.request_count, 100);
    for (int i = 0; i < net.request_count; i++) assert_int_equal(net.requests[i].item.seq, 100 + i);

    /* 200 ms of audio, at no less than the stream's own rate and no more than three times that. */
    assert_between(net.requests[99].at - net.requests[0].at, 0.2 / 3, 0.2);
}

RUN_TESTS(cmocka_unit_test(blocks_that_are_only_jittered_or_swapped_are_not_asked_for),
          cmocka_unit_test(a_lost_block_is_asked_for_once_when_it_is_overdue),
          cmocka_unit_test(only_the_lost_fragment_of_a_block_is_asked_for),
          cmocka_unit_test(
              requests_wait_for_their_answer_at_first_then_hurry_and_end_when_it_would_be_too_late),
          cmocka_unit_test(nothing_is_asked_for_if_the_buffer_is_shorter_than_the_round_trip),
          cmocka_unit_test(ten_percent_of_loss_each_way_is_repaired_in_time_with_few_requests),
          cmocka_unit_test(the_blocks_of_an_outage_are_asked_for_oldest_first_and_not_all_at_once))
