/* A bad network between two loopback UDP ports: delay, jitter, loss, stalls and a bandwidth limit,
 * in both directions. Prints what the sender offered, and ends by itself.
 * Its settings are the fields of NetPath in stage.py, as NET_* in the environment. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { SLOTS = 4096, MAX_PACKET = 9000, FORWARD = 0, BACK = 1 };
static const double SPACING_SECONDS = 1e-4; /* between packets, as a stall drains */

static struct {
    double due;
    int size, way;
    char bytes[MAX_PACKET];
} held[SLOTS];
static int order[SLOTS]; /* slot numbers; the first `count` are in flight */

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

static struct sockaddr_in loopback(int port)
{
    return (struct sockaddr_in){AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}, {0}};
}

static int bound_socket(int port)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), size = 4 << 20;
    struct sockaddr_in address = loopback(port);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    if (bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        perror("netpath");
        exit(1);
    }
    return fd;
}

/* Two-state loss model: `loss` of all packets go missing, in runs of `burst` on average. */
static int is_lost(int *in_burst, double loss, double burst)
{
    if (burst <= 1) return drand48() < loss;
    *in_burst = drand48() < (*in_burst ? 1 - 1 / burst : loss / (burst * (1 - loss)));
    return *in_burst;
}

static double setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtod(text, NULL) : 0;
}

/* When the stall that is going on ends, or 0. */
static double stall_end(FILE *stalls, double origin)
{
    static double begins, ends;
    char line[80], *ms;
    while (stalls && now() >= ends && fgets(line, sizeof line, stalls)) {
        begins = origin + strtod(line, &ms);
        ends = begins + strtod(ms, NULL) / 1e3;
    }
    return now() >= begins && now() < ends ? ends : 0;
}

static FILE *open_stalls(void)
{
    const char *path = getenv("NET_STALLS");
    if (!path || !*path) return NULL;
    FILE *file = fopen(path, "r");
    if (!file) {
        perror(path);
        exit(1);
    }
    return file;
}

int main(void)
{
    struct pollfd from[2] = {{bound_socket((int)setting("NET_LISTEN")), POLLIN, 0},
                             {bound_socket(0), POLLIN, 0}};
    struct sockaddr_in to[2] = {loopback((int)setting("NET_TARGET")), loopback(0)};
    const double origin = now() + setting("NET_LEAD"), end = origin + setting("NET_SECONDS");
    const double delay = setting("NET_DELAY_MS") / 1e3, jitter = setting("NET_JITTER_MS") / 1e3;
    const double loss = setting("NET_LOSS"), burst = setting("NET_BURST"), mtu = setting("NET_MTU");
    const double bytes_per_second = setting("NET_KBITS") * 125,
                 max_queue = setting("NET_QUEUE_MS") / 1e3;
    const double change_at = origin + setting("NET_CHANGE_AT"),
                 outage = setting("NET_OUTAGE_SECONDS");
    const double extra_delay = setting("NET_EXTRA_DELAY_MS") / 1e3;
    const double growth = setting("NET_GROWTH_MS") / 1e3,
                 growth_seconds = setting("NET_GROWTH_SECONDS");
    FILE *stalls = open_stalls();
    srand48((long)setting("NET_SEED"));
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 60});

    int count = 0, in_burst[2] = {0, 0}, largest = 0;
    long packets = 0, bytes = 0;
    double link_free = 0, drained[2] = {0, 0};
    for (int i = 0; i < SLOTS; i++) order[i] = i;
    while (now() < end) {
        double wake = now() + 0.05;
        for (;;) {
            int first = -1;
            for (int i = 0; i < count; i++)
                if (first < 0 || held[order[i]].due < held[order[first]].due) first = i;
            if (first < 0) break;
            int slot = order[first], way = held[slot].way;
            if (held[slot].due > now()) {
                if (held[slot].due < wake) wake = held[slot].due;
                break;
            }
            sendto(from[!way].fd, held[slot].bytes, (size_t)held[slot].size, 0,
                   (struct sockaddr *)&to[way], sizeof to[way]);
            order[first] = order[--count];
            order[count] = slot;
        }
        double wait = wake - now();
        ppoll(from, 2, &(struct timespec){0, wait > 0 ? (long)(wait * 1e9) + 1 : 0}, NULL);
        for (int way = FORWARD; way <= BACK; way++)
            while (count < SLOTS) {
                struct sockaddr_in sender;
                int slot = order[count];
                int size = (int)recvfrom(from[way].fd, held[slot].bytes, MAX_PACKET, 0,
                                         (struct sockaddr *)&sender, &(socklen_t){sizeof sender});
                if (size < 0) break;
                double leaves = now();
                if (way == FORWARD) {
                    to[BACK] = sender;
                    packets++, bytes += size + 28; /* with the IP and UDP headers */
                    if (size > largest) largest = size;
                    if (bytes_per_second > 0) {
                        if (link_free > leaves + max_queue) continue;
                        leaves = link_free = (link_free > leaves ? link_free : leaves) +
                                             (size + 28) / bytes_per_second;
                    }
                }
                const double thaws = stall_end(stalls, origin);
                if (thaws > drained[way]) drained[way] = thaws;
                if (drained[way] > leaves) leaves = drained[way] += SPACING_SECONDS;
                if (size + 28 > mtu) continue;
                int changed = leaves >= change_at;
                if (is_lost(&in_burst[way], loss, burst) ||
                    (changed && leaves < change_at + outage))
                    continue;
                held[slot].due = leaves + delay + jitter * drand48() + changed * extra_delay;
                if (changed && way == FORWARD)
                    held[slot].due += growth * fmin(1, (leaves - change_at) / growth_seconds);
                held[slot].size = size, held[slot].way = way;
                count++;
            }
    }
    if (stalls) fclose(stalls);
    printf("{\"packets\": %ld, \"bytes\": %ld, \"largest\": %d}\n", packets, bytes, largest);
    return 0;
}
