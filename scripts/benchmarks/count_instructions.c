/* A QEMU plugin that counts the instructions of each of the guest's threads.
 *
 * Whenever a thread calls sched_yield, its count so far goes into the first eight bytes of the
 * file that COUNT_FILE names. Debian ships no qemu-plugin.h, so the four functions used are
 * declared here, as QEMU 7.2 has them. */
#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

enum { SCHED_YIELD = 124 }; /* on aarch64 */

typedef uint64_t Id;
typedef struct Block Block;
typedef void OnCall(Id, unsigned, int64_t, int64_t);
size_t qemu_plugin_tb_n_insns(const Block *);
void qemu_plugin_register_vcpu_tb_trans_cb(Id, void (*)(Id, Block *));
void qemu_plugin_register_vcpu_tb_exec_cb(Block *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_syscall_ret_cb(Id, OnCall *);

int qemu_plugin_version = 1;
static _Thread_local uint64_t count;
static int file;

static void on_run(unsigned cpu, void *length)
{
    count += (uintptr_t)length;
}

static void on_translation(Id id, Block *block)
{
    qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void on_call(Id id, unsigned cpu, int64_t number, int64_t result)
{
    if (number == SCHED_YIELD && pwrite(file, &count, sizeof count, 0) != sizeof count)
        abort();
}

int qemu_plugin_install(Id id, const void *info, int argc, char **argv)
{
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
    qemu_plugin_register_vcpu_syscall_ret_cb(id, on_call);
    const char *path = getenv("COUNT_FILE");
    return !path || (file = open(path, O_WRONLY | O_CREAT, 0600)) < 0;
}
