/* One row in an object's table of methods, and the rows that only set a field. */
#pragma once

#include "pd/args.h"

#include <stddef.h>

enum method_trait {
    METHOD_PLAIN,
    METHOD_MAKES_CONTACT, /* its host is looked up afresh if the address is old and not in use */
    METHOD_ENDS_CONTACT,  /* it sends to its host, which need not be known */
    METHOD_KEEPS_TURN,    /* it waits for all messages that wait for a lookup */
    METHOD_UNLISTED,      /* there for patches written for AOO 2.0, and not offered */
};

/* A table ends with a row that has no name. */
struct method {
    const char *name;
    const char *usage;

    /* Must not use the outlet: what it passes to object_answer() is sent when it has returned. */
    void (*run)(void *self, struct args *args);
    enum method_trait trait;

    /* For the functions below: the offset of a field in the object, and its range. */
    size_t field;
    int least, most;
};

enum { MAX_INTERVAL_MS = 3600000 };

/* Each sets a field, of the type in the comment, and has the object pass its settings on. */
void method_set_flag(void *self, struct args *args);       /* bool */
void method_set_number(void *self, struct args *args);     /* double */
void method_set_whole(void *self, struct args *args);      /* int */
void method_clip_number(void *self, struct args *args);    /* double */
void method_clip_whole(void *self, struct args *args);     /* int */
void method_set_resampling(void *self, struct args *args); /* enum resample_method */

/* NULL if the table has no such row. */
const struct method *method_find(const struct method *table, const char *name);
void method_add_names(char sentence[MAXPDSTRING], const struct method *table);

/* The rows that are the same for aoo_send~ and aoo_receive~. */
extern const struct method SHARED_METHODS[];

/* The rows for the fields that the `settings` of both have. */
// clang-format off
#define SHARED_SETTINGS(type, least_packet_bytes) \
    {"packetsize", "<bytes>", method_clip_whole, \
     SETTING(type, packet_bytes, least_packet_bytes, MAX_PACKET_BYTES)}, \
    {"ping", "<ms>", method_set_number, SETTING(type, ping_ms, 0, MAX_INTERVAL_MS)}, \
    {"resample_method", "hold|linear|cubic|sinc", method_set_resampling, \
     SETTING(type, resample_method, 0, 0)}, \
    {"dynamic_resampling", "0|1", method_set_flag, SETTING(type, dynamic_resampling, 0, 1)}, \
    {"dll_bandwidth", "<Hz>", method_clip_number, SETTING(type, dll_bandwidth_hz, 0, 1)}, \
    {"dll_bandwith", "<Hz>", method_clip_number, METHOD_UNLISTED, \
     SETTING(type, dll_bandwidth_hz, 0, 1)}

#define SETTING(type, name, low, high) \
    .field = offsetof(type, settings.name), .least = (low), .most = (high)
// clang-format on
