/* A host's endpoints, which have names, as the core's, which have addresses. For control threads,
 * inside a control call on a source or sink. A lookup lets go of the object's lock while it waits,
 * so whatever was read of the object before may have changed by then. */
#pragma once

#include "api/object.h"

enum endpoint_use {
    ENDPOINT_TO_COMPARE, /* with one that is known: any address that it has had will do */
    ENDPOINT_TO_RELEASE, /* something is sent there, though it may have gone */
    ENDPOINT_TO_CONTACT, /* a peer has to be present, and an old address is looked up anew */
};

aoot_result endpoint_from_public(aoot_object *object, const aoot_endpoint *given,
                                 enum endpoint_use use, struct endpoint *endpoint);
aoot_result endpoint_find_address(aoot_object *object, const char *host, int port,
                                  enum endpoint_use use, struct address *address);

/* AOOT_OK, or the error for a phrase with which the engine has refused something. */
aoot_result endpoint_result(const struct endpoint *endpoint, const char *refusal);
