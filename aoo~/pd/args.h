/* A cursor over the arguments of a message. The first mistake is reported, with the message's
 * usage; from then on the readers are silent and return harmless values. So a method reads all
 * that it needs, and acts only if args_end() agrees. `what` names a value for the user. */
#pragma once

#include "pd/post_error.h"

#include <stdbool.h>

struct method;

struct args {
    const t_object *owner;
    const char *selector; /* NULL for creation arguments */
    const char *usage;
    const t_atom *atoms;
    int count; /* that are left */
    bool has_failed;

    const struct method *method; /* that runs */

    /* For a message that waits for a name lookup; see pd/streaming/held_messages.h. */
    bool was_held;
    bool must_wait;
    t_symbol *awaited_host;
};

struct args args_of_message(const t_object *owner, const char *selector, const char *usage,
                            int count, const t_atom *atoms);
struct args args_of_creation(const t_object *owner, const char *usage, int count,
                             const t_atom *atoms);

/* Whether there is more to read. */
bool args_remain(const struct args *args);

/* The next argument, without taking it; NULL or NaN unless it is of that type. */
const char *args_peek_word(const struct args *args);
double args_peek_number(const struct args *args);

/* Takes the next argument if it is this word. */
bool args_accept(struct args *args, const char *word);

double args_number(struct args *args, const char *what, double least, double most);
double args_finite(struct args *args, const char *what);
double args_wide_whole(struct args *args, const char *what, double least, double most);
int args_whole(struct args *args, const char *what, int least, int most);
t_symbol *args_symbol(struct args *args, const char *what);

/* The last argument. One that is out of range is reported, and the nearest value used. */
double args_clipped(struct args *args, double least, double most, bool is_whole);

/* Adds all remaining arguments to `text`, with spaces between. For numbers among them, see
 * number_text.h. */
void args_words(struct args *args, const char *what, char text[MAXPDSTRING]);
void args_secret_words(struct args *args, const char *what, char text[MAXPDSTRING]);

/* Reads the arguments of `key` into `text`, and returns what aoot_set_key() is to be given: NULL
 * for none, and "" after a mistake, so that an object that was meant to have a key stays silent. */
const char *args_passphrase(struct args *args, char text[MAXPDSTRING]);

/* As everywhere in Pd, any number but 0 is true. */
bool args_flag(struct args *args, const char *what);

/* The index of the next argument among `words`, which end with NULL. */
int args_choice(struct args *args, const char *what, const char *const words[]);

/* Whether all was read, all was well, and the message need not wait. */
bool args_end(struct args *args);

/* Reports that the next argument is not what it must be, and takes it. */
void args_reject(struct args *args, const char *what, const char *expected);

/* Reports another kind of mistake in the arguments. */
void args_fail_with_usage(struct args *args, const char *mistake);

/* Reports why a well-formed message cannot be carried out. */
void args_fail(struct args *args, const char *format, ...) ATTRIBUTE_FORMAT_PRINTF(2, 3);

/* Forgets a mistake, so that the next is reported too. Returns whether there was one. */
bool args_recover(struct args *args);
