#include "stream/demux.h"

#include "base/numbers.h"
#include "support/check.h"
#include "wire/wire.h"

struct counter {
    struct local_endpoint local_endpoint;
    int messages;
};

static void count(struct local_endpoint *local_endpoint, const struct message *message,
                  const struct address *from, struct instant now, struct outbox *outbox)
{
    (void)message, (void)from, (void)now, (void)outbox;
    ((struct counter *)local_endpoint)->messages++;
}

static double due_by_id(struct local_endpoint *local_endpoint, struct instant now,
                        struct outbox *outbox)
{
    (void)outbox;
    return now.seconds + local_endpoint->id;
}

static struct counter counter(enum role role, int32_t id)
{
    return (struct counter){
        .local_endpoint = {.role = role, .id = id, .receive = count, .service = due_by_id}};
}

static struct outbox outbox;

static void offer(struct demux *demux, enum message_kind kind, int32_t to_id, size_t cut_bytes)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const size_t size =
        wire_write(&(struct message){.kind = kind, .to_id = to_id}, bytes, sizeof bytes);
    demux_receive(demux, &(struct packet){.size = size - cut_bytes, .bytes = bytes},
                  (struct instant){0}, &outbox);
}

TEST(a_packet_reaches_those_whom_it_names)
{
    struct demux demux = {0};
    struct counter local_endpoints[] = {counter(ROLE_SINK, 5), counter(ROLE_SINK, 3),
                                        counter(ROLE_SOURCE, 5)};
    assert_true(isinf(demux_service(&demux, (struct instant){0}, &outbox)));
    for (int i = 0; i < COUNT_OF(local_endpoints); i++)
        assert_true(demux_add(&demux, &local_endpoints[i].local_endpoint));
    struct counter twin = counter(ROLE_SINK, 3);
    assert_false(demux_add(&demux, &twin.local_endpoint));
    assert_near(demux_service(&demux, (struct instant){.seconds = 10}, &outbox), 13, 0);

    offer(&demux, MESSAGE_DATA, 5, 0);
    offer(&demux, MESSAGE_DATA, 4, 0);
    offer(&demux, MESSAGE_DATA, ANY_ID, 0);
    offer(&demux, MESSAGE_ALIVE, 5, 0);
    offer(&demux, MESSAGE_ALIVE, 5, 4);
    demux_remove(&demux, &local_endpoints[1].local_endpoint);
    offer(&demux, MESSAGE_DATA, ANY_ID, 0);
    assert_int_equal(local_endpoints[0].messages, 3);
    assert_int_equal(local_endpoints[1].messages, 1);
    assert_int_equal(local_endpoints[2].messages, 1);
    assert_int_equal(demux.malformed_packets, 1);
}

RUN_TESTS(cmocka_unit_test(a_packet_reaches_those_whom_it_names))
