#define _GNU_SOURCE
#include "os/udp.h"

#include "os/clock.h"
#include "os/platform.h"
#include "unit/os/lab.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/syscall.h>

/* The kernel, as these stand-ins for the C library's calls make it seem. */
static struct kernel {
    bool lacks_ipv6, lacks_trains, lacks_batch_calls, refuses_trains, is_congested, is_broken;
    int send_calls, trains;
} kernel;

static int refuse(int error)
{
    errno = error;
    return -1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int socket(int domain, int type, int protocol)
{
    if (kernel.lacks_ipv6 && domain == AF_INET6) return refuse(EAFNOSUPPORT);
    return (int)syscall(SYS_socket, domain, type, protocol);
}

int setsockopt(int descriptor, int level, int option, const void *value, socklen_t size)
{
    if (kernel.lacks_trains && level == IPPROTO_UDP) return refuse(ENOPROTOOPT);
    return (int)syscall(SYS_setsockopt, descriptor, level, option, value, size);
}

static ssize_t send_one(int descriptor, const struct msghdr *header, int flags)
{
    kernel.trains += header->msg_iovlen > 1;
    if (kernel.is_congested) return refuse(EAGAIN);
    if (kernel.refuses_trains && header->msg_iovlen > 1) return refuse(EIO);
    return syscall(SYS_sendmsg, descriptor, header, flags);
}

ssize_t sendmsg(int descriptor, const struct msghdr *header, int flags)
{
    kernel.send_calls++;
    return send_one(descriptor, header, flags);
}

int sendmmsg(int descriptor, struct mmsghdr *headers, unsigned count, int flags)
{
    kernel.send_calls++;
    if (kernel.lacks_batch_calls) return refuse(ENOSYS);
    for (int i = 0; i < (int)count; i++)
        if (send_one(descriptor, &headers[i].msg_hdr, flags) < 0) return i > 0 ? i : -1;
    return (int)count;
}

ssize_t recvmsg(int descriptor, struct msghdr *header, int flags)
{
    return kernel.is_broken ? refuse(ENOMEM) : syscall(SYS_recvmsg, descriptor, header, flags);
}

int recvmmsg(int descriptor, struct mmsghdr *headers, unsigned count, int flags,
             struct timespec *limit)
{
    if (kernel.lacks_batch_calls || kernel.is_broken) return refuse(ENOSYS);
    return (int)syscall(SYS_recvmmsg, descriptor, headers, count, flags, limit);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static const struct kernel KERNELS[] = {
    {0}, {.lacks_trains = true}, {.lacks_batch_calls = true}, {.refuses_trains = true}};
enum { KERNEL_COUNT = sizeof KERNELS / sizeof KERNELS[0] };

static uint8_t noise[OUTBOX_PACKETS * MAX_PACKET_BYTES];

static struct udp *open_on(struct kernel chosen)
{
    kernel = chosen;
    struct udp *udp = NULL;
    assert_int_equal(udp_open(0, UDP_EXCLUSIVE, &udp), 0);
    return udp;
}

static struct udp_arrival expect_arrival(struct udp *udp)
{
    struct udp_arrival arrival = {0};
    for (int waits = 0; !udp_next(udp, &arrival);) {
        if (udp_receive(udp)) continue;
        assert_true(waits++ < 10);
        udp_wait(udp, 1);
    }
    return arrival;
}

static int send_to(struct udp *udp, struct address address)
{
    int error = 0;
    udp_send(udp, &(struct packet){address, 4, noise}, 1, &error);
    return error;
}

/* Runs of equal sizes among odd ones, for `ends` addresses in turn or at random. */
static void make_batch(struct packet *packets, const struct address *addresses, unsigned ends,
                       unsigned seed)
{
    static const size_t sizes[] = {0, 1, 100, 1199, 1200, 1200, 1201, MAX_PACKET_BYTES};
    const bool takes_turns = seed % 2;
    size_t size = sizes[seed % 8];
    uint8_t *bytes = noise;
    for (unsigned i = 0; i < OUTBOX_PACKETS; i++, bytes += size) {
        if (rand_r(&seed) % 12 == 0) size = sizes[rand_r(&seed) % 8];
        const unsigned end = (takes_turns ? i : (unsigned)rand_r(&seed)) % ends;
        packets[i] = (struct packet){addresses[end], size, bytes};
    }
}

static void send_batch(struct udp *udp, const struct packet *packets, int count)
{
    int errors[OUTBOX_PACKETS];
    udp_send(udp, packets, count, errors);
    for (int i = 0; i < count; i++) assert_int_equal(errors[i], 0);
}

static void every_kernel_sends_the_same_datagrams(void **state)
{
    (void)state;
    plain_need_ipv6();
    const char *hosts[] = {"127.0.0.1", "127.0.0.2", "::1"};
    int plains[3];
    struct address addresses[3];
    for (int i = 0; i < 3; i++) {
        plains[i] = plain_open(hosts[i], 0);
        addresses[i] = plain_address(hosts[i], plain_port(plains[i]));
    }
    for (unsigned round = 0; round < 48 * KERNEL_COUNT; round++) {
        struct udp *udp = open_on(KERNELS[round / 48]);
        struct packet packets[OUTBOX_PACKETS];
        make_batch(packets, addresses, 1 + round % 3, round % 48);
        send_batch(udp, packets, OUTBOX_PACKETS);
        for (const struct packet *sent = packets; sent < packets + OUTBOX_PACKETS; sent++) {
            int end = 0;
            while (end < 2 && !address_equal(&addresses[end], &sent->address)) end++;
            const struct datagram *got = plain_expect(plains[end]);
            assert_int_equal(got->size, sent->size);
            assert_memory_equal(got->bytes, sent->bytes, sent->size);
        }
        for (int i = 0; i < 3; i++) assert_null(plain_receive(plains[i], 0));
        udp_close(udp);
    }
    for (int i = 0; i < 3; i++) close(plains[i]);
}

static void every_kernel_receives_the_same_datagrams(void **state)
{
    (void)state;
    for (unsigned round = 0; round < 16 * KERNEL_COUNT; round++) {
        struct udp *sender = open_on(KERNELS[0]);
        struct udp *receiver = open_on(KERNELS[round / 16]);
        const struct address to = plain_address("127.0.0.1", udp_port(receiver));
        struct packet packets[OUTBOX_PACKETS];
        make_batch(packets, &to, 1, round % 16);
        send_batch(sender, packets, 40);
        for (const struct packet *sent = packets; sent < packets + 40; sent++) {
            const struct packet got = expect_arrival(receiver).packet;
            assert_int_equal(got.address.port, udp_port(sender));
            assert_int_equal(got.size, sent->size);
            assert_memory_equal(got.bytes, sent->bytes, sent->size);
        }
        udp_close(sender);
        udp_close(receiver);
    }
}

static void a_wide_block_for_two_sinks_takes_one_call(void **state)
{
    (void)state;
    struct udp *udp = open_on(KERNELS[0]);
    const int sinks[] = {plain_open("127.0.0.1", 0), plain_open("127.0.0.1", 0)};
    struct packet packets[32];
    for (int i = 0; i < 32; i++)
        packets[i] = (struct packet){plain_address("127.0.0.1", plain_port(sinks[i % 2])),
                                     i < 30 ? 1200 : 300, noise};
    send_batch(udp, packets, 32);
    assert_int_equal(kernel.send_calls, USE_LINUX_CALLS ? 1 : 32);
    assert_int_equal(kernel.trains, USE_LINUX_CALLS ? 2 : 0);

    kernel.refuses_trains = true; /* which is tried once, and then remembered */
    send_batch(udp, packets, 32);
    kernel.send_calls = kernel.trains = 0;
    send_batch(udp, packets, 32);
    assert_int_equal(kernel.trains, 0);
    assert_int_equal(kernel.send_calls, USE_LINUX_CALLS ? 1 : 32);
    close(sinks[0]);
    close(sinks[1]);
    udp_close(udp);
}

static void check_answer(const char *from, const char *to)
{
    struct udp *udp = open_on(KERNELS[0]);
    const int plain = plain_open(from, 0);
    plain_send(plain, to, udp_port(udp), noise, 65507);
    const struct packet got = expect_arrival(udp).packet;
    assert_int_equal(got.size, 65507);
    assert_memory_equal(got.bytes, noise, got.size);
    const struct address sender = plain_address(from, plain_port(plain));
    assert_true(address_equal(&got.address, &sender));
    const struct address addressed = plain_address(to, 0);
    assert_memory_equal(got.address.via, addressed.ip, IP_BYTES);

    assert_int_equal(send_to(udp, got.address), 0);
    assert_string_equal(plain_expect(plain)->host, to);
    close(plain);
    udp_close(udp);
}

static void answers_leave_from_the_address_that_was_written_to(void **state)
{
    (void)state;
    check_answer("127.0.0.1", "127.0.0.2");
    plain_need_ipv6();
    check_answer("::1", "::1");
}

static void a_port_in_use_on_either_family_is_refused(void **state)
{
    (void)state;
    plain_need_ipv6();
    const int descriptors = count_descriptors();
    for (int i = 0; i < 2; i++) {
        const int holder = plain_open(i ? "::1" : "127.0.0.1", 0);
        plain_set(holder, SOL_SOCKET, SO_REUSEADDR, 1);
        struct udp *udp = NULL;
        assert_int_equal(udp_open(plain_port(holder), UDP_EXCLUSIVE, &udp), EADDRINUSE);
        close(holder);
    }
    assert_int_equal(count_descriptors(), descriptors);
}

static void one_bad_address_holds_up_no_other(void **state)
{
    (void)state;
    struct udp *udp = open_on((struct kernel){.lacks_ipv6 = true});
    const int plain = plain_open("127.0.0.1", 0);
    const struct packet packets[] = {{plain_address("::1", udp_port(udp)), 1, noise},
                                     {plain_address("127.0.0.1", 0), 2, noise},
                                     {plain_address("127.0.0.1", plain_port(plain)), 3, noise}};
    int errors[3];
    udp_send(udp, packets, 3, errors);
    assert_memory_equal(errors, ((int[]){EAFNOSUPPORT, EINVAL, 0}), sizeof errors);
    assert_int_equal(plain_expect(plain)->size, 3);

    kernel.is_congested = true;
    assert_int_equal(send_to(udp, packets[2].address), UDP_CONGESTED);
    close(plain);
    udp_close(udp);
}

static void icmp_errors_disturb_nothing(void **state)
{
    (void)state;
    struct udp *udp = open_on(KERNELS[0]);
    int late = plain_open("127.0.0.1", 0);
    const int port = plain_port(late);
    close(late);
    for (int i = 0; i < 10; i++)
        assert_int_equal(send_to(udp, plain_address("127.0.0.1", port)), 0);
    const double start = clock_seconds();
    udp_wait(udp, 0.02);
    assert_true(clock_seconds() - start > 0.019);

    late = plain_open("127.0.0.1", port);
    assert_int_equal(send_to(udp, plain_address("127.0.0.1", port)), 0);
    assert_int_equal(plain_expect(late)->size, 4);
    close(late);
    udp_close(udp);
}

static void a_socket_that_keeps_failing_causes_no_busy_loop(void **state)
{
    (void)state;
    struct udp *udp = open_on((struct kernel){.is_broken = true});
    assert_int_equal(send_to(udp, plain_address("127.0.0.1", udp_port(udp))), 0);
    const double start = clock_seconds();
    for (int i = 0; i < 20; i++) {
        udp_wait(udp, 1);
        assert_false(udp_receive(udp));
    }
    assert_true(clock_seconds() - start > 0.019);
    assert_int_equal(udp_take_receive_error(udp), ENOMEM);
    kernel.is_broken = false;
    assert_int_equal(expect_arrival(udp).packet.size, 4);
    udp_close(udp);
}

static void a_full_receive_buffer_is_told(void **state)
{
    (void)state;
    if (!USE_LINUX_CALLS) skip();
    struct udp *udp = open_on(KERNELS[0]);
    const int plain = plain_open("127.0.0.1", 0);
    for (int i = 0; i < 300; i++) plain_send(plain, "127.0.0.1", udp_port(udp), noise, 60000);
    do udp_wait(udp, 0);
    while (udp_receive(udp));
    for (int i = 0; i < 2; i++) { /* the next packet brings the news */
        plain_send(plain, "127.0.0.1", udp_port(udp), noise, 4);
        expect_arrival(udp);
        assert_int_equal(udp_take_receive_error(udp), i ? 0 : UDP_OVERFLOWED);
    }
    close(plain);
    udp_close(udp);
}

static void descriptors_neither_block_nor_reach_children(void **state)
{
    (void)state;
    bool was_open[64];
    for (int i = 0; i < 64; i++) was_open[i] = fcntl(i, F_GETFD) >= 0;
    struct udp *udp = open_on(KERNELS[0]);
    int count = 0;
    for (int i = 0; i < 64; i++) {
        if (was_open[i] || fcntl(i, F_GETFD) < 0) continue;
        assert_true(fcntl(i, F_GETFD) & FD_CLOEXEC);
        assert_true(fcntl(i, F_GETFL) & O_NONBLOCK);
        count++;
    }
    assert_in_range(count, 2, 4);
    udp_close(udp);
}

static void many_wake_ups_end_one_wait(void **state)
{
    (void)state;
    struct udp *udp = open_on(KERNELS[0]);
    for (int i = 0; i < 100000; i++) udp_wake(udp);
    udp_wait(udp, INFINITY);
    const double start = clock_seconds();
    udp_wait(udp, 0.02);
    assert_true(clock_seconds() - start > 0.019);
    udp_close(udp);
}

static void packets_beyond_the_mtu_arrive_whole(void **state)
{
    (void)state;
    lab_build("11");
    const int plain = plain_open("10.1.0.2", 9000);
    lab_enter(1);
    struct udp *udp = open_on(KERNELS[0]);
    for (size_t size = MAX_PACKET_BYTES; size >= 1024; size /= 2) {
        struct packet packets[4];
        for (size_t i = 0; i < 4; i++)
            packets[i] = (struct packet){plain_address("10.1.0.2", 9000), size, noise + i * size};
        kernel.send_calls = 0;
        send_batch(udp, packets, 4);
        for (int i = 0; i < 4; i++) {
            const struct datagram *got = plain_expect(plain);
            assert_int_equal(got->size, size);
            assert_memory_equal(got->bytes, packets[i].bytes, size);
        }
    }
    assert_int_equal(kernel.send_calls, USE_LINUX_CALLS ? 1 : 4); /* what fits is still a train */
    close(plain);
    udp_close(udp);
}

int main(void)
{
    unsigned seed = 1;
    for (size_t i = 0; i < sizeof noise; i++) noise[i] = (uint8_t)(rand_r(&seed) >> 8);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_sends_the_same_datagrams),
        cmocka_unit_test(every_kernel_receives_the_same_datagrams),
        cmocka_unit_test(a_wide_block_for_two_sinks_takes_one_call),
        cmocka_unit_test(answers_leave_from_the_address_that_was_written_to),
        cmocka_unit_test(a_port_in_use_on_either_family_is_refused),
        cmocka_unit_test(one_bad_address_holds_up_no_other),
        cmocka_unit_test(icmp_errors_disturb_nothing),
        cmocka_unit_test(a_socket_that_keeps_failing_causes_no_busy_loop),
        cmocka_unit_test(a_full_receive_buffer_is_told),
        cmocka_unit_test(descriptors_neither_block_nor_reach_children),
        cmocka_unit_test(many_wake_ups_end_one_wait),
        cmocka_unit_test(packets_beyond_the_mtu_arrive_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
