/* The least that the streams of cost_bench.py can cost: a bare loop that moves the same packets
 * through the same sockets, on the real clock, less the same loop sending nothing. */
#include "node/lookup.h"
#include "os/clock.h"
#include "os/thread.h"
#include "os/udp.h"

#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

static const double SECONDS = 3;
enum { FRAGMENT_BYTES = 1320, HEADER_BYTES = 64 };

struct reader {
    struct udp *udp;
    atomic_bool is_done;
    size_t bytes;
};

static void read_all(void *argument)
{
    struct reader *reader = argument;
    while (!atomic_load(&reader->is_done)) {
        udp_wait(reader->udp, 0.1);
        while (udp_receive(reader->udp))
            for (struct udp_arrival arrival; udp_next(reader->udp, &arrival);)
                reader->bytes += arrival.packet.size;
    }
}

static int cut(size_t block_bytes, const struct address *to, struct packet *packets)
{
    static uint8_t bytes[OUTBOX_PACKETS * (FRAGMENT_BYTES + HEADER_BYTES)];
    int count = 0;
    for (size_t done = 0; done < block_bytes; done += FRAGMENT_BYTES, count++) {
        const size_t size =
            block_bytes - done < FRAGMENT_BYTES ? block_bytes - done : FRAGMENT_BYTES;
        packets[count] = (struct packet){*to, HEADER_BYTES + size,
                                         bytes + (size_t)count * (FRAGMENT_BYTES + HEADER_BYTES)};
    }
    return count;
}

/* Negative if it could not be measured. */
static double cpu_percent(struct udp *sender, struct reader *reader, size_t block_bytes,
                          double block_seconds)
{
    struct address to;
    lookup_literal("127.0.0.1", &to);
    to.port = (uint16_t)udp_port(reader->udp);
    struct packet packets[OUTBOX_PACKETS];
    const int count = cut(block_bytes, &to, packets), blocks = (int)(SECONDS / block_seconds);

    struct thread *thread = NULL;
    atomic_store(&reader->is_done, false);
    reader->bytes = 0;
    if (thread_start((struct thread_config){"reader", THREAD_URGENT, read_all, reader}, &thread) !=
        0)
        return -1;
    const clock_t cpu = clock();
    const double start = clock_seconds();
    for (int block = 1, errors[OUTBOX_PACKETS]; block <= blocks; block++) {
        udp_wait(sender, start + block * block_seconds - clock_seconds());
        udp_send(sender, packets, count, errors);
    }
    const double percent = 100.0 * (double)(clock() - cpu) / CLOCKS_PER_SEC / SECONDS;
    atomic_store(&reader->is_done, true);
    thread_join(thread);
    return reader->bytes >= block_bytes * (size_t)(blocks - 10) ? percent : -1;
}

int main(void)
{
    static const struct {
        const char *name;
        int block_bytes;
        double block_seconds;
    } STREAMS[] = {{"64 channels of float", 64 * 64 * 4, 64 / 48000.0},
                   {"12 channels at 24 bit and 96 kHz", 12 * 256 * 3, 256 / 96000.0}};
    struct udp *sender = NULL;
    struct reader reader = {0};
    if (udp_open(0, UDP_EXCLUSIVE, &sender) != 0 || udp_open(0, UDP_EXCLUSIVE, &reader.udp) != 0)
        return 1;
    for (size_t i = 0; i < sizeof STREAMS / sizeof *STREAMS; i++) {
        const double busy =
            cpu_percent(sender, &reader, (size_t)STREAMS[i].block_bytes, STREAMS[i].block_seconds);
        const double idle = cpu_percent(sender, &reader, 0, STREAMS[i].block_seconds);
        if (busy < 0 || idle < 0) return 1;
        printf("the sockets alone, %-34s %5.2f %% of a core\n", STREAMS[i].name, busy - idle);
    }
    udp_close(sender);
    udp_close(reader.udp);
    return 0;
}
