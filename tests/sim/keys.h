/* Gives both ends of a duo one key. */
#pragma once

#include "stream/gateway.h"
#include "support/meters.h"

static inline void share_a_key(struct duo duo)
{
    static struct seal_key key;
    if (key.session[0]++ == 0) assert_true(seal_derive_secret("open sesame", key.secret));
    assert_true(gateway_set_key(source_local_endpoint(duo.source), &key));
    key.session[0]++;
    assert_true(gateway_set_key(sink_local_endpoint(duo.sink), &key));
}
