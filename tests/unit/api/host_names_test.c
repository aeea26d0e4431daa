/* Host names. This program's own getaddrinfo() stands in for the system's, so that no query leaves
 * the machine. Names that end in ".test" are 127.0.0.1, and all others fail. */
#define _GNU_SOURCE
#include "api/host_names.h"
#include "os/clock.h"
#include "os/thread.h"
#include "support/api_host.h"

#include <dlfcn.h>
#include <netdb.h>
#include <stdatomic.h>

static atomic_int lookups;
static atomic_bool is_server_slow;

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                struct addrinfo **found)
{
    lookups++;
    while (is_server_slow) clock_sleep(0.001);
    if (!strstr(host, ".test")) return EAI_NONAME;
    struct addrinfo numeric = *hints;
    numeric.ai_flags |= AI_NUMERICHOST;
    __typeof__(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    return real("127.0.0.1", service, &numeric, found);
}

static aoot_object *source;
static int port; /* its own, which is where its sinks are */

static void begin(bool is_slow)
{
    lookups = 0;
    is_server_slow = is_slow;
    assert_ok(aoot_source_create(&source, 48000, 2, 64));
    port = api_bind_anywhere(source, 0);
}

static aoot_result add(const char *host, int32_t id)
{
    return aoot_source_add_sink(source, &(aoot_endpoint){.host = host, .port = port, .id = id},
                                false);
}

TEST(a_name_is_looked_up_once_and_a_failure_each_time)
{
    begin(false);
    assert_ok(add("127.0.0.1", 1));
    assert_ok(add("localhost", 2));
    assert_int_equal(lookups, 0);
    assert_result(add("hall.test", 1), AOOT_ERROR_ENDPOINT, " 1 is already listed");
    assert_ok(add("hall.test", 3));
    assert_int_equal(lookups, 1);
    assert_result(add("nobody", 4), AOOT_ERROR_HOST, "cannot find host nobody");
    assert_result(add("nobody", 4), AOOT_ERROR_HOST, "cannot find host nobody");
    assert_int_equal(lookups, 3);
    assert_int_equal(api_count_listed(source), 3);
    aoot_destroy(source);
}

TEST(resolving_never_waits_and_nor_does_the_call_after_it)
{
    begin(true);
    assert_ok(aoot_resolve(source, "::1", true));
    assert_result(aoot_resolve(source, "hall.test", true), AOOT_PENDING, "");
    api_hosts_run_until(lookups == 1);
    assert_result(aoot_resolve(source, "hall.test", true), AOOT_PENDING, "");
    is_server_slow = false;
    api_hosts_run_until(aoot_resolve(source, "hall.test", false) == AOOT_OK);
    assert_ok(add("hall.test", 1));
    assert_int_equal(lookups, 1);
    aoot_destroy(source);
}

static void add_by_name(void *result)
{
    *(aoot_result *)result = add("hall.test", 1);
}

TEST(other_calls_go_on_while_one_waits_and_it_keeps_its_protocol)
{
    begin(true);
    assert_ok(aoot_set(source, AOOT_OPTION_PROTOCOL, AOOT_PROTOCOL_AOO));
    aoot_result result = AOOT_PENDING;
    struct thread *thread = NULL;
    const struct thread_config config = {"test", THREAD_BACKGROUND, add_by_name, &result};
    assert_int_equal(thread_start(config, &thread), 0);
    api_hosts_run_until(lookups == 1);
    assert_ok(aoot_set(source, AOOT_OPTION_PROTOCOL, AOOT_PROTOCOL_AOO1));
    assert_ok(add("127.0.0.1", 2));
    assert_int_equal(api_count_listed(source), 1);
    is_server_slow = false;
    thread_join(thread);
    assert_int_equal(result, AOOT_OK);

    /* Only our own protocol has second paths. */
    const aoot_endpoint first = api_loopback(port, 1), second = api_loopback(port, 2);
    assert_ok(aoot_source_add_path(source, &first, "127.0.0.2", port));
    assert_result(aoot_source_add_path(source, &second, "127.0.0.2", port), AOOT_ERROR_ENDPOINT,
                  "aoo");
    aoot_destroy(source);
}

TEST(an_address_is_stale_after_ten_seconds)
{
    struct host_names names = {0};
    struct address address;
    api_hosts_run_until(host_names_find(&names, "hall.test", 100, &address) == AOOT_OK);
    assert_false(host_names_is_stale(&names, "hall.test", 109.9, &address));
    assert_true(host_names_is_stale(&names, "hall.test", 110.1, &address));
    assert_ok(host_names_find(&names, "hall.test", 200, &address));
    host_names_forget(&names, "hall.test");
    assert_result(host_names_find(&names, "hall.test", 200, &address), AOOT_PENDING, "");
    api_hosts_run_until(host_names_find(&names, "hall.test", 200, &address) == AOOT_OK);
    host_names_release(&names);
}

RUN_TESTS(cmocka_unit_test(a_name_is_looked_up_once_and_a_failure_each_time),
          cmocka_unit_test(resolving_never_waits_and_nor_does_the_call_after_it),
          cmocka_unit_test(other_calls_go_on_while_one_waits_and_it_keeps_its_protocol),
          cmocka_unit_test(an_address_is_stale_after_ten_seconds))
