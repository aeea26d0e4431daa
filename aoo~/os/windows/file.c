/* Windows' stat() reads a path in the local code page, and gives every file the same number. */
#include "os/platform.h"

#include "os/file.h"

#include <wchar.h>
#include <windows.h>

enum { PATH_CHARACTERS = 2048 };

/* With no access, so that it works for folders and for files that others hold. */
static HANDLE open_for_query(const char *path)
{
    wchar_t wide[PATH_CHARACTERS];
    if (!MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, PATH_CHARACTERS))
        return INVALID_HANDLE_VALUE;
    return CreateFileW(wide, 0, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, NULL,
                       OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS, NULL);
}

enum file_kind file_kind_of(const char *path)
{
    const HANDLE file = open_for_query(path);
    if (file == INVALID_HANDLE_VALUE) return FILE_IS_MISSING;
    BY_HANDLE_FILE_INFORMATION about;
    const bool is_regular = GetFileType(file) == FILE_TYPE_DISK &&
                            GetFileInformationByHandle(file, &about) &&
                            !(about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY);
    CloseHandle(file);
    return is_regular ? FILE_IS_REGULAR : FILE_IS_OTHER;
}

/* Names are compared, since some file systems and shares have no file numbers. */
static bool find_final_name(const char *path, wchar_t name[PATH_CHARACTERS])
{
    const HANDLE file = open_for_query(path);
    if (file == INVALID_HANDLE_VALUE) return false;
    const DWORD length = GetFinalPathNameByHandleW(file, name, PATH_CHARACTERS, VOLUME_NAME_NT);
    CloseHandle(file);
    return length > 0 && length < PATH_CHARACTERS;
}

bool file_is_same(const char *a, const char *b)
{
    wchar_t of_a[PATH_CHARACTERS], of_b[PATH_CHARACTERS];
    return find_final_name(a, of_a) && find_final_name(b, of_b) && _wcsicmp(of_a, of_b) == 0;
}
