#include "api/rtcp_socket.h"

#include "api/error.h"
#include "stream/gateway.h"

#include <string.h>

/* With the marker bit, the types from here up to the dynamic ones read as RTCP (RFC 5761). */
enum { FIRST_RTCP_TYPE = 64 };

struct port_settings port_settings_of(const struct binding *binding)
{
    struct port_settings settings = {binding_port(binding), binding->access_filter.revision, ""};
    memcpy(settings.interface, binding->interface, sizeof settings.interface);
    return settings;
}

bool port_settings_match(const struct port_settings *settings, const struct binding *binding)
{
    return settings->port == binding_port(binding) &&
           settings->filter_revision == binding->access_filter.revision &&
           strcmp(settings->interface, binding->interface) == 0;
}

static bool is_current(const struct rtcp_socket *rtcp, const struct binding *binding)
{
    bool is_same =
        port_settings_match(&rtcp->settings, binding) && binding->group_count == rtcp->group_count;
    for (int i = 0; is_same && i < binding->group_count; i++)
        is_same = address_equal(&binding->groups[i], &rtcp->groups[i]);
    return is_same;
}

void rtcp_socket_follow(struct rtcp_socket *rtcp, const struct binding *binding)
{
    struct problem problem;
    if (rtcp_port_take_problem(rtcp->port, &problem))
        api_events_push_problem(binding->events, "RTCP: %s", problem.text);
    if (is_current(rtcp, binding)) return;

    const int port = binding_port(binding);
    struct rtcp_port *opened =
        port ? rtcp_port_open(port, binding->group_count > 0, binding->local_endpoint,
                              &binding->access_filter, &problem)
             : NULL;
    if (opened)
        rtcp_port_join(opened, binding_interface(binding), binding->groups, binding->group_count);

    /* Whoever has left the port to the system has not asked for the next one either. */
    if (!opened && port && port == binding->port && port != rtcp->settings.port)
        api_events_push_problem(binding->events, "%s; RTP goes on, with RTCP on port %d only",
                                problem.text, port);
    rtcp_port_close(rtcp->port);
    rtcp->port = opened;
    rtcp->settings = port_settings_of(binding);
    rtcp->group_count = binding->group_count;
    memcpy(rtcp->groups, binding->groups, sizeof rtcp->groups);
}

void rtcp_socket_close(struct rtcp_socket *rtcp)
{
    rtcp_port_close(rtcp->port);
    *rtcp = (struct rtcp_socket){0};
}

void rtp_configure_adapter(struct binding *binding, const struct rtp_setting *setting)
{
    if (!gateway_configure_adapter(binding->local_endpoint, DIALECT_RTP, setting, sizeof *setting))
        api_events_push_problem(binding->events, "out of memory");
    binding_wake(binding);
}

aoot_result rtp_check_no_key(const struct binding *binding)
{
    if (!binding->access_filter.has_key) return AOOT_OK;
    return error_set(AOOT_ERROR_STATE, "RTP cannot be encrypted, and the object has a key");
}

aoot_result rtp_check_payload_type(int type)
{
    if (type == AOOT_AUTO || (type >= 0 && type < FIRST_RTCP_TYPE) ||
        (type >= RTP_FIRST_DYNAMIC_TYPE && type <= RTP_LAST_TYPE))
        return AOOT_OK;
    return error_set(AOOT_ERROR_ARGUMENT, "the payload type is %d; expected 0 to 63 or 96 to 127",
                     type);
}
