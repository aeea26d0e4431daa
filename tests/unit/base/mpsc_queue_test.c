#include "base/mpsc_queue.h"

#include "support/check.h"

#include <pthread.h>

enum { GIVERS = 3, GIFTS = 20000 };

struct gift {
    struct link link;
    int giver, number;
};

static struct link *gift(int giver, int number)
{
    struct gift *made = must_calloc(sizeof *made);
    *made = (struct gift){.giver = giver, .number = number};
    return &made->link;
}

TEST(things_come_out_in_the_order_in_which_they_went_in)
{
    struct mpsc_queue queue = {NULL};
    struct fifo fifo = {0};
    for (int round = 0, given = 0, taken = 0; round < 5; round++) {
        assert_true(mpsc_queue_is_empty(&queue));
        assert_null(mpsc_queue_take_all(&queue));
        fifo_push(&fifo, gift(0, given++));
        for (int i = 0; i < round; i++) mpsc_queue_push(&queue, gift(0, given++));
        assert_int_equal(mpsc_queue_is_empty(&queue), round == 0);
        fifo_push_all(&fifo, mpsc_queue_take_all(&queue));
        for (struct link *link; (link = fifo_pop(&fifo)); free(link))
            assert_int_equal(((struct gift *)link)->number, taken++);
        assert_int_equal(taken, given);
    }
}

TEST(what_is_left_is_freed)
{
    struct mpsc_queue queue = {NULL};
    struct fifo fifo = {0};
    for (int i = 0; i < 3; i++) {
        mpsc_queue_push(&queue, gift(0, i));
        fifo_push(&fifo, gift(0, i));
    }
    mpsc_queue_free_all(&queue);
    fifo_free_all(&fifo);
    assert_true(mpsc_queue_is_empty(&queue));
    assert_null(fifo_pop(&fifo));
}

static struct mpsc_queue shared;

static void *give(void *giver)
{
    for (int i = 0; i < GIFTS; i++) mpsc_queue_push(&shared, gift(*(int *)giver, i));
    return NULL;
}

TEST(nothing_is_lost_between_threads)
{
    pthread_t threads[GIVERS];
    int givers[GIVERS], taken[GIVERS] = {0};
    for (int i = 0; i < GIVERS; i++) {
        givers[i] = i;
        assert_int_equal(pthread_create(&threads[i], NULL, give, &givers[i]), 0);
    }
    struct fifo fifo = {0};
    for (int i = 0; i < GIVERS; i++) {
        for (int k = 0; k < GIFTS; k++) fifo_push_all(&fifo, mpsc_queue_take_all(&shared));
        pthread_join(threads[i], NULL);
    }
    fifo_push_all(&fifo, mpsc_queue_take_all(&shared));
    for (struct gift *next; (next = (struct gift *)fifo_pop(&fifo)); free(next))
        assert_int_equal(next->number, taken[next->giver]++);
    for (int i = 0; i < GIVERS; i++) assert_int_equal(taken[i], GIFTS);
}

RUN_TESTS(cmocka_unit_test(things_come_out_in_the_order_in_which_they_went_in),
          cmocka_unit_test(what_is_left_is_freed),
          cmocka_unit_test(nothing_is_lost_between_threads))
