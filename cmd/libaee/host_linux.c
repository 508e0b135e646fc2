/* Keeps the Go runtime from taking the host's signals, or changing its limits.
 *
 * The kernel gives a process's signal to any thread that does not block it. A
 * host that takes SIGTERM through signalfd or sigwait blocks it in main, but the
 * Go runtime has started its threads by then, and the signal would kill the
 * process through one of them. They inherit the mask of the thread that loads the
 * library, so that thread blocks everything while the runtime starts. */
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/resource.h>

/* The runtime also unblocks a few signals on every thread that runs Go, the
 * host's own included. It has no setting for that but this table, which build.sh
 * checks against the runtime's source and makes reachable. */
extern struct go_signal {
    int32_t flags;
    const char *name;
    intptr_t name_len;
} go_signals[] __asm__("runtime.sigtable") __attribute__((weak));

static void treat_like_sigusr1(int number) {
    if (go_signals) go_signals[number].flags = go_signals[SIGUSR1].flags;
}

static sigset_t hosts_mask;
static struct rlimit hosts_file_limit;

__attribute__((constructor(101))) static void before_the_runtime(void) {
    treat_like_sigusr1(SIGCHLD);
    treat_like_sigusr1(SIGPROF);
    treat_like_sigusr1(SIGSTKFLT);
    treat_like_sigusr1(34); /* glibc's SIGRTMIN */
    getrlimit(RLIMIT_NOFILE, &hosts_file_limit);
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &hosts_mask);
}

__attribute__((constructor)) static void after_the_runtime(void) { pthread_sigmask(SIG_SETMASK, &hosts_mask, NULL); }

/* As it starts, the runtime raises the limit on open files to one below the hard
 * limit, which is unsafe for a host that uses select. */
void bridge_restore_file_limit(void) {
    struct rlimit now;
    if (!getrlimit(RLIMIT_NOFILE, &now) && now.rlim_max == hosts_file_limit.rlim_max && now.rlim_cur == now.rlim_max - 1)
        setrlimit(RLIMIT_NOFILE, &hosts_file_limit);
}
