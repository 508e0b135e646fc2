#include <string.h>

#include "bridge.h"

static __thread char last_error[1024];

const char *aee_last_error(void) { return last_error; }

void bridge_set_error(const char *text, size_t len) {
    if (len >= sizeof last_error) len = sizeof last_error - 1;
    memcpy(last_error, text, len);
    last_error[len] = 0;
}

int64_t bridge_now(now_fn now, uintptr_t user) { return now((void *)user); }

size_t bridge_compose(aee_compose_fn compose, uintptr_t user, aee_pseudonym from, uint8_t *data, size_t capacity) {
    aee_buffer payload = {data, capacity, 0};
    compose((void *)user, &from, &payload);
    return payload.len;
}

int bridge_sign(aee_sign_fn sign, uintptr_t user, const uint8_t *input, size_t len, uint8_t *data, size_t *size) {
    aee_buffer signature = {data, *size, 0};
    int result = sign((void *)user, (aee_bytes){input, len}, &signature);
    *size = signature.len;
    return result;
}

void bridge_report(aee_report_fn report, uintptr_t user, aee_status status, const char *text, int64_t next_ms) {
    report((void *)user, status, text, next_ms);
}
