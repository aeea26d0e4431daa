#include "pd/streaming/port_request.h"

/* 140 ms: time for a [loadbang] and a short [delay], and still prompt for a person. */
enum { POLLS_TO_PORT_ERROR = 7 };

aoot_result port_request(struct stream_object *object, int port, int32_t id)
{
    const aoot_result result = aoot_bind(object->api, port, id);
    const bool may_join = result == AOOT_ERROR_PORT_SHARED;
    object->polls_to_port_error = may_join ? POLLS_TO_PORT_ERROR : 0;
    return may_join ? AOOT_OK : result;
}

void port_request_poll(struct stream_object *object)
{
    if (object->polls_to_port_error == 0 || --object->polls_to_port_error > 0) return;
    if (stream_object_get(object, AOOT_OPTION_PORT) == 0 &&
        aoot_bind(object->api, AOOT_KEEP, AOOT_KEEP))
        post_error(&object->base.pd, "%s", aoot_error_message());
}
