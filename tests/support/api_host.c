#include "support/api_host.h"

#include "os/clock.h"
#include "support/world.h"

#include <math.h>

static struct api_host *hosts;

void api_check_result(aoot_result given, aoot_result wanted, const char *words, const char *call,
                      const char *file, int line)
{
    if (given == wanted && (given >= 0 || strstr(aoot_error_message(), words))) return;
    print_error("%s gave %d, '%s'; expected %d, '%s'\n", call, given,
                given < 0 ? aoot_error_message() : "", wanted, words);
    _fail(file, line);
}

double api_option(aoot_object *object, int option)
{
    double value = NAN;
    assert_ok(aoot_get(object, option, &value));
    return value;
}

aoot_endpoint api_loopback(int port, int32_t id)
{
    return (aoot_endpoint){.host = "127.0.0.1", .port = port, .id = id};
}

/* Only a source can ask for a free port, so one holds it until the object has it too. */
int api_bind_anywhere(aoot_object *object, int32_t id)
{
    aoot_object *holder = NULL;
    assert_ok(aoot_source_create(&holder, API_RATE_HZ, 0, API_FRAMES));
    assert_ok(aoot_bind(holder, 0, INT32_MAX));
    const int port = (int)api_option(holder, AOOT_OPTION_PORT);
    assert_ok(aoot_bind(object, port, id));
    aoot_destroy(holder);
    return port;
}

struct api_host *api_host_create(enum api_role role, int32_t id)
{
    struct api_host *host = must_calloc(sizeof *host);
    if (role == API_CLIENT)
        assert_ok(aoot_client_create(&host->api));
    else
        assert_ok((role == API_SOURCE ? aoot_source_create : aoot_sink_create)(
            &host->api, API_RATE_HZ, API_CHANNELS, API_FRAMES));
    host->endpoint = api_loopback(api_bind_anywhere(host->api, id), id);
    host->role = role;
    host->began = clock_seconds();
    host->next = hosts;
    return hosts = host;
}

void api_hosts_destroy(void)
{
    while (hosts) {
        struct api_host *host = hosts;
        hosts = host->next;
        aoot_destroy(host->api);
        for (int i = 0; i < host->event_count; i++) aoot_event_free(host->events[i]);
        free(host);
    }
}

static void process(struct api_host *host)
{
    enum { SAMPLES = API_CHANNELS * API_FRAMES };
    float samples[SAMPLES];
    for (int i = 0; i < SAMPLES; i++) samples[i] = API_LEVEL;

    /* In reverse, so that the library has to copy them. */
    float *const channels[API_CHANNELS] = {samples + API_FRAMES, samples};
    aoot_result result;
    world_is_performing = true;
    if (host->role == API_SOURCE && host->is_interleaved)
        result = aoot_source_process_interleaved(host->api, samples, API_FRAMES);
    else if (host->role == API_SOURCE)
        result = aoot_source_process(host->api, (const float *const *)channels, API_FRAMES);
    else if (host->is_interleaved)
        result = aoot_sink_process_interleaved(host->api, samples, API_FRAMES);
    else
        result = aoot_sink_process(host->api, channels, API_FRAMES);
    aoot_has_events(host->api);
    world_is_performing = false;

    assert_int_equal(result, AOOT_OK);
    host->process_calls++;
    for (int c = 0; c < API_CHANNELS; c++)
        host->last_output[c] = host->is_interleaved ? samples[SAMPLES - API_CHANNELS + c]
                                                    : channels[c][API_FRAMES - 1];
}

void api_hosts_step(void)
{
    for (struct api_host *host = hosts; host; host = host->next) {
        const long due_calls = (long)((clock_seconds() - host->began) * API_RATE_HZ / API_FRAMES);
        while (host->role != API_CLIENT && host->process_calls < due_calls) process(host);
        aoot_poll(host->api);
        for (const aoot_event *event; (event = aoot_take_event(host->api));) {
            assert_true(host->event_count < MAX_API_EVENTS);
            host->events[host->event_count++] = event;
        }
    }
    clock_sleep(0.002);
}

const aoot_event *api_host_take(struct api_host *host, int32_t type)
{
    for (int i = 0; i < host->event_count; i++) {
        if (host->is_seen[i] || host->events[i]->type != type) continue;
        host->is_seen[i] = true;
        return host->events[i];
    }
    return NULL;
}

const aoot_event *api_host_await(struct api_host *host, int32_t type)
{
    const aoot_event *event = NULL;
    check_case("an event of type %d", (int)type);
    api_hosts_run_until((event = api_host_take(host, type)));
    return event;
}

bool api_host_plays(const struct api_host *sink, float level)
{
    bool is_at_level = true;
    for (int c = 0; c < API_CHANNELS; c++)
        is_at_level &= fabsf(sink->last_output[c] - level) < 1e-3F;
    return is_at_level;
}

static void count_one(void *count, const aoot_event *event)
{
    (void)event;
    ++*(int *)count;
}

int api_count_listed(aoot_object *object)
{
    int count = 0;
    assert_ok(aoot_list(object, NULL, count_one, &count));
    return count;
}
