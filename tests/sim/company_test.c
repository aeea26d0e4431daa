/* Keys and allowed addresses. */
#include "stream/gateway.h"
#include "support/meters.h"
#include "wire/wire.h"

enum { MAX_TAPED = 400 };

static void give_key(struct local_endpoint *local_endpoint, const char *passphrase)
{
    static uint8_t sessions;
    static struct seal_key key;
    static const char *derived_from;
    if (passphrase != derived_from)
        assert_true(seal_derive_secret(derived_from = passphrase, key.secret));
    key.session[0] = ++sessions;
    assert_true(gateway_set_key(local_endpoint, &key));
}

static const char KEY[] = "open sesame", OTHER_KEY[] = "open barley";

static struct duo keyed_duo(struct duo_plan plan, const char *source_key, const char *sink_key)
{
    plan.signal = noise_signal();
    plan.is_exact = true;
    const struct duo duo = duo_create(plan);
    if (source_key) give_key(source_local_endpoint(duo.source), source_key);
    if (sink_key) give_key(sink_local_endpoint(duo.sink), sink_key);
    return duo;
}

/* Keeps the first packets that one host sends. */
struct tape {
    struct host *host;
    int count, readable;
    size_t largest;
    struct packet packets[MAX_TAPED];
    uint8_t bytes[MAX_TAPED][DEFAULT_PACKET_BYTES];
};

static bool record(void *context, const struct sending *sending)
{
    struct tape *tape = context;
    const struct packet *packet = sending->packet;
    tape->readable += sending->message != NULL;
    if (packet->size > tape->largest) tape->largest = packet->size;
    if (sending->from != tape->host || tape->count == MAX_TAPED ||
        packet->size > DEFAULT_PACKET_BYTES)
        return true;
    tape->packets[tape->count] = *packet;
    tape->packets[tape->count].bytes =
        memcpy(tape->bytes[tape->count], packet->bytes, packet->size);
    tape->count++;
    return true;
}

static struct tape *start_taping(struct duo duo, struct host *host)
{
    struct tape *tape = must_calloc(sizeof *tape);
    tape->host = host;
    duo.world->network.hook = record;
    duo.world->network.context = tape;
    return tape;
}

TEST(with_one_key_all_works_and_nothing_can_be_read)
{
    const struct duo duo =
        keyed_duo((struct duo_plan){.network = {.delay_ms = 2, .jitter_ms = 1, .loss = 0.05},
                                    .format = pcm_format(8, 48000, 64, PCM_FLOAT32),
                                    .latency_ms = 50},
                  KEY, KEY);
    struct tape *tape = start_taping(duo, duo.sender);
    world_run(duo.world, 2);
    assert_between(wrong_noise_samples(duo.speaker, 0.3, 2), 0, 0);
    assert_int_equal(tape->readable, 0);
    assert_between(tape->largest, 1100, DEFAULT_PACKET_BYTES);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_PROBLEM), 0);
    world_destroy(duo.world);
    free(tape);
}

TEST(a_note_needs_no_way_back)
{
    const struct duo duo = keyed_duo((struct duo_plan){.is_stopped = true}, KEY, KEY);
    duo.back->conditions.is_down = true;
    world_run(duo.world, 0.1);
    source_start(duo.source, 0, NULL);
    source_stop(duo.source, 500);
    world_run(duo.world, 0.3);
    assert_int_equal(find_sound(duo.speaker, 0, 0, 0, 0.4).frames, 500);
    world_destroy(duo.world);
}

TEST(a_mismatch_is_silent_and_told_once)
{
    const char *const pairs[][2] = {{KEY, OTHER_KEY}, {NULL, OTHER_KEY}, {OTHER_KEY, NULL}};
    for (int i = 0; i < COUNT_OF(pairs); i++) {
        check_case("pair %d", i);
        const struct duo duo = keyed_duo((struct duo_plan){0}, pairs[i][0], pairs[i][1]);
        world_run(duo.world, 3);
        assert_between(peak(duo.speaker, 0, 0, 3), 0, 0);
        assert_int_equal(duo.speaker->log.count, 1);
        assert_non_null(strstr(nth_event(&duo.speaker->log, EVENT_PROBLEM, 0)->event->text, "key"));
        assert_int_equal(route_packets(duo.back), 0);
        world_destroy(duo.world);
    }
}

TEST(without_the_key_nobody_can_invite_or_uninvite)
{
    const struct duo duo = keyed_duo((struct duo_plan){0}, KEY, KEY);
    struct speaker *stranger =
        speaker_create(host_create(duo.world, (struct host_plan){0}), 2, 2, with_latency(25));
    sink_invite(stranger->sink, mic_endpoint(duo.mic), NULL);
    network_send_message(duo.receiver, mic_endpoint(duo.mic),
                         (struct message){MESSAGE_UNINVITE, .from_id = 2});
    world_run(duo.world, 2);
    assert_int_equal(route_packets(route_between(duo.sender, stranger->host)), 0);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 2), 0, 0);
    world_destroy(duo.world);
}

TEST(replayed_and_altered_packets_are_dropped)
{
    const struct duo duo = keyed_duo((struct duo_plan){0}, KEY, KEY);
    struct tape *tape = start_taping(duo, duo.sender);
    world_run(duo.world, 0.3);
    source_remove_all_sinks(duo.source);
    world_run(duo.world, 15);
    tape->host = NULL;
    struct host *stranger = host_create(duo.world, (struct host_plan){0});
    for (int i = 0; i < tape->count; i++) {
        network_send(i % 2 ? stranger : duo.sender, &tape->packets[i]);
        tape->bytes[i][SEAL_HEADER_BYTES - 3] ^= 1; /* a counter that has not been used */
        network_send(duo.sender, &tape->packets[i]);
        world_run(duo.world, 64 / 48000.0);
    }
    world_run(duo.world, 0.2);
    assert_between(tape->count, 200, MAX_TAPED);
    assert_between(peak(duo.speaker, 0, 0.5, 16), 0, 0);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_ADD), 1);
    world_destroy(duo.world);
    free(tape);
}

TEST(a_source_that_reboots_under_its_key_is_heard_again)
{
    struct duo duo = keyed_duo((struct duo_plan){0}, KEY, KEY);
    world_run(duo.world, 0.5);
    mic_destroy(duo.mic);
    duo.mic = mic_create(duo.sender, 1, pcm_format(3, 48000, 64, PCM_FLOAT32), noise_signal());
    give_key(source_local_endpoint(duo.mic->source), KEY);
    mic_add(duo.mic, duo.speaker);
    source_start(duo.mic->source, 0, NULL);
    world_run(duo.world, 1);
    assert_between(wrong_noise_samples(duo.speaker, 0.7, 1.5), 0, 0);
    world_destroy(duo.world);
}

TEST(only_allowed_addresses_are_heard)
{
    const struct duo duo = keyed_duo((struct duo_plan){0}, NULL, NULL);
    struct mic *stranger = mic_create(host_create(duo.world, (struct host_plan){0}), 1,
                                      pcm_format(1, 48000, 64, PCM_INT16), constant_signal(0.1));
    mic_add(stranger, duo.speaker);
    source_start(stranger->source, 0, NULL);
    struct subnet subnet = {.prefix_bits = 128};
    memcpy(subnet.ip, duo.sender->address.ip, IP_BYTES);
    gateway_allow(sink_local_endpoint(duo.sink), &subnet, 1);
    world_run(duo.world, 1);
    assert_between(wrong_noise_samples(duo.speaker, 0.2, 1), 0, 0);

    subnet.prefix_bits = 104;
    gateway_allow(sink_local_endpoint(duo.sink), &subnet, 1);
    world_run(duo.world, 0.2);
    assert_int_equal(count_events(&duo.speaker->log, EVENT_ADD), 2);
    world_destroy(duo.world);
}

RUN_TESTS(cmocka_unit_test(with_one_key_all_works_and_nothing_can_be_read),
          cmocka_unit_test(a_note_needs_no_way_back),
          cmocka_unit_test(a_mismatch_is_silent_and_told_once),
          cmocka_unit_test(without_the_key_nobody_can_invite_or_uninvite),
          cmocka_unit_test(replayed_and_altered_packets_are_dropped),
          cmocka_unit_test(a_source_that_reboots_under_its_key_is_heard_again),
          cmocka_unit_test(only_allowed_addresses_are_heard))
