/* What cgo cannot say or do by itself. Every Go file includes this. */
#ifndef BRIDGE_H
#define BRIDGE_H

#include <stdlib.h>

#include "aee.h"

/* Go takes no incomplete type as a type argument. */
struct aee_unit { char unused; };
struct aee_session { char unused; };
struct aee_receiver { char unused; };
struct aee_controller { char unused; };
struct aee_loop { char unused; };

typedef const char const_char;
typedef const aee_bytes const_bytes;
typedef const aee_event const_event;
typedef const aee_token const_token;
typedef const aee_message const_message;
typedef const aee_pseudonym const_pseudonym;
typedef const aee_loop_config const_loop_config;
typedef const aee_identity const_identity;
typedef const aee_unit_config const_unit_config;
typedef const aee_receiver_config const_receiver_config;

typedef int64_t (*now_fn)(void *user);

/* User pointers cross Go as integers. */
void bridge_set_error(const char *text, size_t len);
int64_t bridge_now(now_fn now, uintptr_t user);
size_t bridge_compose(aee_compose_fn compose, uintptr_t user, aee_pseudonym from, uint8_t *data, size_t capacity);
int bridge_sign(aee_sign_fn sign, uintptr_t user, const uint8_t *input, size_t len, uint8_t *data, size_t *size);
void bridge_report(aee_report_fn report, uintptr_t user, aee_status status, const char *text, int64_t next_ms);

#endif
