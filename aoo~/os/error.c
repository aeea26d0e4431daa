#include "os/platform.h"

#include "os/error.h"

#include <errno.h>
#include <string.h>

#ifdef _WIN32
#include "os/windows/system_error.h"
#else
#define system_error_text strerror
#endif

const char *error_text(int error)
{
    switch (error) {
    case EADDRINUSE: return "another program is using it";
    case EACCES:
    case EPERM: return "the system does not permit it";
    case EAFNOSUPPORT: return "IPv6 is off on this machine";
    case EADDRNOTAVAIL: return "this machine has no address to do it from";
    case EHOSTUNREACH:
#ifdef __APPLE__
        return "no route leads there, or macOS denies it: allow this program under System "
               "Settings, Privacy & Security, Local Network";
#endif
    case ENETUNREACH: return "no route leads there";
    case ENXIO:
    case ENETDOWN:
    case ENODEV: return "no network interface is up that can do it";
    case ENOBUFS: return "a limit of the system is reached";
    default: return system_error_text(error);
    }
}
