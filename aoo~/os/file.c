#include "os/platform.h"

#include "os/file.h"

#include <sys/stat.h>

enum file_kind file_kind_of(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0) return FILE_IS_MISSING;
    return S_ISREG(status.st_mode) ? FILE_IS_REGULAR : FILE_IS_OTHER;
}

bool file_is_same(const char *a, const char *b)
{
    struct stat of_a, of_b;
    return stat(a, &of_a) == 0 && stat(b, &of_b) == 0 && of_a.st_dev == of_b.st_dev &&
           of_a.st_ino == of_b.st_ino;
}
