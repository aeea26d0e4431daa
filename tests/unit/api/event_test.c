/* Sources and sinks on loopback: what they tell their hosts, and what the control calls do. */
#include "support/api_host.h"

static struct api_host *source, *sink;

static void create_pair(void)
{
    api_hosts_destroy();
    source = api_host_create(API_SOURCE, 3);
    sink = api_host_create(API_SINK, 7);
    assert_ok(aoot_set(sink->api, AOOT_OPTION_LATENCY_MS, 80));
}

static void expect_about(const aoot_event *event, const struct api_host *far_end)
{
    assert_string_equal(event->endpoint.host, "127.0.0.1");
    assert_int_equal(event->endpoint.port, far_end->endpoint.port);
    assert_int_equal(event->endpoint.id, far_end->endpoint.id);
    assert_true(!event->endpoint.group && !event->endpoint.user);
}

static void expect_data(const aoot_event *event, aoot_data data)
{
    assert_int_equal(event->data.type, data.type);
    assert_int_equal(event->data.size, data.size);
    assert_memory_equal(event->data.bytes, data.bytes, data.size);
}

static void mute_source(void *object, const aoot_event *listed)
{
    assert_int_equal(listed->value_count, 1);
    assert_between(listed->values[0], 0, 1);
    assert_ok(aoot_set_for(object, &listed->endpoint, AOOT_OPTION_GAIN, 0));
}

TEST(the_life_of_a_stream)
{
    create_pair();
    const aoot_data title = {AOOT_DATA_TEXT, 5, "title"}, note = {AOOT_DATA_USER + 1, 3, "a\0b"};
    assert_ok(aoot_source_add_sink(source->api, &sink->endpoint, true));
    assert_result(aoot_source_add_sink(source->api, &sink->endpoint, true), AOOT_ERROR_ENDPOINT,
                  "already");
    assert_true(aoot_has_events(source->api));
    assert_ok(aoot_source_start(source->api, 0, &title));

    const aoot_event *event = api_host_await(source, AOOT_EVENT_ADD);
    expect_about(event, sink);
    assert_true(event->value_count == 0 && event->data.size == 0 && event->path.port == 0);
    assert_true(!*event->name && !*event->text && !*event->action && !*event->path.host);
    expect_about(api_host_await(sink, AOOT_EVENT_ADD), source);
    const aoot_format format = {AOOT_CODEC_PCM, API_CHANNELS, 64, API_RATE_HZ, 4, 0};
    assert_memory_equal(&api_host_await(sink, AOOT_EVENT_FORMAT)->format, &format, sizeof format);
    expect_data(api_host_await(sink, AOOT_EVENT_START), title);
    api_hosts_run_until(api_host_plays(sink, API_LEVEL));

    /* A stall of this machine can cost a cue, so they go on until one has come. */
    const double frames_before = api_option(sink->api, AOOT_OPTION_FRAMES);
    api_hosts_run_until(aoot_source_send_cue(source->api, 0, 5, &note) == AOOT_OK &&
                        (event = api_host_take(sink, AOOT_EVENT_CUE)));
    expect_data(event, note);
    assert_near(event->values[0], 5, 0);
    assert_between(event->frame, frames_before, api_option(sink->api, AOOT_OPTION_FRAMES) - 1);

    assert_ok(aoot_set(source->api, AOOT_OPTION_PING_MS, 10));
    assert_ok(aoot_set(sink->api, AOOT_OPTION_PING_MS, 10));
    assert_int_equal(api_host_await(source, AOOT_EVENT_PING)->value_count, 5);
    assert_int_equal(api_host_await(sink, AOOT_EVENT_PING)->value_count, 4);
    assert_ok(aoot_request_stats(sink->api));
    event = api_host_await(sink, AOOT_EVENT_STAT);
    assert_true(*event->name && !*event->text && event->value_count == 1);

    assert_ok(aoot_list(sink->api, &source->endpoint, mute_source, sink->api));
    api_hosts_run_until(api_host_plays(sink, 0));
    assert_ok(aoot_set_for(sink->api, &source->endpoint, AOOT_OPTION_GAIN, 2));
    api_hosts_run_until(api_host_plays(sink, 2 * API_LEVEL));

    assert_ok(aoot_source_remove_sink(source->api, NULL));
    expect_about(api_host_await(source, AOOT_EVENT_REMOVE), sink);
    expect_about(api_host_await(sink, AOOT_EVENT_STOP), source);
    assert_int_equal(api_count_listed(source->api), 0);
    api_hosts_destroy();
}

TEST(an_invitation_is_declined_and_then_granted)
{
    create_pair();
    const aoot_data reason = {AOOT_DATA_JSON, 2, "{}"};
    assert_ok(aoot_set(source->api, AOOT_OPTION_AUTO_INVITE, 0));
    assert_ok(aoot_source_start(source->api, 0, NULL));
    for (int accepts = 0; accepts <= 1; accepts++) {
        assert_ok(aoot_sink_invite(sink->api, &source->endpoint, &reason));
        const aoot_event *event = api_host_await(source, AOOT_EVENT_INVITE);
        expect_about(event, sink);
        expect_data(event, reason);
        assert_ok(aoot_source_answer_invite(source->api, &event->endpoint, accepts));
        expect_about(api_host_await(sink, accepts ? AOOT_EVENT_START : AOOT_EVENT_INVITE_DECLINED),
                     source);
    }
    api_hosts_run_until(api_host_plays(sink, API_LEVEL));
    api_hosts_destroy();
}

TEST(a_failed_bind_keeps_the_port_and_a_status_tells_of_none)
{
    create_pair();
    const struct api_host *twin = api_host_create(API_SINK, 7);
    assert_ok(aoot_set_name(sink->api, "speaker"));
    assert_result(aoot_bind(sink->api, twin->endpoint.port, AOOT_KEEP), AOOT_ERROR_NETWORK,
                  "id 7 is taken by another speaker");
    assert_result(aoot_bind(sink->api, twin->endpoint.port, -1), AOOT_ERROR_ARGUMENT, "the id");
    assert_near(api_option(sink->api, AOOT_OPTION_PORT), sink->endpoint.port, 0);
    assert_ok(aoot_source_add_sink(source->api, &sink->endpoint, true));
    assert_ok(aoot_source_start(source->api, 0, NULL));
    api_hosts_run_until(api_host_plays(sink, API_LEVEL));

    assert_ok(aoot_bind(sink->api, 0, AOOT_KEEP));
    assert_near(api_option(sink->api, AOOT_OPTION_PORT), 0, 0);
    assert_near(api_option(sink->api, AOOT_OPTION_ID), 7, 0);
    assert_result(aoot_sink_invite(sink->api, &source->endpoint, NULL), AOOT_ERROR_STATE, "port");
    assert_ok(aoot_request_status(sink->api, true));
    const aoot_event *event = api_host_await(sink, AOOT_EVENT_STATUS);
    assert_string_equal(event->name, "no_port");
    assert_non_null(strstr(event->text, "no port"));
    api_hosts_destroy();
}

TEST(events_that_are_not_taken_stay_bounded_and_a_problem_says_so)
{
    enum { REQUESTS = 20000 };
    aoot_object *object = NULL;
    assert_ok(aoot_sink_create(&object, 48000, 2, 64));
    for (int i = 0; i < REQUESTS; i++) assert_ok(aoot_request_status(object, true));
    int count = 0, problems = 0;
    for (const aoot_event *event; (event = aoot_take_event(object)); aoot_event_free(event)) {
        count++;
        problems += event->type == AOOT_EVENT_PROBLEM && strstr(event->text, "events were lost");
    }
    assert_between(count, 1024, 10000);
    assert_int_equal(problems, 1);
    assert_false(aoot_has_events(object));
    aoot_destroy(object);
}

TEST(the_end_of_a_take_is_told_however_many_events_wait)
{
    aoot_object *recorder = NULL;
    assert_ok(aoot_recorder_create(&recorder, 48000));
    for (int i = 0; i < 5000; i++) assert_ok(aoot_request_status(recorder, true));
    assert_ok(aoot_recorder_end(recorder, AOOT_AUTO, false));
    aoot_poll(recorder);
    int ends = 0;
    for (const aoot_event *event; (event = aoot_take_event(recorder)); aoot_event_free(event))
        ends += event->type == AOOT_EVENT_TAKE_END;
    assert_int_equal(ends, 1);
    aoot_destroy(recorder);
}

TEST(a_recorder_keeps_its_rate)
{
    aoot_object *recorder = NULL;
    assert_ok(aoot_recorder_create(&recorder, 48000));
    assert_result(aoot_prepare(recorder, 44100, 2, 64), AOOT_ERROR_KIND, "recorder");
    assert_ok(aoot_sink_process(recorder, NULL, 64));
    aoot_destroy(recorder);
}

RUN_TESTS(cmocka_unit_test(the_life_of_a_stream),
          cmocka_unit_test(an_invitation_is_declined_and_then_granted),
          cmocka_unit_test(a_failed_bind_keeps_the_port_and_a_status_tells_of_none),
          cmocka_unit_test(events_that_are_not_taken_stay_bounded_and_a_problem_says_so),
          cmocka_unit_test(the_end_of_a_take_is_told_however_many_events_wait),
          cmocka_unit_test(a_recorder_keeps_its_rate))
