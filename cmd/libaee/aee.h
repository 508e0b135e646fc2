/* aee.h: the AEE on-board SDK for C and C++. The manual is docs/sdk-c.md.
 *
 * Memory. The caller owns every buffer and struct, and the library keeps no
 * pointer to one after a call returns. Only callbacks and their user pointers
 * are kept, until the handle that took them is closed. Close each handle once;
 * closing NULL does nothing.
 *
 * Threads. Any thread may call any function. Callbacks may run on a thread of
 * the library, and must not close a handle. Do not dlclose the library. In a
 * child between fork and exec, every call returns AEE_ERR_FORKED.
 *
 * Signals. The library's threads take none of the host's. A handler never runs
 * on a thread that is inside a call: the signal waits until the call returns.
 *
 * Times are Unix time (UTC). A zero in a configuration means the default.
 */
#ifndef AEE_H
#define AEE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* uClibc defines __GLIBC__ too. */
#if defined(__linux__) && !defined(__ANDROID__) && (!defined(__GLIBC__) || defined(__UCLIBC__))
#error "libaee needs glibc: with musl or uClibc, the Go runtime inside it crashes as it loads"
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define AEE_MAX_PAYLOAD 65531
#define AEE_MAX_PLACE 243
#define AEE_FRAME_OVERHEAD 345 /* the most that aee_send adds to a payload */
#define AEE_ENVELOPE_OVERHEAD 5 /* the most that aee_wrap adds to a frame */
#define AEE_STORE_KEY_SIZE 32

/* Errors are negative. Positive values say why a frame delivered nothing. */
typedef int32_t aee_status;
enum {
    AEE_OK = 0,

    AEE_ERR_FAILED = -1,       /* anything else; see aee_last_error */
    AEE_ERR_ARGUMENT = -2,     /* a null pointer, a closed handle or a bad value */
    AEE_ERR_SHORT_BUFFER = -3, /* the buffer's len says how much is needed */
    AEE_ERR_IO = -4,
    AEE_ERR_STORE_IN_USE = -5,
    AEE_ERR_STORE_KEY = -6,
    AEE_ERR_CLOCK = -7,
    AEE_ERR_NO_CREDENTIAL = -8,
    AEE_ERR_PRIVACY_LIMIT = -9,
    AEE_ERR_UNREACHABLE = -10,
    AEE_ERR_NOT_APPROVED = -11,
    AEE_ERR_REVOKED = -12,
    AEE_ERR_REFUSED = -13, /* by the issuer, for another reason */
    AEE_ERR_PSEUDONYM_CHANGED = -14, /* see aee_send_as */
    AEE_ERR_SLOT_REUSED = -15,       /* see aee_refuse_slot_reuse */
    AEE_ERR_FORKED = -16,

    AEE_HELLO = 1, /* sound, but a hello has no payload */
    AEE_MALFORMED = 2,
    AEE_UNKNOWN_KIND = 3,
    AEE_UNKNOWN_EVENT = 4,
    AEE_UNKNOWN_SENDER = 5,
    AEE_BAD_HELLO = 6,
    AEE_BAD_SIGNATURE = 7,
    AEE_OUTSIDE_EVENT = 8,
    AEE_STALE = 9,
    AEE_FUTURE = 10,
    AEE_REPLAY = 11,
    AEE_BLOCKED = 12,
    AEE_OVER_BUDGET = 13,
    AEE_FULL = 14,
    AEE_UNTRUSTED = 15,
    AEE_NOT_ADDRESSED = 16,
    AEE_ECHO = 17 /* the unit's own frame; only aee_loop_receive says this */
};

/* Explains this thread's last status other than AEE_OK. Never NULL; the text
 * lasts until the thread's next call. */
const char *aee_last_error(void);

typedef struct aee_unit aee_unit;
typedef struct aee_session aee_session;
typedef struct aee_receiver aee_receiver;
typedef struct aee_controller aee_controller;
typedef struct aee_loop aee_loop;

typedef struct { uint8_t bytes[48]; } aee_token;
typedef struct { const uint8_t *data; size_t len; } aee_bytes;

/* The caller sets data and capacity, and the library sets len. */
typedef struct { uint8_t *data; size_t capacity; size_t len; } aee_buffer;

/* An awareness slot has an empty place. */
typedef struct { int64_t start_s; uint32_t seconds; char place[AEE_MAX_PLACE + 1]; } aee_event;

/* With no function, the system's clock. */
typedef struct { int64_t (*now_ms)(void *user); void *user; } aee_clock;

/* Signs with a key held in hardware, and returns 0 on success. For ECDSA the
 * input is a digest and the signature is DER. For RSA the input is a SHA-2
 * digest, and the signature is PSS with that hash and a salt as long as the
 * digest. For Ed25519 the input is the message. A device key's calls never
 * overlap. A P-384 or P-521 device key that cannot sign a 32-byte digest returns
 * non-zero, and is asked again with a digest of its curve's own hash. */
typedef int (*aee_sign_fn)(void *user, aee_bytes input, aee_buffer *signature);

/* A device's or roadside unit's certificate chain, with either key_file or sign.
 * The files are PEM or DER. A PKCS#12 file is named as both cert_file and key_file.
 * The passphrase of an encrypted file is the first line of the file that the
 * variable AEE_PASSPHRASE_FILE names, which must be set before the program starts. */
typedef struct { const char *cert_file; const char *key_file; aee_sign_fn sign; void *user; } aee_identity;

/* ---- A vehicle's credentials ---- */

typedef struct {
    const char *store_dir;
    const char *trust_dir;
    aee_bytes store_key; /* AEE_STORE_KEY_SIZE bytes to encrypt the store, or none */
    uint32_t privacy_limit_s, hello_interval_ms, tolerance_ms;
    aee_clock clock;
} aee_unit_config;

/* Each is 0 if there is no such time. */
typedef struct { int64_t until_ms, precomputed_ms, renewed_ms; } aee_unit_state;

typedef void (*aee_report_fn)(void *user, aee_status status, const char *text, int64_t next_ms);

aee_status aee_unit_open(const aee_unit_config *config, aee_unit **unit);
void aee_unit_close(aee_unit *unit);
aee_status aee_unit_status(aee_unit *unit, aee_unit_state *state);
/* Writes what is wrong but does not stop the unit, a line each, with no final NUL. */
aee_status aee_unit_warnings(aee_unit *unit, aee_buffer *text);
/* Tells whether the clock is in a slot that the unit has sent in before and left. */
aee_status aee_slot_reused(aee_unit *unit, bool *reused);
/* Sets whether the unit then sends nothing. It is not set when a unit opens. */
aee_status aee_refuse_slot_reuse(aee_unit *unit, bool refuse);

/* Joins or renews now, at the issuer's "host:port". */
aee_status aee_renew(aee_unit *unit, const char *issuer, const aee_identity *device);
/* Renews in the background until the unit is closed. report may be NULL. */
aee_status aee_keep_renewed(aee_unit *unit, const char *issuer, const aee_identity *device, aee_report_fn report, void *user);
/* Makes a request file and takes in its response, for a unit with no connection.
 * new_key offers a new member key, which a registrar must have allowed. */
aee_status aee_request(aee_unit *unit, const aee_identity *device, bool new_key, aee_buffer *request);
aee_status aee_import(aee_unit *unit, aee_bytes response);
aee_status aee_precompute(aee_unit *unit, uint32_t ahead_s);

/* ---- Sending ---- */

typedef struct { aee_token token; uint8_t link_id[6]; uint32_t station_id; } aee_pseudonym;

/* changed is set on the first frame under each pseudonym: the radio and the
 * payload must take up the new IDs with it. */
typedef struct { aee_buffer buffer; aee_pseudonym from; bool changed; } aee_frame;

/* Writes the payload and sets its len. A len above its capacity sends nothing. */
typedef void (*aee_compose_fn)(void *user, const aee_pseudonym *from, aee_buffer *payload);

aee_status aee_send(aee_unit *unit, aee_compose_fn compose, void *user, aee_frame *frame);
/* Sends a frame that stands alone, for others to forward. */
aee_status aee_send_full(aee_unit *unit, aee_compose_fn compose, void *user, aee_frame *frame);
/* For a stack that writes its address before it signs: aee_send_as signs under
 * exactly that pseudonym, or returns AEE_ERR_PSEUDONYM_CHANGED. */
aee_status aee_current_pseudonym(aee_unit *unit, aee_pseudonym *pseudonym);
aee_status aee_send_as(aee_unit *unit, const aee_pseudonym *from, aee_bytes payload, aee_frame *frame);
aee_status aee_send_full_as(aee_unit *unit, const aee_pseudonym *from, aee_bytes payload, aee_frame *frame);
/* The next slot's hello, and the random moment at which to send it. Prefer the
 * loop, which sends these only in a crowd. */
aee_status aee_early_hello(aee_unit *unit, aee_frame *frame, int64_t *send_at_ms);

/* ---- The envelope that a frame needs under WSMP, GeoNetworking or UDP ---- */

/* The frame may lie in the envelope's own buffer. */
aee_status aee_wrap(aee_bytes frame, aee_buffer *envelope);
/* The frame points into the envelope. Another stack's packet is AEE_UNKNOWN_KIND. */
aee_status aee_unwrap(aee_bytes envelope, aee_bytes *frame);

/* ---- Receiving ---- */

typedef struct {
    const char *trust_dir;
    uint32_t tolerance_ms, hello_rate, max_senders;
    int32_t table_memory, history; /* bytes: 12 million and 8,192 by default; negative for none */
    aee_clock clock;
} aee_receiver_config;

/* The payload points into the frame that was passed in. */
typedef struct { aee_token token; aee_event event; int64_t time_ms; aee_bytes payload; } aee_message;

typedef int32_t aee_kind;
enum { AEE_KIND_UNKNOWN = 0, AEE_KIND_MESSAGE = 1, AEE_KIND_ANNOUNCEMENT = 2, AEE_KIND_COMMAND = 3, AEE_KIND_INVITATION = 4 };
aee_kind aee_kind_of(aee_bytes frame);

aee_status aee_receiver_open(const aee_receiver_config *config, aee_receiver **receiver);
void aee_receiver_close(aee_receiver *receiver);
aee_status aee_receive(aee_receiver *receiver, aee_bytes frame, aee_message *message);
/* Fills count messages and statuses, for up to 65,536 frames. */
aee_status aee_receive_batch(aee_receiver *receiver, const aee_bytes *frames, size_t count, aee_message *messages, aee_status *statuses);
/* Takes a full frame of up to ten minutes ago, once. */
aee_status aee_receive_forwarded(aee_receiver *receiver, aee_bytes frame, aee_message *message, int64_t *age_ms);
aee_status aee_receive_announcement(aee_receiver *receiver, aee_bytes frame, aee_message *message);
aee_status aee_receive_invitation(aee_receiver *receiver, aee_bytes frame, aee_message *message);
aee_status aee_listen(aee_receiver *receiver, const aee_event *event);
aee_status aee_forget(aee_receiver *receiver, const aee_event *event);
aee_status aee_block(aee_receiver *receiver, const aee_event *event, const aee_token *token);
/* Writes what one sender signed as a capture file, for a case. */
aee_status aee_export(aee_receiver *receiver, const aee_event *event, const aee_token *token, aee_buffer *capture);
typedef int32_t aee_carrier;
enum { AEE_CARRIER_WSMP = 0, AEE_CARRIER_GEONETWORKING = 1 };
aee_status aee_export_pcap(aee_receiver *receiver, const aee_event *event, const aee_token *token, aee_carrier carrier, aee_buffer *capture);
/* Gives the IDs that go with a token, to hold a payload's station ID to. */
aee_status aee_pseudonym_of(const aee_token *token, aee_pseudonym *pseudonym);
/* Tells whether the unit itself signed a message that was received. */
aee_status aee_is_own(aee_unit *unit, const aee_message *message, bool *own);

/* ---- The loop: all that a unit does by the clock; close it before its unit and receiver ---- */

typedef struct {
    aee_compose_fn compose; /* NULL if the stack times its own messages */
    aee_report_fn report;   /* required; told what fails in the background, with next_ms 0 */
    void *user;             /* for both */
    const char *issuer;     /* with device, to keep the unit renewed; or both NULL */
    const aee_identity *device;
    uint32_t interval_ms; /* between messages: 100 by default */
    int32_t ahead_slots;  /* whose hellos are kept ready: 144 by default; negative for none */
} aee_loop_config;

aee_status aee_loop_open(aee_unit *unit, aee_receiver *receiver, const aee_loop_config *config, aee_loop **loop);
void aee_loop_close(aee_loop *loop);
/* Gives the frame that is due, with a len of 0 if none is, and how long to wait
 * before the next call. An error says why the unit cannot send now; go on. */
aee_status aee_loop_poll(aee_loop *loop, aee_frame *frame, uint32_t *wait_ms);
/* Is aee_receive_batch, but filters the unit's own frames and answers strangers. */
aee_status aee_loop_receive(aee_loop *loop, const aee_bytes *frames, size_t count, aee_message *messages, aee_status *statuses);

/* ---- A vehicle in an intersection or platoon ---- */

/* The event must be one of the last 32 that this receiver heard announced. */
aee_status aee_join_announced(aee_unit *unit, aee_receiver *receiver, const aee_event *event, aee_session **session);
aee_status aee_join(aee_unit *unit, const aee_event *event, aee_session **session);
aee_status aee_start_event(aee_unit *unit, const char *place, uint32_t seconds, aee_event *event, aee_session **session);
void aee_session_close(aee_session *session);
aee_status aee_session_send(aee_session *session, aee_compose_fn compose, void *user, aee_frame *frame);
aee_status aee_session_send_full(aee_session *session, aee_compose_fn compose, void *user, aee_frame *frame);
aee_status aee_session_pseudonym(aee_session *session, aee_pseudonym *pseudonym);
aee_status aee_session_invite(aee_session *session, aee_bytes payload, aee_frame *frame);
aee_status aee_session_receive_command(aee_session *session, aee_bytes frame, aee_message *command);

/* ---- A roadside controller; close it before its receiver ---- */

aee_status aee_controller_open(aee_receiver *receiver, const aee_identity *roadside, aee_controller **controller);
void aee_controller_close(aee_controller *controller);
aee_status aee_controller_start_event(aee_controller *controller, uint32_t seconds, aee_event *event);
aee_status aee_controller_announce(aee_controller *controller, aee_bytes payload, aee_buffer *frame);
aee_status aee_controller_command(aee_controller *controller, const aee_event *event, const aee_token *to, aee_bytes payload, aee_buffer *frame);

#ifdef __cplusplus
}
#endif

#endif
