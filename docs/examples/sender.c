/* Sends standard input, which is stereo at 48 kHz in raw floats, to a sink.
 *
 *     ffmpeg -i song.flac -f f32le -ar 48000 -ac 2 - | ./sender 192.168.1.20 9000 1 */
#define _POSIX_C_SOURCE 200809L
#include <aoo_tilde.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RATE_HZ = 48000, CHANNELS = 2, FRAMES = 480 };

static void check(aoot_result result)
{
    if (result >= 0) return;
    fprintf(stderr, "%s\n", aoot_error_message());
    exit(1);
}

/* What a sound card's callback and a timer would do, with the clock in place of the card. */
static void process(aoot_object *source, const float *samples, struct timespec *due)
{
    due->tv_nsec += 1000000000LL * FRAMES / RATE_HZ;
    due->tv_sec += due->tv_nsec / 1000000000;
    due->tv_nsec %= 1000000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due, NULL);
    aoot_source_process_interleaved(source, samples, FRAMES);

    aoot_poll(source);
    for (const aoot_event *event; (event = aoot_take_event(source)); aoot_event_free(event))
        if (event->type == AOOT_EVENT_PROBLEM) fprintf(stderr, "%s\n", event->text);
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: sender HOST PORT ID < raw floats\n", stderr);
        return 2;
    }
    const aoot_endpoint sink = {.host = argv[1],
                                .port = (int)strtol(argv[2], NULL, 10),
                                .id = (int)strtol(argv[3], NULL, 10)};
    aoot_object *source;
    check(aoot_source_create(&source, RATE_HZ, CHANNELS, FRAMES));
    check(aoot_source_add_sink(source, &sink, true));
    check(aoot_source_start(source, 0, NULL));

    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    float samples[FRAMES * CHANNELS] = {0};
    while (fread(samples, sizeof samples, 1, stdin) == 1) process(source, samples, &due);

    /* For half a second more, the sink can ask for packets that it has missed. */
    check(aoot_source_stop(source, 0));
    for (int i = 0; i < RATE_HZ / FRAMES / 2; i++) process(source, samples, &due);
    aoot_destroy(source);
    return 0;
}
