/* aoo-server: the rendezvous server, without Pd. The server has its own threads; the main thread
 * only writes the log. */
#include "base/bucket.h"
#include "os/clock.h"
#include "os/process.h"
#include "program/server/options.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* Longer lines of the log are cut. */
enum { LINE_BYTES = 1024 };

/* Anyone can cause a refusal, so their lines are limited to keep the log from filling the disk. */
enum { REFUSAL_BURST = 100, REFUSALS_PER_SECOND = 1 };

/* How often the main thread looks for events and signals. Only the log waits for it. */
static const double POLL_SECONDS = 0.05;

struct server_log {
    bool is_quiet;
    struct bucket refusals;
    unsigned long left_out;
};

/* Names come from the network, so control characters are replaced: they could steer a terminal or
 * forge a line. */
__attribute__((format(printf, 1, 2))) static void log_line(const char *format, ...)
{
    char text[LINE_BYTES], stamp[32] = "";
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    text_make_printable(text);
    const time_t now = time(NULL);
    const struct tm *parts = gmtime(&now);
    if (parts) strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", parts);
    printf("%s %s\n", stamp, text);
}

static void log_refusal(struct server_log *log, const char *host, const char *reason)
{
    if (!bucket_take(&log->refusals, clock_seconds(), REFUSALS_PER_SECOND, REFUSAL_BURST)) {
        log->left_out++;
        return;
    }
    if (log->left_out > 0) log_line("%lu refusals were not logged", log->left_out);
    log->left_out = 0;
    log_line("refused %s: %s", host, reason);
}

static void log_event(struct server_log *log, const struct rendezvous_event *event)
{
    if (event->kind == RENDEZVOUS_PROBLEM) log_line("%s", event->text);
    if (log->is_quiet) return;
    char host[HOST_TEXT_BYTES];
    address_host_text(&event->address, host);
    switch (event->kind) {
    case RENDEZVOUS_CLIENT_ADD:
        log_line("client %d logged in from %s (%d now)", event->id, host, event->client_count);
        break;
    case RENDEZVOUS_CLIENT_REMOVE:
        log_line("client %d is gone: %s (%d now)", event->id, event->text, event->client_count);
        break;
    case RENDEZVOUS_USER_JOIN:
        log_line("user '%s' joined group '%s'", event->user, event->group);
        break;
    case RENDEZVOUS_USER_LEAVE:
        log_line("user '%s' left group '%s'", event->user, event->group);
        break;
    case RENDEZVOUS_REFUSAL: log_refusal(log, host, event->text); break;
    default: break;
    }
}

static void log_until_stopped(struct server_log *log, struct rendezvous_events *events)
{
    while (!process_is_asked_to_end()) {
        struct rendezvous_event *event = rendezvous_events_take(events);
        if (event) {
            log_event(log, event);
            free(event);
        } else {
            fflush(stdout);
            clock_sleep(POLL_SECONDS);
        }
    }
}

static void fit_to_descriptors(struct server_config *config)
{
    const int room = process_allow_descriptors(config->max_clients + SERVER_SPARE_DESCRIPTORS) -
                     SERVER_SPARE_DESCRIPTORS;
    if (room >= config->max_clients) return;
    config->max_clients = max_int(room, 1);
    log_line("the limit on open files leaves room for only %d clients", config->max_clients);
}

int main(int count, char *words[])
{
    struct server_options options;
    int status = EXIT_FAILURE;
    if (!server_options_read(&options, count, words, &status)) return status;
    process_catch_signals();
    fit_to_descriptors(&options.config);

    struct problem problem;
    struct server_port *server = server_port_open(&options.config, &problem);
    if (!server) {
        fprintf(stderr, "aoo-server: %s\n", problem.text);
        return EXIT_FAILURE;
    }
    log_line("listening on TCP and UDP port %d, %s a password, relay %s",
             server_port_number(server), *options.password ? "with" : "without",
             options.config.is_relaying ? "on" : "off");
    log_until_stopped(&(struct server_log){.is_quiet = options.is_quiet},
                      server_events(server_port_server(server)));
    server_port_close(server);
    log_line("stopped");
    return EXIT_SUCCESS;
}
