/* The table of the `aoo` dialect's verbs, which are the last part of an OSC address. parse.c and
 * write.c share it. Constant; any thread. */
#pragma once

#include "wire/message.h"

#define AOO_PREFIX "/AoO/"

enum { AOO_PREFIX_LENGTH = sizeof AOO_PREFIX - 1, AOO_VERB_BYTES = sizeof "uninvite" };

/* In the flags of `feedback`. */
enum { AOO_WIDTH_FIRST_FLAG = 1 };

/* In a repair's list of block sizes. */
#define AOO_LAYERED_FLAG 0x80000000U

struct aoo_verb {
    char name[AOO_VERB_BYTES];
    bool is_original; /* one of the 2020 draft's five, which never gain arguments */
    bool has_salt;    /* as its second argument, after the sender's id */
    const char *tags; /* without a list or optional arguments at the end */
    enum message_kind kind;
    enum resend_kind resend_kind;
    bool is_layered;
};

/* Both return NULL if there is none. */
const struct aoo_verb *aoo_verb_named(const char *name);
const struct aoo_verb *aoo_verb_for(const struct message *message);
