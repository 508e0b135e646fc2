/* Receives the frames on standard input, each after its time and length, and
 * prints the most kilobytes that the process has held.
 *
 *   memory TRUST
 */
#define _GNU_SOURCE
#include <aee.h>
#include <time.h>

#include "check.h"

static _Atomic int64_t now;
static int64_t read_clock(void *user) { return (void)user, now; }

int main(int argc, char **argv) {
    CHECK(argc == 2);
    aee_receiver *receiver;
    OK(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1], .hello_rate = 1000, .clock = {read_clock, NULL}}, &receiver));
    struct { int64_t time_ms, len; } head;
    while (fread(&head, sizeof head, 1, stdin) == 1) {
        uint8_t frame[1500];
        CHECK(head.len <= (int64_t)sizeof frame && fread(frame, (size_t)head.len, 1, stdin) == 1);
        /* Tables are built in the background, which needs some real time. */
        if (head.time_ms != now) nanosleep(&(struct timespec){0, 20000000}, NULL);
        now = head.time_ms;
        OK(aee_receive(receiver, (aee_bytes){frame, (size_t)head.len}, &(aee_message){0}));
    }
    FILE *status = fopen("/proc/self/status", "r");
    long kilobytes = 0;
    for (char line[200]; status && fgets(line, sizeof line, status);) sscanf(line, "VmHWM: %ld", &kilobytes);
    printf("%ld\n", kilobytes);
    return 0;
}
