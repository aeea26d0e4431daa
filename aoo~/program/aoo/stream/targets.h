/* The far ends that the command line names: sinks to send to, or sources to invite. An address is
 * one far end for good. An announced name or a peer stands for whoever has it at the moment, so
 * this follows them as they come, go and move. For the main thread. */
#pragma once

#include "program/aoo/address_word.h"
#include "program/aoo/flags.h"

enum { MAX_EXTRA_PATHS = 3, MAX_MATCHES = 256 };

enum target_kind {
    TARGET_ADDRESS, /* host:port[/id][+host:port]... */
    TARGET_RTP,     /* rtp://host:port */
    TARGET_PEER,    /* user@group[/id], or @group[/id] for all its peers */
    TARGET_NAME
};

struct named_target {
    const char *word;
    enum target_kind kind;
    struct address_word address;
    struct address_word paths[MAX_EXTRA_PATHS];
    int path_count;
};

struct target_match {
    const struct named_target *target;
    struct address_word address;
};

/* Begins as all zeros. */
struct target_list {
    aoot_object *object;
    bool is_source;
    int count, match_count;
    struct named_target targets[MAX_LISTED_WORDS];
    struct target_match matches[MAX_MATCHES];
};

/* `group` is the one that is joined, or NULL. A failure is reported, and is a misuse. */
bool target_list_parse(struct target_list *list, const struct word_list *words, const char *group);

/* A source is given its sinks, now and as they are found. For a sink this only keeps the matches.
 * Reports any failure. */
bool target_list_begin(struct target_list *list, aoot_object *object, bool is_source);

/* Takes the events of the object, and of its client. */
void target_list_handle(struct target_list *list, const aoot_event *event);

/* The first that stands for nobody at the moment, or NULL. */
const struct named_target *target_list_missing(const struct target_list *list);

bool target_list_has(const struct target_list *list, enum target_kind kind);
