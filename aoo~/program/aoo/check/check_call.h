/* The checker's side of the signalling: it reaches the listener, and waits for each answer. For the
 * main thread. Whatever returns false has reported why, unless a signal has ended it. */
#pragma once

#include "program/aoo/check/check_end.h"
#include "program/aoo/printable.h"

struct check_call {
    struct check_end *end;
    struct printed name; /* of the listener, as the user has given it */
    int status;          /* to end with, after a call has returned false */
    bool is_open;
    uint64_t token;
    double hello_seconds; /* until the first answer came, which is a round trip at least */
    struct signalling_message request, answer;
    bool has_answer;
};

/* Close it even if this fails. It must not be moved. */
bool check_call_open(struct check_call *call, const struct network_flags *flags,
                     const struct address_word *listener);
void check_call_close(struct check_call *call);

/* Leaves the answer in `call->answer`. */
bool check_call_ask(struct check_call *call, struct signalling_message request);

/* Takes events for so long. */
bool check_call_wait(struct check_call *call, double seconds);

/* Reports it, and returns false. `cause` is for --json, and the sentence follows the listener's
 * name. */
bool check_call_fail(struct check_call *call, int status, const char *cause, const char *sentence);
