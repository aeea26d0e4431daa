#include "node/rtp/sap_port.h"

#include "base/address_text.h"
#include "node/multicast.h"
#include "node/problem.h"
#include "node/socket_failures.h"
#include "os/error.h"

#include <stdlib.h>

/* The interval doubles from the first to the second. That is far more often than RFC 2974 allows
 * for a global session, but usual on a LAN, where a listener that returns should not wait long. */
static const double FIRST_INTERVAL_SECONDS = 0.5, INTERVAL_SECONDS = 2;

/* Bounds the parsing in one poll, since the host's thread may also compute audio. */
enum { MAX_POLL_BYTES = 16384 };

/* One failed announcement is not reported, but two in a row are. */
enum { LASTING_FAILURES = 2 };

struct sap_socket {
    struct udp *udp;
    struct multicast *multicast;
};

struct sap_announcer {
    struct sap_socket socket;
    int count;
    struct address to[2];
    struct sap_packet packet;
    struct text_buffer sdp;
    double due, interval_seconds;
    int failure_count; /* of announcements in a row */
};

struct sap_listener {
    struct sap_socket socket;
};

struct address sap_local_address_for(const struct address *to, const char *interface)
{
    struct address own = {0};
    text_address(text_of(address_is_ipv4(to) ? "127.0.0.1" : "::1"), &own);
    struct interfaces *interfaces = address_is_loopback(to) ? NULL : interfaces_scan();
    const struct interface *chosen =
        interfaces && interface ? interfaces_find(interfaces, interface) : NULL;
    int best = 0;
    for (int i = 0; interfaces && i < interfaces->count; i++) {
        const struct interface *item = &interfaces->items[i];
        if (item->is_loopback || address_is_ipv4(&item->address) != address_is_ipv4(to)) continue;
        const bool is_on_route =
            to->is_group ? chosen && chosen->index == item->index : interface_reaches(item, to);
        /* In rising weight: it is not link-local, it has a carrier, it leads to `to`. */
        const int score = 1 + !item->address.scope + 2 * item->has_carrier + 4 * is_on_route;
        if (score > best) own = item->address;
        best = max_int(best, score);
    }
    free(interfaces);
    return own;
}

/* Call close_socket() even if this fails. */
static bool open_socket(struct sap_socket *socket, int port, const char *interface,
                        struct problem *problem)
{
    const int error = udp_open(port, port ? UDP_SHARED : UDP_EXCLUSIVE, &socket->udp);
    if (error)
        return problem_set(problem, "cannot open UDP port %d for SAP: %s", port, error_text(error));
    socket->multicast = multicast_create(socket->udp);
    if (!socket->multicast) return problem_set(problem, "out of memory");
    return !interface || multicast_set_interface(socket->multicast, interface, problem);
}

static void close_socket(struct sap_socket *socket)
{
    multicast_destroy(socket->multicast);
    udp_close(socket->udp);
}

struct sap_announcer *sap_announcer_open(const struct sdp_offer *offer, const char *interface,
                                         struct problem *problem)
{
    struct sap_announcer *announcer = calloc(1, sizeof *announcer);
    if (!announcer || !open_socket(&announcer->socket, 0, interface, problem) ||
        !multicast_set_ttl(announcer->socket.multicast, offer->ttl, problem)) {
        if (announcer) close_socket(&announcer->socket);
        if (!announcer) problem_set(problem, "out of memory");
        free(announcer);
        return NULL;
    }
    sdp_write(offer, &announcer->sdp);
    announcer->to[announcer->count++] = sap_address_for(&offer->to);
    if (sap_is_desktop_group(&offer->to)) {
        announcer->to[announcer->count] = offer->to;
        announcer->to[announcer->count++].port = SAP_PORT;
    }
    if (sap_is_desktop_group(&offer->to) || !offer->to.is_group)
        sap_drop_carriage_returns(&announcer->sdp);
    announcer->packet =
        (struct sap_packet){.hash = (uint16_t)(1 + (offer->id + offer->version) % UINT16_MAX),
                            .origin = offer->origin,
                            .sdp = text_of(announcer->sdp.text)};
    announcer->interval_seconds = FIRST_INTERVAL_SECONDS;
    return announcer;
}

static bool send_announcement(const struct sap_announcer *announcer, struct problem *problem)
{
    uint8_t bytes[MAX_SAP_BYTES];
    const size_t size = sap_write(&announcer->packet, bytes);
    bool is_sent = true;
    for (int i = 0; i < announcer->count; i++) {
        struct packet packet = {announcer->to[i], size, bytes};
        if (packet.address.scope)
            packet.address.scope =
                multicast_current_scope(announcer->socket.multicast, packet.address.scope);
        int error = 0;
        udp_send(announcer->socket.udp, &packet, 1, &error);
        if (error) socket_failure_describe(problem, &announcer->to[i], error);
        is_sent &= !error;
    }
    return is_sent;
}

void sap_announcer_close(struct sap_announcer *announcer)
{
    if (!announcer) return;
    announcer->packet.is_deletion = true;
    send_announcement(announcer, &(struct problem){""});
    close_socket(&announcer->socket);
    free(announcer);
}

bool sap_announcer_poll(struct sap_announcer *announcer, struct problem *problem)
{
    const double now = node_seconds();
    if (now < announcer->due) return true;
    announcer->failure_count =
        send_announcement(announcer, problem) ? 0 : announcer->failure_count + 1;
    announcer->due = now + announcer->interval_seconds;
    announcer->interval_seconds = lesser(2 * announcer->interval_seconds, INTERVAL_SECONDS);
    return announcer->failure_count != LASTING_FAILURES;
}

/* RFC 2974's groups for the usual scopes, and that of PipeWire and PulseAudio. */
static bool join_groups(struct multicast *multicast, struct problem *problem)
{
    static const char *const GROUPS[] = {"239.255.255.255", "239.195.255.255", "224.2.127.254",
                                         "224.0.0.56",      "ff02::2:7ffe",    "ff05::2:7ffe",
                                         "ff08::2:7ffe",    "ff0e::2:7ffe"};
    bool has_joined = false;
    for (int i = COUNT_OF(GROUPS) - 1; i >= 0; i--) {
        struct address group;
        if (text_address(text_of(GROUPS[i]), &group))
            has_joined |= multicast_join(multicast, &group, problem);
    }
    return has_joined;
}

struct sap_listener *sap_listener_open(const char *interface, struct problem *problem)
{
    struct sap_listener *listener = calloc(1, sizeof *listener);
    if (listener && open_socket(&listener->socket, SAP_PORT, interface, problem) &&
        join_groups(listener->socket.multicast, problem))
        return listener;
    if (!listener) problem_set(problem, "out of memory");
    sap_listener_close(listener);
    return NULL;
}

void sap_listener_close(struct sap_listener *listener)
{
    if (listener) close_socket(&listener->socket);
    free(listener);
}

void sap_listener_poll(struct sap_listener *listener, const struct access_filter *access_filter,
                       struct sap_directory *directory)
{
    struct udp *udp = listener->socket.udp;
    const double now = node_seconds();
    sap_directory_expire(directory, now);
    udp_wait(udp, 0);
    if (!udp_receive(udp)) return;

    size_t taken_bytes = 0;
    for (struct udp_arrival arrival; udp_next(udp, &arrival);) {
        const struct packet *packet = &arrival.packet;
        if (taken_bytes > MAX_POLL_BYTES || !access_filter_admits(access_filter, &packet->address))
            continue;
        sap_directory_take(directory, &packet->address, packet->bytes, packet->size, now);
        taken_bytes += packet->size + PACKET_COST_BYTES;
    }
}
