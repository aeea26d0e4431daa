/* Windows reads a narrow path in the local code page, and has no pwrite(). */
#include "os/platform.h"

#include "os/output_file.h"

#include <direct.h>
#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/stat.h>
#include <windows.h>

enum { PATH_CHARACTERS = 2048 };

static bool widen(const char *path, wchar_t wide[PATH_CHARACTERS])
{
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, PATH_CHARACTERS) > 0;
}

int output_file_create(const char *path, int *file)
{
    wchar_t wide[PATH_CHARACTERS];
    if (!widen(path, wide)) return ENAMETOOLONG;
    *file =
        _wopen(wide, _O_RDWR | _O_CREAT | _O_EXCL | _O_BINARY | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
    return *file < 0 ? errno : 0;
}

int output_file_write(int file, int64_t offset, const void *bytes, size_t size, size_t *written)
{
    *written = 0;
    const int count =
        _lseeki64(file, offset, SEEK_SET) < 0 ? -1 : _write(file, bytes, (unsigned)size);
    if (count < 0) return errno;
    *written = (size_t)count;
    return *written < size ? ENOSPC : 0;
}

int output_file_read(int file, int64_t offset, void *bytes, size_t size)
{
    const int count =
        _lseeki64(file, offset, SEEK_SET) < 0 ? -1 : _read(file, bytes, (unsigned)size);
    return count < 0 ? errno : (size_t)count < size ? EIO : 0;
}

int output_file_resize(int file, int64_t size)
{
    return _chsize_s(file, size);
}

int output_file_close(int file)
{
    const int error = _commit(file) == 0 ? 0 : errno;
    return _close(file) == 0 || error ? error : errno;
}

int output_folder_prepare(const char *path)
{
    wchar_t wide[PATH_CHARACTERS];
    if (!widen(path, wide)) return ENAMETOOLONG;
    const DWORD attributes = GetFileAttributesW(wide);
    if (attributes == INVALID_FILE_ATTRIBUTES) return _wmkdir(wide) == 0 ? 0 : errno;
    return attributes & FILE_ATTRIBUTE_DIRECTORY ? 0 : ENOTDIR;
}

double output_folder_free_bytes(const char *path)
{
    wchar_t wide[PATH_CHARACTERS];
    ULARGE_INTEGER bytes;
    if (!widen(path, wide) || !GetDiskFreeSpaceExW(wide, &bytes, NULL, NULL)) return INFINITY;
    return (double)bytes.QuadPart;
}
