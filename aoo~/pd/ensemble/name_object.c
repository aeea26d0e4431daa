/* [aoo_ensemble_name]: turns words into a key, or with an argument a key into text or a label.
 * It also makes the names that a rendezvous server is given. */
#include "base/numbers.h"
#include "ensemble/name_key.h"
#include "node/node.h"
#include "pd/classes.h"
#include "pd/ensemble/ensemble_object.h"
#include "pd/number_text.h"

#include <string.h>

enum { SERVER_DIGITS = 8 }; /* of a number that is a group or a password */

struct name_object {
    struct ensemble_object object;
    int label_characters; /* 0: the whole text, unchanged */
};

static t_class *name_class;

static void answer(struct name_object *self, const char *text)
{
    struct output *output = output_create("symbol", 0);
    output_add_word(output, text);
    ensemble_object_answer(&self->object, output);
}

static void encode(void *self, struct args *args)
{
    char name[MAXPDSTRING] = "", key[NAME_KEY_BYTES];
    args_words(args, "a part of the name", name);
    name_to_key(name, key);
    if (args_end(args)) answer(self, key);
}

static void decode(void *object, struct args *args)
{
    struct name_object *self = object;
    char name[NAME_KEY_BYTES];
    name_from_key(args_symbol(args, "the key")->s_name, name);
    if (self->label_characters > 0) name_make_label(name, self->label_characters);
    if (args_end(args)) answer(self, name);
}

/* One atom, which may be a number. Empty if there is none. */
static void take_text(struct args *args, const char *what, enum text_kind kind,
                      char text[MAXPDSTRING])
{
    if (!args_remain(args) || args_accept(args, ""))
        text[0] = '\0';
    else if (args_peek_word(args))
        (void)snprintf(text, MAXPDSTRING, "%s", args_symbol(args, what)->s_name);
    else
        args_number_text(args, what, kind, SERVER_DIGITS, text);
}

/* Answers `<group> <password> <host> <port> [password]`. The group becomes a key, since it begins
 * every endpoint, where Pd would take a word like `list` for a selector. */
static void spell_server(void *self, struct args *args)
{
    char name[MAXPDSTRING], group[NAME_KEY_BYTES], password[MAXPDSTRING], admission[MAXPDSTRING];
    const char *host = args_symbol(args, "the host")->s_name;
    const int port = args_whole(args, "the port", 1, UINT16_MAX);
    take_text(args, "the group", TEXT_NAME, name);
    if (!*name) args_fail(args, "the group is missing");
    name_to_key(name, group);
    take_text(args, "the group's password", TEXT_SECRET, password);
    take_text(args, "the server's password", TEXT_SECRET, admission);

    const char *words[] = {host, group, password, admission};
    for (int i = 0; i < COUNT_OF(words); i++)
        if (strlen(words[i]) > MAX_NAME_BYTES)
            args_fail(args, "a name or password is too long; expected %d bytes at most",
                      MAX_NAME_BYTES);
    if (!args_end(args)) return;

    struct output *output = output_create("list", 0);
    output_add_word(output, group);
    output_add_word(output, *password ? password : "-");
    output_add_word(output, host);
    output_add_number(output, port);
    if (*admission) output_add_word(output, admission);
    ensemble_object_answer(self, output);
}

/* A user name that is no key, and no other hall's. Pd's [random] is the same on all machines. */
static void name_hall(void *self, struct args *args)
{
    char name[sizeof "hall-12345678"];
    (void)snprintf(name, sizeof name, "hall-%08x", (unsigned)(node_random_seed() & UINT32_MAX));
    if (args_end(args)) answer(self, name);
}

static const struct method ENCODING_METHODS[] = {
    {"list", "[word ...]", .run = encode},
    {"symbol", "<name>", .run = encode},
    {"float", "<name>", .run = encode},
    {"bang", "", .run = encode},
    {"internet", "<host> <port> <group> [group password] [server password]", .run = spell_server},
    {"hall", "", .run = name_hall},
    {0},
};

static const struct method DECODING_METHODS[] = {
    {"list", "<key>", .run = decode},
    {"symbol", "<key>", .run = decode},
    {0},
};

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct name_object *self =
        ensemble_object_create(name_class, count > 0 ? DECODING_METHODS : ENCODING_METHODS, NULL);
    struct args args = args_of_creation(&self->object.pd, "[text | label <length>]", count, atoms);
    if (args_accept(&args, "label"))
        self->label_characters = args_whole(&args, "the length", 1, MAX_NAME_BYTES);
    else
        args_accept(&args, "text");
    args_end(&args);
    return self;
}

void ensemble_name_object_setup(void)
{
    name_class = ensemble_object_add_class("aoo_ensemble_name", create, sizeof(struct name_object));
}
