/* Puts the server's refusal of a login or a join into words for the host. */
#pragma once

#include "wire/aoo2_net/control.h"

/* The `cause` of the failure event: a constant word that a patch can route on. */
static inline const char *refusal_cause(const struct control *reply)
{
    switch (reply->error) {
    case CONTROL_WRONG_PASSWORD: return "wrong_password";
    case CONTROL_NAME_IS_TAKEN: return "name_taken";
    case CONTROL_BAD_VERSION:
    case CONTROL_UNSUPPORTED_VERSION: return "wrong_version";
    default: return "refused";
    }
}

/* The server's text for the refusal, or ours if it sent none. */
static inline const char *refusal_reason(const struct control *reply)
{
    return *reply->reason ? reply->reason : control_error_text(reply->error);
}
