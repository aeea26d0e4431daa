/* The test's own presences are on the first host; other processes announce from where they are. */
#define _GNU_SOURCE
#include "node/presence.h"

#include "peers/discovery_message.h"
#include "unit/os/lab.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

enum { PORT = 16719, QUIET_MS = 1000 /* longer than repeats and settling */ };

static const char GROUP[] = "239.255.65.79";
static struct problem problem;

struct player {
    pid_t pid;
    int leash; /* it leaves when this is closed */
};

/* This program, run again with a name, is a player. */
static int play(const char *name, const char *interface)
{
    struct presence *presence = presence_create(ROLE_SOURCE);
    const bool is_announced = presence && presence_set_interface(presence, interface, &problem) &&
                              presence_announce(presence, name, 9000, 1, &problem);
    if (is_announced) poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 3 * PATIENCE_MS);
    presence_destroy(presence);
    return !is_announced;
}

static struct player start_player(int host, const char *name, const char *interface)
{
    int ends[2];
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
    char *arguments[] = {"player", (char *)name, (char *)interface, NULL};
    struct player player = {.leash = ends[1]};
    lab_enter(host);
    assert_int_equal(posix_spawn(&player.pid, "/proc/self/exe", &actions, NULL, arguments, environ),
                     0);
    lab_enter(1);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[0]);
    return player;
}

/* Returns its exit status. */
static int end_player(struct player player)
{
    close(player.leash);
    int status = -1;
    waitpid(player.pid, &status, 0);
    return status;
}

static struct presence *entry(const char *interface)
{
    lab_enter(1);
    struct presence *presence = presence_create(ROLE_SINK);
    assert_true(presence_set_interface(presence, interface, &problem));
    assert_true(presence_discover(presence, &problem));
    return presence;
}

/* Like "+name 10.1.0.2 9000 1", or "" if there is none in time. */
static const char *event_within(struct presence *presence, int within_ms)
{
    static char text[512];
    struct discovery_event seen;
    for (int ms = 0; !presence_take_event(presence, &seen); ms++) {
        if (ms == within_ms) return "";
        usleep(1000);
    }
    char endpoint[ENDPOINT_TEXT_BYTES];
    endpoint_text(&seen.endpoint, endpoint);
    snprintf(text, sizeof text, "%c%s %s", seen.is_present ? '+' : '-', seen.name, endpoint);
    return text;
}

#define assert_event(presence, text) assert_string_equal(event_within(presence, PATIENCE_MS), text)

static void check_one_event(const char *hosts, int host, const char *interface, const char *at)
{
    lab_build(hosts);
    struct presence *watcher = entry(NULL);
    const struct player player = start_player(host, "Fl\xc3\xb6te 1", interface);
    char expected[64];
    snprintf(expected, sizeof expected, "+Fl\xc3\xb6te 1 %s 9000 1", at);
    assert_event(watcher, expected);
    assert_string_equal(event_within(watcher, hosts[1] ? QUIET_MS : SILENCE_MS), "");
    assert_int_equal(end_player(player), 0);
    expected[0] = '-';
    assert_event(watcher, expected);
    presence_destroy(watcher);
}

static void processes_of_one_machine_meet_on_loopback(void **state)
{
    (void)state;
    check_one_event("0", 1, NULL, "127.0.0.1");
    check_one_event("3", 1, NULL, "127.0.0.1");
    check_one_event("3", 1, "eth2", "127.0.0.1");
}

static void two_networks_and_two_families_give_one_event(void **state)
{
    (void)state;
    check_one_event("33", 2, NULL, "10.1.0.2");
}

static void a_chosen_interface_limits_speaking_and_hearing(void **state)
{
    (void)state;
    lab_build("3313");
    struct presence *everywhere = entry(NULL);
    struct presence *narrow = entry("10.2.0.1");
    const struct player outside = start_player(3, "outside", NULL);
    assert_event(everywhere, "+outside 10.1.0.3 9000 1");
    const struct player inside = start_player(2, "inside", "eth2");
    assert_event(everywhere, "+inside 10.2.0.2 9000 1");
    assert_event(narrow, "+inside 10.2.0.2 9000 1");
    assert_false(presence_set_interface(narrow, "eth9", &problem));
    assert_contains(problem.text, "eth9");
    assert_true(presence_set_interface(narrow, NULL, &problem));
    assert_event(narrow, "+outside 10.1.0.3 9000 1");
    assert_int_equal(end_player(outside) | end_player(inside), 0);
    presence_destroy(everywhere);
    presence_destroy(narrow);
}

static void hosts_without_a_common_subnet_meet_over_ipv6(void **state)
{
    (void)state;
    lab_build("11");
    lab_run(2, "ip -4 address flush dev eth1; ip address add 10.9.0.2/24 dev eth1");
    struct presence *watcher = entry(NULL);
    const struct player player = start_player(2, "a", NULL);
    char expected[64];
    snprintf(expected, sizeof expected, "+a fe80::1:2%%%u 9000 1", if_nametoindex("eth1"));
    assert_event(watcher, expected);
    assert_int_equal(end_player(player), 0);
    presence_destroy(watcher);
}

static void a_player_who_restarts_or_moves_goes_and_appears(void **state)
{
    (void)state;
    lab_build("11");
    struct presence *watcher = entry(NULL);
    struct player player = start_player(2, "a", NULL);
    assert_event(watcher, "+a 10.1.0.2 9000 1");
    kill(player.pid, SIGKILL);
    end_player(player);
    player = start_player(2, "a", NULL);
    assert_event(watcher, "-a 10.1.0.2 9000 1");
    assert_event(watcher, "+a 10.1.0.2 9000 1");

    lab_run(2, "ip -4 address flush dev eth1; ip address add 10.1.0.77/24 dev eth1");
    assert_event(watcher, "-a 10.1.0.2 9000 1");
    assert_event(watcher, "+a 10.1.0.77 9000 1");
    assert_int_equal(end_player(player), 0);
    presence_destroy(watcher);
}

static void nothing_is_opened_before_the_first_word_or_left_after_the_last(void **state)
{
    (void)state;
    lab_build("0");
    assert_soon(count_our_threads() == 0);
    const int descriptors = count_descriptors();
    struct presence *first = presence_create(ROLE_SOURCE);
    assert_true(presence_announce(first, NULL, 0, 0, &problem));
    assert_false(presence_announce(first, "\xff", 9000, 1, &problem));
    assert_contains(problem.text, "UTF-8");
    const int holder = plain_open("0.0.0.0", PORT);
    assert_false(presence_announce(first, "a", 9000, 1, &problem));
    assert_contains(problem.text, "16719");
    close(holder);
    assert_int_equal(count_descriptors(), descriptors);

    assert_true(presence_announce(first, "a", 9000, 1, &problem));
    struct presence *second = entry(NULL);
    assert_event(second, "+a 127.0.0.1 9000 1");
    assert_true(presence_discover(second, &problem));
    assert_event(second, "+a 127.0.0.1 9000 1");
    assert_true(presence_announce(first, "a", 9001, 2, &problem));
    assert_event(second, "-a 127.0.0.1 9000 1");
    assert_event(second, "+a 127.0.0.1 9001 2");
    assert_string_equal(event_within(first, SILENCE_MS), "");
    assert_int_equal(count_our_threads(), 2);

    presence_destroy(first);
    presence_destroy(second);
    assert_int_equal(count_descriptors(), descriptors);
    assert_soon(count_our_threads() == 0);
}

static void say(int plain, const char *to, const struct discovery_message *message)
{
    uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES];
    plain_send(plain, to, PORT, packet, discovery_message_write(message, packet));
}

static void only_the_group_is_heard_and_only_the_group_is_answered(void **state)
{
    (void)state;
    lab_build("11");
    const int member = lab_open_member(2, GROUP, PORT);
    const int asker = plain_open("10.1.0.2", 0);
    struct presence *watcher = entry(NULL);
    assert_true(presence_announce(watcher, "a", 9000, 1, &problem));
    assert_int_equal(plain_expect(member)->option, 1); /* hops */
    for (int i = 0; i < 20 && plain_receive(member, 500); i++) continue;

    say(asker, "10.1.0.1",
        &(struct discovery_message){DISCOVERY_ANNOUNCE, {1, ROLE_SINK, 1, 1, "unicast"}, 0});
    plain_send(asker, GROUP, PORT, "junk", 4);
    say(asker, GROUP, &(struct discovery_message){.kind = DISCOVERY_QUERY});
    for (int i = 0; strcmp((const char *)plain_expect(member)->bytes, "/AoO/announce") != 0; i++)
        assert_true(i < 5);
    assert_null(plain_receive(asker, SILENCE_MS));
    say(asker, GROUP,
        &(struct discovery_message){DISCOVERY_ANNOUNCE, {2, ROLE_SINK, 2, 2, "device"}, 0});
    assert_event(watcher, "+device 10.1.0.2 2 2");
    presence_destroy(watcher);
    close(member);
    close(asker);
}

static void a_crowd_waits_until_it_is_taken(void **state)
{
    (void)state;
    lab_build("11");
    const int crowd = plain_open("10.1.0.2", 0);
    struct presence *watcher = entry(NULL);
    for (int id = 0; id < 600; id++) {
        say(crowd, GROUP,
            &(struct discovery_message){
                DISCOVERY_ANNOUNCE, {(uint64_t)id, ROLE_SINK, 1, id, "x"}, 0});
        if (id % 20 == 0) usleep(5000);
    }
    usleep(300000);
    for (int i = 0; i < 600; i++) assert_int_equal(event_within(watcher, PATIENCE_MS)[0], '+');
    presence_destroy(watcher);
    close(crowd);
}

static void *come_and_go(void *argument)
{
    int *successes = argument;
    for (int i = 0; i < 100; i++) {
        struct presence *presence = presence_create(ROLE_SOURCE);
        *successes += presence_announce(presence, "a", 9000, i, &(struct problem){""});
        usleep(200);
        presence_take_event(presence, &(struct discovery_event){0});
        presence_destroy(presence);
    }
    return NULL;
}

static void instances_on_several_threads_share_discovery(void **state)
{
    (void)state;
    lab_build("0");
    pthread_t threads[3];
    int successes[3] = {0};
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, come_and_go, &successes[i]);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    assert_int_equal(successes[0] + successes[1] + successes[2], 300);
    assert_soon(count_our_threads() == 0);
}

int main(int count, char **arguments)
{
    if (count > 1 && strcmp(arguments[0], "player") == 0) return play(arguments[1], arguments[2]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(processes_of_one_machine_meet_on_loopback),
        cmocka_unit_test(two_networks_and_two_families_give_one_event),
        cmocka_unit_test(a_chosen_interface_limits_speaking_and_hearing),
        cmocka_unit_test(hosts_without_a_common_subnet_meet_over_ipv6),
        cmocka_unit_test(a_player_who_restarts_or_moves_goes_and_appears),
        cmocka_unit_test(nothing_is_opened_before_the_first_word_or_left_after_the_last),
        cmocka_unit_test(only_the_group_is_heard_and_only_the_group_is_answered),
        cmocka_unit_test(a_crowd_waits_until_it_is_taken),
        cmocka_unit_test(instances_on_several_threads_share_discovery),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
