/* Some builds of libopus query the CPU's features at every block, which in a virtual machine is a
 * quarter of the cost of decoding. Where libopus is linked statically, the linker redirects that
 * query here, and the answer is cached. */
#include <stdatomic.h>
#include <stdbool.h>

int __real_opus_select_arch(void);
int __wrap_opus_select_arch(void);

int __wrap_opus_select_arch(void)
{
    static atomic_int arch;
    static atomic_bool is_known;
    if (!is_known) {
        arch = __real_opus_select_arch();
        is_known = true;
    }
    return arch;
}
