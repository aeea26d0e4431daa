#define _FILE_OFFSET_BITS 64
#include "os/platform.h"

#include "os/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

int output_file_create(const char *path, int *file)
{
    *file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return *file < 0 ? errno : 0;
}

int output_file_write(int file, int64_t offset, const void *bytes, size_t size, size_t *written)
{
    for (*written = 0; *written < size;) {
        const ssize_t count = pwrite(file, (const char *)bytes + *written, size - *written,
                                     offset + (int64_t)*written);
        if (count > 0)
            *written += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return count == 0 ? ENOSPC : errno;
    }
    return 0;
}

int output_file_read(int file, int64_t offset, void *bytes, size_t size)
{
    const ssize_t count = pread(file, bytes, size, offset);
    return count < 0 ? errno : (size_t)count < size ? EIO : 0;
}

int output_file_resize(int file, int64_t size)
{
    return ftruncate(file, size) == 0 ? 0 : errno;
}

/* Some file systems have no fsync(). */
int output_file_close(int file)
{
    const int error = fsync(file) == 0 || errno == EINVAL || errno == ENOTSUP ? 0 : errno;
    return close(file) == 0 || error ? error : errno;
}

int output_folder_prepare(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0) return mkdir(path, 0777) == 0 ? 0 : errno;
    if (!S_ISDIR(status.st_mode)) return ENOTDIR;
    return access(path, W_OK | X_OK) == 0 ? 0 : errno;
}

double output_folder_free_bytes(const char *path)
{
    struct statvfs status;
    if (statvfs(path, &status) != 0 || status.f_blocks == 0) return INFINITY;
    return (double)status.f_bavail * (double)status.f_frsize;
}
