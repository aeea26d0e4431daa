/* Files and priorities as Pd has them, on every system. */
#include "os/platform.h"

#include "os/file.h"
#include "os/thread.h"
#include "support/check.h"

#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <unistd.h>
#endif

enum { PATH_BYTES = 1024 };

static void folders_are_told_apart(void **state)
{
    (void)state;
    assert_true(file_is_same("tests", "tests/unit/../."));
    assert_false(file_is_same("tests", "docs"));
    assert_false(file_is_same("no such folder", "no such folder"));
    assert_int_equal(file_kind_of("tests"), FILE_IS_OTHER);
    assert_int_equal(file_kind_of("no such file"), FILE_IS_MISSING);
}

static void a_path_is_utf_8(void **state)
{
    (void)state;
    char path[PATH_BYTES];
#ifdef _WIN32
    wchar_t wide[PATH_BYTES];
    GetTempPathW(PATH_BYTES / 2, wide);
    assert_int_equal(fclose(_wfopen(wcscat(wide, L"B\u00fchne \u821e.txt"), L"w")), 0);
    WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, sizeof path, NULL, NULL);
    const enum file_kind kind = file_kind_of(path);
    DeleteFileW(wide);
#else
    (void)snprintf(path, sizeof path, "/tmp/B\u00fchne \u821e XXXXXX");
    assert_int_equal(close(mkstemp(path)), 0);
    const enum file_kind kind = file_kind_of(path);
    unlink(path);
#endif
    assert_int_equal(kind, FILE_IS_REGULAR);
}

#ifdef _WIN32
static void read_priority(void *priority)
{
    *(int *)priority = GetThreadPriority(GetCurrentThread());
}

static int priority_beside(int own, enum thread_class rank)
{
    int priority = 0;
    struct thread *thread = NULL;
    SetThreadPriority(GetCurrentThread(), own);
    assert_int_equal(
        thread_start((struct thread_config){"test", rank, read_priority, &priority}, &thread), 0);
    thread_join(thread);
    SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_NORMAL);
    return priority;
}

static void no_thread_outranks_its_host(void **state)
{
    (void)state;
    assert_int_equal(priority_beside(THREAD_PRIORITY_NORMAL, THREAD_URGENT),
                     THREAD_PRIORITY_NORMAL);
    assert_int_equal(priority_beside(THREAD_PRIORITY_HIGHEST, THREAD_URGENT),
                     THREAD_PRIORITY_ABOVE_NORMAL);
    assert_int_equal(priority_beside(THREAD_PRIORITY_TIME_CRITICAL, THREAD_URGENT),
                     THREAD_PRIORITY_HIGHEST);
    assert_int_equal(priority_beside(THREAD_PRIORITY_TIME_CRITICAL, THREAD_BACKGROUND),
                     THREAD_PRIORITY_NORMAL);
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(folders_are_told_apart),
        cmocka_unit_test(a_path_is_utf_8),
#ifdef _WIN32
        cmocka_unit_test(no_thread_outranks_its_host),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
