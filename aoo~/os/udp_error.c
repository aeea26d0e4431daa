#include "os/platform.h"

#include "os/udp.h"

#include "os/error.h"

#include <errno.h>

const char *udp_error_text(int error)
{
    switch (error) {
    case UDP_CONGESTED: return "the send buffer keeps filling up";
    case UDP_OVERFLOWED: return "the receive buffer keeps filling up";
    case UDP_HOST_ABSENT: return "no machine answers at that address, or at its router's";
    default: return error_text(error);
    }
}

const char *udp_error_advice(int error)
{
    switch (error) {
#ifdef __linux__
    case UDP_CONGESTED: return "send less, use a faster link, or raise net.core.wmem_max";
    case UDP_OVERFLOWED: return "raise net.core.rmem_max, or lighten the machine's load";
#else
    case UDP_CONGESTED: return "send less, or use a faster link";
    case UDP_OVERFLOWED: return "lighten the machine's load";
#endif
    case UDP_HOST_ABSENT: return "check the address, and that machine's power and cable";
    case EACCES:
    case EPERM: return "check the firewall";
    case EAFNOSUPPORT: return "use an IPv4 address";
    case EMSGSIZE: return "lower 'packetsize'";
    case ENETUNREACH: return "check the address and the cable; multicast may need 'interface'";
    default: return "check the address, the cable and the network settings";
    }
}

bool udp_error_is_port_taken(int error)
{
    return error == EADDRINUSE;
}

bool udp_error_is_shortage(int error)
{
    return error == ENOBUFS || error == ENOMEM || error == EMFILE || error == ENFILE;
}
