/* AOO 2.0's own traffic: it reads as tests/captures/README.md says, and we would write the same. */
#include "base/numbers.h"
#include "peers/rendezvous/client/peer_reassembler.h"
#include "support/capture.h"
#include "support/check.h"
#include "wire/aoo2_net/framing.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdio.h>

enum { STORY_BYTES = 2048, PACKET_BYTES = 4096 };

static char story[STORY_BYTES];

__attribute__((format(printf, 1, 2))) static void tell(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    (void)vsnprintf(story + strlen(story), STORY_BYTES - strlen(story), format, values);
    va_end(values);
}

static void tell_control(const struct control *m)
{
    char address[ENDPOINT_TEXT_BYTES] = "";
    if (m->candidates.count > 0)
        endpoint_text(&(struct endpoint){m->candidates.items[m->candidates.count - 1], 0}, address);
    if (m->error)
        tell("error %d;", m->error);
    else if (m->verb == CONTROL_QUERY && !m->is_for_server)
        tell("seen at %s;", address);
    else if (m->verb == CONTROL_LOGIN && m->is_for_server)
        tell("login %s %s %s;", m->version, m->password, address);
    else if (m->verb == CONTROL_LOGIN)
        tell("client %d;", m->client_id);
    else if (m->verb == CONTROL_JOIN && m->is_for_server)
        tell("join %s %.4s %s %.4s;", m->group, m->password, m->user, m->user_password);
    else if (m->verb == CONTROL_JOIN)
        tell("user %d %d flags %d relay '%s' %d;", m->group_id, m->user_id, m->flags, m->relay_host,
             m->relay_port);
    else if (m->verb == CONTROL_PEER_JOIN)
        tell("peer %s %s %d flags %d %s;", m->group, m->user, m->user_id, m->flags, address);
    else if (m->verb == CONTROL_PEER_LEAVE)
        tell("gone %d;", m->user_id);
    else if (m->verb == CONTROL_LEAVE)
        tell(m->is_for_server ? "leave;" : "left;");
}

static void assert_rewritten(const uint8_t *written, size_t size, const uint8_t *original,
                             size_t original_size)
{
    assert_int_equal(size, original_size);
    assert_memory_equal(written, original, size);
}

static void take_control(const uint8_t *bytes, size_t size, bool is_for_server)
{
    struct control message;
    assert_true(control_parse(bytes, size, &message));
    assert_int_equal(message.is_for_server, is_for_server);
    uint8_t written[PACKET_BYTES];
    assert_rewritten(written, control_write(&message, written, sizeof written), bytes, size);
    tell_control(&message);
}

static void assert_control_story(const char *name, const char *expected)
{
    struct capture capture = capture_load(name);
    const size_t skipped = strstr(name, "tcp") ? 4 : 0;
    story[0] = '\0';
    for (const struct captured_packet *p = capture.packets; p < capture.packets + capture.count;
         p++) {
        take_control(p->bytes + skipped, p->size - skipped, p->is_to_sink);
        struct byte_queue queue = {0};
        assert_true(byte_queue_add(&queue, p->bytes, p->size));
        if (skipped)
            assert_int_equal(framing_read(&queue, PACKET_BYTES, &(struct control){0}),
                             FRAMING_MESSAGE);
        byte_queue_clear(&queue);
    }
    assert_string_equal(story, expected);
    capture_free(&capture);
}

#define SECRET "5EBE2294ECD0E0F08EAB7690D2A6EE69"

TEST(clients_and_server)
{
    char hash[PASSWORD_HASH_BYTES];
    control_hash_password("secret", hash);
    assert_string_equal(hash, SECRET);
    assert_control_story("aoo2-net-alice-udp", "seen at 127.0.0.1 41111 0;");
    assert_control_story("aoo2-net-bob-udp", "seen at 127.0.0.1 41121 0;");
    assert_control_story("aoo2-net-alice-tcp",
                         "login 2.0-test4 " SECRET " 127.0.0.1 41111 0;client 0;"
                         "join band F27B alice BB5F;user 0 0 flags 1 relay '' 0;"
                         "peer band bob 1 flags 0 127.0.0.1 41121 0;gone 1;");
    assert_control_story("aoo2-net-bob-tcp",
                         "login 2.0-test4 " SECRET " 127.0.0.1 41121 0;client 1;"
                         "join band 2BDA bob ;error 1004;join band F27B bob ;"
                         "user 0 1 flags 0 relay '' 0;"
                         "peer band alice 0 flags 4 127.0.0.1 41111 0;leave;left;");
    assert_control_story("aoo2-relay-alice-tcp",
                         "login 2.0-test4 " SECRET " 127.0.0.1 41111 0;client 0;"
                         "join band F27B alice BB5F;user 0 0 flags 1 relay '' 41101;"
                         "peer band bob 1 flags 0 127.0.0.1 41121 0;gone 1;");
}

struct hearing {
    struct peer_reassembler from[2];
    int handshakes, unacknowledged, stream_packets;
};

static void tell_message(int sender, const struct incoming_peer_message *message)
{
    const struct typed_data *content = &message->content;
    tell("%d: type %d%s", sender, content->type, message->due_time ? " timed" : "");
    for (size_t i = 0; i < content->size; i++) {
        if (content->size == 1000)
            assert_int_equal(content->bytes[i], i % 256);
        else
            tell(content->type == DATA_TEXT ? " %c" : " %02x", content->bytes[i]);
    }
    tell(content->size == 1000 ? " ramp;" : ";");
}

static void hear(struct hearing *hearing, const uint8_t *bytes, size_t size)
{
    struct peer_packet packet;
    if (!peer_packet_is(bytes, size)) {
        hearing->stream_packets +=
            bytes[0] == 0x81 || strcmp((const char *)bytes, "/aoo/sink/2/data") == 0;
        return;
    }
    assert_true(peer_packet_parse(bytes, size, &packet));
    assert_int_equal(packet.group_id, 0);
    assert_in_range(packet.sender_id, 0, 1);
    if (packet.verb == PEER_ACK) assert_true(peer_packet_next_ack(&packet.read_acks, &packet.ack));
    uint8_t written[PACKET_BYTES];
    assert_rewritten(written, peer_packet_write(&packet, written, sizeof written), bytes, size);

    hearing->handshakes += packet.verb <= PEER_PONG && !packet.times[0];
    hearing->unacknowledged += packet.fragment.is_reliable - (packet.verb == PEER_ACK);
    if (packet.verb != PEER_MESSAGE) return;
    struct peer_reassembler *reassembler = &hearing->from[packet.sender_id];
    assert_true(peer_reassembler_add(reassembler, &packet.fragment));
    for (struct incoming_peer_message *message; (message = peer_reassembler_take(reassembler));
         free(message))
        tell_message(packet.sender_id, message);
}

/* `other_port` is the one that the wrappers name, or 0. Returns how many are in OSC form. */
static int assert_peer_story(const char *name, int other_port, const char *expected)
{
    struct capture capture = capture_load(name);
    struct hearing hearing = {0};
    int osc_count = 0;
    story[0] = '\0';
    for (const struct captured_packet *p = capture.packets; p < capture.packets + capture.count;
         p++) {
        struct relay_packet wrapper = {.size = p->size};
        if (control_is_for(p->is_to_sink, p->bytes, p->size)) continue;
        if (other_port) {
            assert_true(relay_packet_parse(p->bytes, p->size, &wrapper));
            assert_int_equal(wrapper.address.port, other_port);
            uint8_t written[PACKET_BYTES];
            assert_rewritten(
                written,
                relay_packet_write(&wrapper, p->bytes + wrapper.offset, written, sizeof written),
                p->bytes, p->size);
            osc_count += !wrapper.is_binary;
        }
        hear(&hearing, p->bytes + wrapper.offset, wrapper.size);
    }
    assert_string_equal(story, expected);
    assert_true(hearing.handshakes >= 2);
    assert_int_equal(hearing.unacknowledged, 0);
    assert_int_equal(hearing.stream_packets, 36);
    capture_free(&capture);
    return osc_count;
}

TEST(peers)
{
    assert_peer_story("aoo2-net-peers", 0,
                      "0: type 1 h i;0: type 1 o k;0: type 0 timed ramp;"
                      "1: type 7 3f c0 00 00;1: type 0 timed ramp;");
}

TEST(peers_by_relay)
{
    static const char STORY[] = "0: type 1 h i;0: type 1 o k;";
    assert_int_equal(assert_peer_story("aoo2-relay-alice-udp", 41121, STORY), 0);
    assert_int_equal(assert_peer_story("aoo2-relay-bob-udp", 41111, STORY), 0);
    assert_true(assert_peer_story("aoo2-relay-osc-alice-udp", 41121, STORY) > 36);
    assert_true(assert_peer_story("aoo2-relay-osc-bob-udp", 41111, STORY) > 36);
}

RUN_TESTS(cmocka_unit_test(clients_and_server), cmocka_unit_test(peers),
          cmocka_unit_test(peers_by_relay))
