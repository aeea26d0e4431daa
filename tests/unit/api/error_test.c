/* What the public calls make of wrong arguments, and that they then change nothing. */
#include "os/thread.h"
#include "support/api_host.h"

#include <limits.h>
#include <math.h>

static aoot_object *source, *sink, *client;
static int port; /* our own, for every call that names a far end */

static void create_objects(void)
{
    assert_ok(aoot_source_create(&source, 48000, 2, 64));
    assert_ok(aoot_sink_create(&sink, 48000, 2, 64));
    assert_ok(aoot_client_create(&client));
    port = api_host_create(API_SINK, 0)->endpoint.port;
}

static void destroy_objects(void)
{
    aoot_destroy(source);
    aoot_destroy(sink);
    aoot_destroy(client);
    api_hosts_destroy();
}

#define assert_wrong(call, words) assert_result(call, AOOT_ERROR_ARGUMENT, words)

TEST(each_result_has_a_text_of_its_own)
{
    for (int a = AOOT_ERROR_UNSUPPORTED; a <= AOOT_PENDING; a++)
        for (int b = AOOT_ERROR_UNSUPPORTED - 1; b < a; b++)
            assert_string_not_equal(aoot_result_text(a), aoot_result_text(b));
    assert_string_equal(aoot_result_text(INT_MIN), "unknown result");
    assert_string_equal(aoot_version(), AOOT_VERSION);
}

static void fail_otherwise(void *was_empty)
{
    *(bool *)was_empty = !*aoot_error_message();
    aoot_bind(NULL, 0, 0);
}

TEST(each_thread_has_its_own_message)
{
    assert_wrong(aoot_client_create(NULL), "place");
    bool was_empty = false;
    struct thread *thread = NULL;
    const struct thread_config config = {"test", THREAD_BACKGROUND, fail_otherwise, &was_empty};
    assert_int_equal(thread_start(config, &thread), 0);
    thread_join(thread);
    assert_true(was_empty);
    assert_non_null(strstr(aoot_error_message(), "place"));
}

TEST(creation_checks_its_numbers)
{
    const struct {
        int rate_hz, channels, frames;
        const char *words;
    } cases[] = {{999, 2, 64, "sample rate"}, {384001, 2, 64, "1000 to 384000"},
                 {48000, -1, 64, "channel"},  {48000, 257, 64, "0 to 256"},
                 {48000, 2, 0, "buffer"},     {48000, 2, INT_MAX, "buffer"}};
    create_objects();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const int rate_hz = cases[i].rate_hz, channels = cases[i].channels;
        aoot_object *made[] = {source, sink};
        assert_wrong(aoot_source_create(&made[0], rate_hz, channels, cases[i].frames),
                     cases[i].words);
        assert_wrong(aoot_sink_create(&made[1], rate_hz, channels, cases[i].frames),
                     cases[i].words);
        assert_true(!made[0] && !made[1]);
        assert_wrong(aoot_prepare(sink, rate_hz, channels, cases[i].frames), cases[i].words);
    }
    assert_wrong(aoot_source_create(NULL, 48000, 2, 64), "NULL");
    destroy_objects();
}

/* Every call that is for a source, a sink or both. */
static void expect_of_streaming_calls(aoot_object *object, aoot_result result, const char *words)
{
    const aoot_endpoint there = api_loopback(port, 1);
    const aoot_data data = {AOOT_DATA_RAW, 1, "x"};
    aoot_format format = {0};
    char text[8];
    const aoot_result results[] = {
        aoot_prepare(object, 48000, 2, 64),
        aoot_set_name(object, "x"),
        aoot_set_for(object, &there, AOOT_OPTION_GAIN, 1),
        aoot_request_stats(object),
        aoot_request_status(object, true),
        aoot_set_interface(object, NULL),
        aoot_join_multicast(object, "239.1.2.3"),
        aoot_leave_multicast(object, NULL),
        aoot_announce(object, NULL),
        aoot_discover(object),
        aoot_set_key(object, NULL),
        aoot_allow(object, NULL, 0),
        aoot_resolve(object, "127.0.0.1", false),
        aoot_source_set_format(object, &format),
        aoot_source_get_format(object, &format),
        aoot_source_add_sink(object, &there, true),
        aoot_source_remove_sink(object, NULL),
        aoot_source_add_path(object, &there, "::1", port),
        aoot_source_remove_path(object, &there, "::1", port),
        aoot_source_start(object, 0, NULL),
        aoot_source_stop(object, 0),
        aoot_source_send_cue(object, 0, 0, &data),
        aoot_source_answer_invite(object, &there, true),
        aoot_source_answer_uninvite(object, &there, true),
        aoot_source_reset(object),
        aoot_source_get_sdp(object, NULL, text, sizeof text),
        aoot_source_announce_sap(object, NULL),
        aoot_source_serve_rtsp(object, 0, NULL),
        aoot_source_process(object, NULL, 0),
        aoot_sink_process(object, NULL, 0),
        aoot_sink_set_auto_latency(object, 0, AOOT_AUTO),
        aoot_sink_invite(object, &there, NULL),
        aoot_sink_uninvite(object, NULL),
        aoot_sink_reset(object, NULL),
        aoot_sink_receive_rtp(object, NULL, AOOT_AUTO),
        aoot_sink_receive_sdp(object, "", 0),
        aoot_sink_receive_sap(object, "x"),
        aoot_sink_receive_rtsp(object, ""),
        aoot_sink_discover_sap(object),
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++) {
        check_case("call %d", (int)i);
        assert_between(results[i], result, result);
    }
    assert_non_null(strstr(aoot_error_message(), words));
}

TEST(no_object_or_the_wrong_kind)
{
    create_objects();
    expect_of_streaming_calls(NULL, AOOT_ERROR_ARGUMENT, "the object is NULL");
    expect_of_streaming_calls(client, AOOT_ERROR_KIND, "not for a client");
    assert_result(aoot_source_start(sink, 0, NULL), AOOT_ERROR_KIND, "not for a sink");
    assert_result(aoot_sink_reset(source, NULL), AOOT_ERROR_KIND, "not for a source");
    assert_result(aoot_client_disconnect(source), AOOT_ERROR_KIND, "not for a source");
    assert_wrong(aoot_client_disconnect(NULL), "NULL");
    assert_null(aoot_take_event(NULL));
    assert_false(aoot_has_events(NULL));
    aoot_poll(NULL);
    aoot_match_priority(NULL);
    aoot_match_priority(client);
    aoot_event_free(NULL);
    aoot_destroy(NULL);
    destroy_objects();
}

TEST(process_calls_check_their_buffers_and_leave_the_message_alone)
{
    create_objects();
    float samples[2] = {0};
    float *const one_missing[] = {samples, NULL};
    assert_wrong(aoot_bind(source, -1, 0), "the port");
    assert_wrong(aoot_source_process(source, NULL, 1), "the port");
    assert_wrong(aoot_source_process_interleaved(source, NULL, 1), "the port");
    assert_wrong(aoot_sink_process(sink, one_missing, 1), "the port");
    assert_wrong(aoot_sink_process_interleaved(sink, samples, -1), "the port");
    assert_result(aoot_sink_process_interleaved(source, samples, 1), AOOT_ERROR_KIND, "the port");
    assert_ok(aoot_sink_process(sink, NULL, 0));
    assert_near(api_option(source, AOOT_OPTION_FRAMES) + api_option(sink, AOOT_OPTION_FRAMES), 0,
                0);

    assert_ok(aoot_prepare(source, 48000, 0, 64));
    assert_ok(aoot_prepare(sink, 48000, 0, 64));
    assert_ok(aoot_source_process(source, NULL, 100));
    assert_ok(aoot_sink_process_interleaved(sink, NULL, 200));
    assert_near(api_option(source, AOOT_OPTION_FRAMES), 100, 0);
    assert_near(api_option(sink, AOOT_OPTION_FRAMES), 200, 0);
    destroy_objects();
}

TEST(a_source_takes_no_port_in_a_call_that_fails)
{
    create_objects();
    const struct {
        aoot_endpoint endpoint;
        aoot_result result;
        const char *words;
    } cases[] = {{{.port = port}, AOOT_ERROR_ARGUMENT, "host is missing"},
                 {{.host = "", .port = port}, AOOT_ERROR_ARGUMENT, "host is missing"},
                 {{.host = "::1"}, AOOT_ERROR_ARGUMENT, "1 to 65535"},
                 {{.host = "::1", .port = 65536}, AOOT_ERROR_ARGUMENT, "1 to 65535"},
                 {{.host = "::1", .port = port, .id = -2}, AOOT_ERROR_ARGUMENT, "the id"},
                 {{.user = "ann"}, AOOT_ERROR_ARGUMENT, "group is NULL"},
                 {{.group = "band", .user = "ann"}, AOOT_ERROR_ENDPOINT, "no peer ann"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_result(aoot_source_add_sink(source, &cases[i].endpoint, true), cases[i].result,
                      cases[i].words);
    assert_wrong(aoot_source_add_sink(source, NULL, true), "endpoint is NULL");

    const aoot_endpoint there = api_loopback(port, 1);
    assert_result(aoot_source_answer_invite(source, &there, true), AOOT_ERROR_ENDPOINT,
                  " 1 has sent no invitation");
    assert_result(aoot_source_remove_sink(source, &there), AOOT_ERROR_ENDPOINT, "127.0.0.1 ");
    assert_near(api_option(source, AOOT_OPTION_PORT), 0, 0);
    assert_int_equal(api_count_listed(source), 0);
    assert_null(aoot_take_event(source));
    destroy_objects();
}

TEST(data_and_offsets)
{
    create_objects();
    const aoot_data one = {AOOT_DATA_RAW, 1, "x"};
    assert_result(aoot_source_send_cue(source, 0, 0, &one), AOOT_ERROR_STATE, "start");
    assert_wrong(aoot_source_start(source, -1, NULL), "offset");
    assert_wrong(aoot_source_start(source, 0, &(aoot_data){0, 1, NULL}), "NULL");
    assert_wrong(aoot_source_start(source, 0, &(aoot_data){-1, 1, "x"}), "type");
    assert_wrong(aoot_source_start(source, 0, &(aoot_data){0, SIZE_MAX, "x"}), "3072 at most");
    assert_result(aoot_source_send_cue(source, 0, 0, &one), AOOT_ERROR_STATE, "start");

    assert_ok(aoot_source_start(source, INT_MAX, NULL));
    assert_ok(aoot_source_send_cue(source, INT_MAX, INT32_MAX, &one));
    assert_wrong(aoot_source_send_cue(source, 0, 0, NULL), "empty");
    assert_wrong(aoot_source_send_cue(source, 0, -1, &one), "channel");
    assert_wrong(aoot_source_send_cue(source, 0, 0, &(aoot_data){0, 65536, "x"}), "65535 at most");
    destroy_objects();
}

TEST(texts_and_lists_of_them)
{
    create_objects();
    char name[AOOT_MAX_NAME_BYTES + 2] = "";
    memset(name, 'x', AOOT_MAX_NAME_BYTES + 1);
    assert_wrong(aoot_set_name(sink, name), "255 bytes");
    assert_wrong(aoot_set_name(sink, NULL), "NULL");
    assert_wrong(aoot_announce(sink, name), "255 bytes");
    assert_result(aoot_announce(sink, "x"), AOOT_ERROR_STATE, "no port");
    assert_wrong(aoot_announce(sink, "\xff"), "UTF-8");
    assert_wrong(aoot_set_interface(sink, name), "255 bytes");
    assert_wrong(aoot_source_announce_sap(source, name), "127 bytes");
    assert_wrong(aoot_source_serve_rtsp(source, port, NULL), "name is missing");
    assert_wrong(aoot_sink_receive_rtsp(sink, ""), "rtsp");
    assert_wrong(aoot_join_multicast(sink, NULL), "multicast address");
    assert_wrong(aoot_join_multicast(sink, "127.0.0.1"), "'127.0.0.1'");
    assert_result(aoot_leave_multicast(sink, "239.1.2.3"), AOOT_ERROR_STATE, "not been joined");
    assert_wrong(aoot_allow(sink, NULL, 1), "NULL");
    assert_wrong(aoot_allow(sink, NULL, -1), "is -1");
    assert_wrong(aoot_allow(sink, NULL, AOOT_MAX_SUBNETS + 1), "256");
    assert_wrong(aoot_allow(sink, (const char *[]){"::1", "stage"}, 2), "'stage'");
    assert_wrong(aoot_list(sink, NULL, NULL, NULL), "NULL");
    destroy_objects();
}

TEST(a_client_checks_before_it_posts)
{
    create_objects();
    const aoot_data one = {AOOT_DATA_RAW, 1, "x"};
    assert_result(aoot_client_connect(client, "127.0.0.1", port, NULL), AOOT_ERROR_STATE,
                  "no port");
    assert_ok(aoot_client_disconnect(client));
    api_bind_anywhere(client, 0);
    assert_wrong(aoot_client_connect(client, NULL, port, NULL), "host is missing");
    assert_wrong(aoot_client_connect(client, "127.0.0.1", 0, NULL), "port");
    assert_wrong(aoot_client_join(client, "band", NULL, "", NULL), "user is missing");
    assert_wrong(aoot_client_leave(client, NULL), "group is missing");
    assert_wrong(aoot_client_send(client, NULL, NULL, NULL, 0, 0), "empty");
    assert_wrong(aoot_client_send(client, NULL, NULL, &one, NAN, 0), "due time");
    assert_wrong(aoot_client_send(client, NULL, NULL, &one, 0, 4), "flag");
    assert_wrong(aoot_client_send(client, NULL, "ann", &one, 0, 0), "group is missing");

    /* Or a message for one would go to all. */
    assert_wrong(aoot_client_send(client, "band", "", &one, 0, 0), "user is missing");
    assert_wrong(aoot_client_send(client, "", NULL, &one, 0, 0), "group is missing");
    destroy_objects();
}

RUN_TESTS(cmocka_unit_test(each_result_has_a_text_of_its_own),
          cmocka_unit_test(each_thread_has_its_own_message),
          cmocka_unit_test(creation_checks_its_numbers),
          cmocka_unit_test(no_object_or_the_wrong_kind),
          cmocka_unit_test(process_calls_check_their_buffers_and_leave_the_message_alone),
          cmocka_unit_test(a_source_takes_no_port_in_a_call_that_fails),
          cmocka_unit_test(data_and_offsets), cmocka_unit_test(texts_and_lists_of_them),
          cmocka_unit_test(a_client_checks_before_it_posts))
