#include "wire/aoo/verbs.h"

#include <string.h>

/* Searched in order, so `data` comes first. */
static const struct aoo_verb verbs[] = {
    {"data", .kind = MESSAGE_DATA, .tags = "iiidiiiib", .has_salt = true, .is_original = true},
    {"format", .kind = MESSAGE_FORMAT, .tags = "iiiiisb", .has_salt = true, .is_original = true},
    {"resend", .kind = MESSAGE_RESEND, .tags = "ii", .has_salt = true, .is_original = true},
    {"request", .kind = MESSAGE_REQUEST, .tags = "i", .is_original = true},
    {"ping", .kind = MESSAGE_ALIVE, .tags = "i", .is_original = true},

    {"cue", .kind = MESSAGE_CUE, .tags = "iiidiiiiib", .has_salt = true},
    {"layers", .kind = MESSAGE_DATA, .tags = "iiidiiiib", .has_salt = true, .is_layered = true},
    {"repair", .kind = MESSAGE_REPAIR, .tags = "iiiiiiiibb", .has_salt = true},
    {"extent", .kind = MESSAGE_EXTENT, .tags = "iiiih", .has_salt = true},
    {"verdict", .kind = MESSAGE_VERDICT, .tags = "iii"},
    {"call", .kind = MESSAGE_SOURCE_PING, .tags = "ihd"},
    {"time", .kind = MESSAGE_SOURCE_PONG, .tags = "idddhddddd"},
    {"check", .kind = MESSAGE_CHECK, .tags = "ihdii"},

    {"recall", .kind = MESSAGE_RECALL, .tags = "ii", .has_salt = true},
    {"urge", .kind = MESSAGE_RESEND, .tags = "ii", .has_salt = true,
     .resend_kind = RESEND_BLOCKS_URGENTLY},
    {"recue", .kind = MESSAGE_RESEND, .tags = "ii", .has_salt = true, .resend_kind = RESEND_CUES},
    {"invite", .kind = MESSAGE_INVITE, .tags = "ii"},
    {"uninvite", .kind = MESSAGE_UNINVITE, .tags = "ii"},
    {"probe", .kind = MESSAGE_SINK_PING, .tags = "id"},
    {"report", .kind = MESSAGE_SINK_PONG, .tags = "iddddf"},
    {"feedback", .kind = MESSAGE_FEEDBACK, .tags = "idhdddi"},
    {"checked", .kind = MESSAGE_CHECKED, .tags = "idii"},
};

enum { VERB_COUNT = sizeof verbs / sizeof *verbs };

const struct aoo_verb *aoo_verb_named(const char *name)
{
    for (int i = 0; i < VERB_COUNT; i++)
        if (strcmp(name, verbs[i].name) == 0) return &verbs[i];
    return NULL;
}

const struct aoo_verb *aoo_verb_for(const struct message *message)
{
    for (int i = 0; i < VERB_COUNT; i++) {
        if (verbs[i].kind != message->kind) continue;
        if (message->kind == MESSAGE_DATA && verbs[i].is_layered != message->data.is_layered)
            continue;
        if (message->kind != MESSAGE_RESEND || verbs[i].resend_kind == message->resend.kind)
            return &verbs[i];
    }
    return NULL;
}
