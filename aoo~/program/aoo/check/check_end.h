/* What both ends of a check have: a source and a sink on one port, so that the way back passes a
 * NAT. An end sends its load and its messages to one peer, and traces that peer's load. For the
 * main thread. */
#pragma once

#include "program/aoo/check/load_generator.h"
#include "program/aoo/check/signalling.h"
#include "program/aoo/network_flags.h"

/* Beyond those of report.h. */
enum { STATUS_NO_ANSWER = 3, STATUS_OTHER_KEY, STATUS_ONE_WAY, STATUS_TOO_NARROW };

typedef void signalling_handler(void *user, const aoot_endpoint *from,
                                const struct signalling_message *message);

struct check_end {
    aoot_object *source, *sink, *knock;
    signalling_handler *handle;
    void *user;

    struct address_word peer; /* port 0 for none */
    double heard_at;          /* when the peer's stream or pings last came */
    int acknowledgements, knock_acknowledgements;
    double least_trip_ms; /* INFINITY until it is known */
    int packet_bytes;     /* as for a sent_summary */

    struct address_word turned_away; /* the last one that --allow has kept out */
    double status_at;
    bool awaits_status;

    /* Of the present round. */
    struct load_generator generator;
    struct check_load incoming;
    struct packet_trace trace;
    bool seeks_mtu, is_tracing, lacks_memory;
    double seconds, early_trip_ms, late_trip_ms; /* the least in its first and last quarter */
    int received_packets;
};

/* `flags->id` does not count. Reports any failure, and then returns NULL. */
struct check_end *check_end_create(const struct network_flags *flags, bool is_listener);
void check_end_destroy(struct check_end *end);

/* Sends the load for 20 ms, and takes the events. False when the program is to stop, as
 * loop_wait(). */
bool check_end_step(struct check_end *end);

/* It is repeated for a second, or until it is acknowledged or the next one is sent. */
void check_end_send(struct check_end *end, const aoot_endpoint *to,
                    const struct signalling_message *message);

/* From now on the peer is pinged, and gets the load. It has to be on the source's list. */
void check_end_trust_peer(struct check_end *end);
void check_end_drop_peer(struct check_end *end);

/* A round: first expect the peer's load, then send ours. The loads of round 0 are fixed. */
struct check_round check_end_first_round(double trip_seconds);
void check_end_expect(struct check_end *end, const struct check_load *load, double seconds);
aoot_result check_end_start(struct check_end *end, int round, const struct check_load *load);
struct sent_summary check_end_stop(struct check_end *end);

/* Ends the trace. The findings have no packets if none has come. These two report a lack of memory,
 * and then return false. */
bool check_end_analyse(struct check_end *end, const struct sent_summary *peers,
                       struct path_findings *findings);
bool check_end_advise(const struct check_end *end, const struct advice_conditions *conditions,
                      struct direction_result *result);
