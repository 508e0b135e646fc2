/* Enrols a vehicle, and runs its loop until a neighbour has verified ten of its
 * awareness messages. The radio is a stand-in that both of them hear.
 *
 *   cc vehicle.c $(pkg-config --cflags --libs aee) -o vehicle
 *   ./vehicle TRUST_DIR STORE_DIR ISSUER CERT KEY
 */
#define _POSIX_C_SOURCE 200809L
#include <aee.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

static void check(aee_status status) {
    if (status != AEE_OK) {
        fprintf(stderr, "vehicle: %s\n", aee_last_error());
        exit(1);
    }
}

/* The payload is made once the pseudonym is known, as it holds the station ID. */
static void compose(void *speed, const aee_pseudonym *me, aee_buffer *payload) {
    payload->len = (size_t)snprintf((char *)payload->data, payload->capacity,
                                    "station %08" PRIx32 " at %d km/h", me->station_id, *(int *)speed);
}

static void report(void *user, aee_status status, const char *text, int64_t next_ms) {
    (void)user, (void)status, (void)next_ms;
    fprintf(stderr, "vehicle: %s\n", text);
    exit(1); /* a real unit goes on, and the loop tries again */
}

static int radio[2], verified;
static aee_receiver *neighbour;

static void transmit(aee_frame *frame) {
    if (frame->changed) printf("new pseudonym: the radio takes frame.from.link_id\n");
    aee_message message;
    aee_bytes sent = {frame->buffer.data, frame->buffer.len};
    if (aee_receive(neighbour, sent, &message) == AEE_OK) {
        printf("verified %zu bytes: %.*s\n", sent.len, (int)message.payload.len, (const char *)message.payload.data);
        verified++;
    }
    check(aee_wrap(sent, &frame->buffer));
    if (send(radio[0], frame->buffer.data, frame->buffer.len, 0) < 0) perror("vehicle: send");
}

static void hear(aee_loop *loop) {
    uint8_t packet[1500];
    ssize_t len = recv(radio[1], packet, sizeof packet, 0);
    aee_bytes frame;
    aee_message message;
    aee_status status = aee_unwrap((aee_bytes){packet, len < 0 ? 0 : (size_t)len}, &frame);
    if (status == AEE_OK) check(aee_loop_receive(loop, &frame, 1, &message, &status));
    if (status == AEE_OK) printf("heard %.*s\n", (int)message.payload.len, (const char *)message.payload.data);
    if (status == AEE_ECHO) printf("dropped its own echo\n");
}

int main(int argc, char **argv) {
    if (argc != 6) {
        fprintf(stderr, "usage: vehicle TRUST_DIR STORE_DIR ISSUER CERT KEY\n");
        return 2;
    }
    if (socketpair(AF_UNIX, SOCK_DGRAM, 0, radio)) {
        perror("vehicle: socketpair");
        return 1;
    }
    /* The wide tolerance is for emulators; a unit leaves it at its default. */
    check(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1], .tolerance_ms = 60000}, &neighbour));
    int speed = 50;

    aee_unit *unit;
    aee_receiver *receiver;
    aee_loop *loop;
    check(aee_unit_open(&(aee_unit_config){.trust_dir = argv[1], .store_dir = argv[2]}, &unit));
    check(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1]}, &receiver));
    aee_identity device = {.cert_file = argv[4], .key_file = argv[5]};
    aee_loop_config config = {.compose = compose, .report = report, .user = &speed, .issuer = argv[3], .device = &device};
    check(aee_loop_open(unit, receiver, &config, &loop));

    while (verified < 10) {
        uint8_t data[1400];
        aee_frame frame = {.buffer = {.data = data, .capacity = sizeof data}};
        uint32_t wait_ms;
        aee_status status = aee_loop_poll(loop, &frame, &wait_ms);
        if (status == AEE_OK && frame.buffer.len > 0) transmit(&frame);
        if (status != AEE_OK && status != AEE_ERR_NO_CREDENTIAL) fprintf(stderr, "vehicle: %s\n", aee_last_error());
        if (poll(&(struct pollfd){.fd = radio[1], .events = POLLIN}, 1, (int)wait_ms) > 0) hear(loop);
    }

    aee_loop_close(loop);
    aee_receiver_close(receiver);
    aee_unit_close(unit);
    aee_receiver_close(neighbour);
    return 0;
}
