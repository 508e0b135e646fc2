// A plug-in for qemu-user 7.2 that counts each thread's guest instructions. A system
// call whose first argument is MAGIC has the count written to the file descriptor in
// its second.
#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#define MAGIC 0x1c0ffee

// Debian ships no qemu-plugin.h, so the few functions used are declared here.
size_t qemu_plugin_tb_n_insns(void *block);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void *callback);
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, void *callback, int flags, void *data);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t id, void *callback);

int qemu_plugin_version = 1;

static __thread uint64_t count;

static void executed(unsigned cpu, void *length) { count += (uintptr_t)length; }

static void translated(uint64_t id, void *block) {
	qemu_plugin_register_vcpu_tb_exec_cb(block, executed, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void called(uint64_t id, unsigned cpu, int64_t number, uint64_t first, uint64_t second) {
	if (first == MAGIC && write(second, &count, sizeof count) < 0)
		_exit(1);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
	qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
	qemu_plugin_register_vcpu_syscall_cb(id, called);
	return 0;
}
