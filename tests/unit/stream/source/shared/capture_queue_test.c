#include "stream/source/shared/capture_queue.h"

#include "support/check.h"

#include <math.h>

static bool push(struct capture_queue *queue, int frame)
{
    float samples[] = {(float)frame, NAN, INFINITY, (float)-frame};
    const struct chunk chunk = {
        .first_frame = frame, .frames = 2, .channels = 2, .audio = {samples, 2}};
    capture_queue_apply_resize(queue);
    return capture_queue_push(queue, &chunk);
}

static void expect_next(struct capture_queue *queue, int frame)
{
    assert_null(capture_queue_peek(queue, frame));
    const struct chunk *chunk = capture_queue_peek(queue, frame + 1);
    assert_non_null(chunk);
    assert_int_equal(chunk->first_frame, frame);
    assert_memory_equal(planes_channel(chunk->audio, 0), ((float[]){(float)frame, 0}),
                        2 * sizeof(float));
    assert_memory_equal(planes_channel(chunk->audio, 1), ((float[]){0, (float)-frame}),
                        2 * sizeof(float));
    capture_queue_pop(queue);
}

TEST(chunks_keep_their_order_are_tamed_and_wait_for_their_turn)
{
    struct capture_queue queue = {.writing = NULL};
    assert_null(capture_queue_peek(&queue, INT64_MAX));
    assert_true(capture_queue_resize(&queue, 3, 2));
    for (int first = 0; first < 16; first += 4) {
        for (int i = 0; i < 4; i++) assert_int_equal(push(&queue, first + i), i < 3);
        for (int i = 0; i < 3; i++) expect_next(&queue, first + i);
        assert_null(capture_queue_peek(&queue, INT64_MAX));
    }
    capture_queue_release(&queue);
}

TEST(resizing_loses_no_chunk_and_only_the_last_size_counts)
{
    struct capture_queue queue = {.writing = NULL};
    int frame = 0;
    for (int size = 1; size <= 4; size++) {
        assert_true(capture_queue_resize(&queue, 100, 2));
        assert_true(capture_queue_resize(&queue, size, 2));
        for (int i = 0; i < size; i++) assert_true(push(&queue, frame++));
        assert_false(push(&queue, frame));
    }
    for (int i = 0; i < 5; i++) expect_next(&queue, i);
    assert_true(capture_queue_resize(&queue, 1, 2));
    capture_queue_release(&queue);
}

RUN_TESTS(cmocka_unit_test(chunks_keep_their_order_are_tamed_and_wait_for_their_turn),
          cmocka_unit_test(resizing_loses_no_chunk_and_only_the_last_size_counts))
