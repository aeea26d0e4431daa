/* Writes what a sink plays to standard output, as stereo at 48 kHz in raw floats, until a stream
 * stops.
 *
 *     ./receiver 9000 1 | aplay -f FLOAT_LE -r 48000 -c 2 */
#define _POSIX_C_SOURCE 200809L
#include <aoo_tilde.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RATE_HZ = 48000, CHANNELS = 2, FRAMES = 480, LATENCY_MS = 100 };

static void check(aoot_result result)
{
    if (result >= 0) return;
    fprintf(stderr, "%s\n", aoot_error_message());
    exit(1);
}

/* Returns whether a stream has stopped. */
static bool take_events(aoot_object *sink)
{
    bool has_stopped = false;
    aoot_poll(sink);
    for (const aoot_event *event; (event = aoot_take_event(sink)); aoot_event_free(event)) {
        if (event->type == AOOT_EVENT_PROBLEM) fprintf(stderr, "%s\n", event->text);
        if (event->type == AOOT_EVENT_START) fprintf(stderr, "playing %s\n", event->endpoint.host);
        if (event->type == AOOT_EVENT_STOP) has_stopped = true;
    }
    return has_stopped;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: receiver PORT ID > raw floats\n", stderr);
        return 2;
    }
    aoot_object *sink;
    check(aoot_sink_create(&sink, RATE_HZ, CHANNELS, FRAMES));
    check(aoot_set(sink, AOOT_OPTION_LATENCY_MS, LATENCY_MS));
    check(aoot_bind(sink, (int)strtol(argv[1], NULL, 10), (int)strtol(argv[2], NULL, 10)));

    /* The clock takes the place of a sound card, whose callback would make the process call. */
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    float samples[FRAMES * CHANNELS];
    do {
        due.tv_nsec += 1000000000LL * FRAMES / RATE_HZ;
        due.tv_sec += due.tv_nsec / 1000000000;
        due.tv_nsec %= 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        aoot_sink_process_interleaved(sink, samples, FRAMES);
    } while (fwrite(samples, sizeof samples, 1, stdout) == 1 && !take_events(sink));
    aoot_destroy(sink);
    return ferror(stdout) ? 1 : 0;
}
