/* Enrols a vehicle, signs ten awareness messages, and verifies them as a
 * neighbour would.
 *
 *   cc vehicle.c $(pkg-config --cflags --libs aee) -o vehicle
 *   ./vehicle TRUST_DIR STORE_DIR ISSUER CERT KEY
 */
#include <aee.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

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

int main(int argc, char **argv) {
    if (argc != 6) {
        fprintf(stderr, "usage: vehicle TRUST_DIR STORE_DIR ISSUER CERT KEY\n");
        return 2;
    }
    aee_unit *unit;
    aee_receiver *receiver;
    check(aee_unit_open(&(aee_unit_config){.trust_dir = argv[1], .store_dir = argv[2]}, &unit));
    check(aee_renew(unit, argv[3], &(aee_identity){.cert_file = argv[4], .key_file = argv[5]}));
    check(aee_precompute(unit, 1800));
    /* The wide tolerance is for emulators; a unit leaves it at its default. */
    check(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1], .tolerance_ms = 60000}, &receiver));

    for (int speed = 41; speed <= 50; speed++) {
        uint8_t data[1400];
        aee_frame frame = {.buffer = {.data = data, .capacity = sizeof data}};
        check(aee_send(unit, compose, &speed, &frame));
        if (frame.changed) printf("new pseudonym: the radio takes frame.from.link_id\n");

        aee_message message;
        check(aee_receive(receiver, (aee_bytes){data, frame.buffer.len}, &message));
        printf("verified %zu bytes: %.*s\n", frame.buffer.len, (int)message.payload.len, (const char *)message.payload.data);
    }

    aee_receiver_close(receiver);
    aee_unit_close(unit);
    return 0;
}
