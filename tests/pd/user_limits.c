/* Preloaded into each Pd on a Lan, so that it gets the socket buffers of an ordinary user on a
 * stock Linux, whoever runs the tests. RMEM_MAX and WMEM_MAX in the environment set other limits.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { STOCK_LIMIT_BYTES = 212992 };

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int setsockopt(int descriptor, int level, int option, const void *value, socklen_t size)
{
    __typeof__(setsockopt) *real = dlsym(RTLD_NEXT, "setsockopt");
    if (level == SOL_SOCKET && (option == SO_RCVBUFFORCE || option == SO_SNDBUFFORCE)) {
        errno = EPERM;
        return -1;
    }
    if (level != SOL_SOCKET || (option != SO_RCVBUF && option != SO_SNDBUF))
        return real(descriptor, level, option, value, size);
    const char *setting = getenv(option == SO_RCVBUF ? "RMEM_MAX" : "WMEM_MAX");
    const int limit = setting ? (int)strtol(setting, NULL, 10) : STOCK_LIMIT_BYTES;
    return real(descriptor, level, option, *(const int *)value > limit ? &limit : value, size);
}
