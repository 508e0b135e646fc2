/* Tests what the library must leave alone in its host.
 *
 *   ulimit -Sn 100; host TRUST STORE
 */
#define _GNU_SOURCE
#include <aee.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "check.h"

/* The kernel hands a signal to another thread only if this one blocks it, so each
 * must still be pending after the library's threads have had time to take it. */
static void test_signals(const char *trust) {
    const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGABRT, SIGUSR1, SIGALRM, SIGPIPE, SIGCHLD, SIGPROF, SIGURG, SIGRTMIN, SIGRTMIN + 1};
    enum { COUNT = sizeof numbers / sizeof *numbers };
    sigset_t mask;
    CHECK(!sigprocmask(SIG_SETMASK, NULL, &mask));
    for (int i = 0; i < COUNT; i++) {
        CHECK(!sigismember(&mask, numbers[i]));
        sigaddset(&mask, numbers[i]);
    }
    CHECK(!sigprocmask(SIG_SETMASK, &mask, NULL));
    int fd = signalfd(-1, &mask, SFD_NONBLOCK);
    CHECK(fd >= 0);

    for (int round = 0; round < 2; round++) { /* before any call, and after one */
        for (int i = 0; i < COUNT; i++) CHECK(!kill(getpid(), numbers[i]));
        nanosleep(&(struct timespec){0, 300000000}, NULL);
        struct signalfd_siginfo taken[COUNT];
        CHECK(read(fd, taken, sizeof taken) == sizeof taken);
        aee_receiver *receiver;
        OK(aee_receiver_open(&(aee_receiver_config){.trust_dir = trust}, &receiver));
        aee_receiver_close(receiver);
    }
}

static volatile sig_atomic_t handled;
static void count_signal(int number) { (void)number, handled++; }

/* A clock is read inside a call, so it can raise a signal there. */
static int handled_inside, term_is_blocked;
static int64_t raise_alarm(void *user) {
    (void)user;
    sigset_t mask;
    CHECK(!raise(SIGALRM) && !sigprocmask(SIG_SETMASK, NULL, &mask));
    handled_inside += handled;
    term_is_blocked = sigismember(&mask, SIGTERM);
    return 0;
}

/* A handler without SA_ONSTACK would overrun a stack of Go's. */
static void test_handlers(const char *trust, const char *store) {
    CHECK(signal(SIGALRM, count_signal) != SIG_ERR);
    aee_receiver *receiver;
    OK(aee_receiver_open(&(aee_receiver_config){.trust_dir = trust, .clock = {raise_alarm, NULL}}, &receiver));
    CHECK(aee_receive(receiver, (aee_bytes){0}, &(aee_message){0}) == AEE_MALFORMED);
    CHECK(handled == 1 && !handled_inside);
    aee_receiver_close(receiver);

    aee_unit *unit;
    OK(aee_unit_open(&(aee_unit_config){.trust_dir = trust, .store_dir = store, .clock = {raise_alarm, NULL}}, &unit));
    handled = 0;
    CHECK(aee_precompute(unit, 1) == AEE_ERR_CLOCK);
    CHECK(handled == 1 && !handled_inside && !term_is_blocked); /* a long call can still be ended */
    aee_unit_close(unit);
    CHECK(signal(SIGALRM, SIG_DFL) != SIG_ERR);
}

static void test_fork(const char *trust, aee_receiver *parents) {
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        aee_receiver *receiver;
        CHECK(aee_receiver_open(&(aee_receiver_config){.trust_dir = trust}, &receiver) == AEE_ERR_FORKED);
        CHECK(aee_receive(parents, (aee_bytes){0}, &(aee_message){0}) == AEE_ERR_FORKED && strstr(aee_last_error(), "forked"));
        CHECK(aee_kind_of((aee_bytes){(const uint8_t *)"\1", 1}) == AEE_KIND_UNKNOWN);
        aee_receiver_close(parents);
        _exit(0);
    }
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    sigset_t original;
    CHECK(!sigprocmask(SIG_SETMASK, NULL, &original));
    test_fork(argv[1], NULL);
    test_signals(argv[1]);
    CHECK(!sigprocmask(SIG_SETMASK, &original, NULL));

    test_handlers(argv[1], argv[2]);

    aee_receiver *receiver;
    OK(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1]}, &receiver));
    struct rlimit files;
    CHECK(!getrlimit(RLIMIT_NOFILE, &files) && files.rlim_cur == 100);
    test_fork(argv[1], receiver);
    CHECK(aee_receive(receiver, (aee_bytes){0}, &(aee_message){0}) == AEE_MALFORMED);
    aee_receiver_close(receiver);
    return 0;
}
