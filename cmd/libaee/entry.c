/* The functions of aee.h. Each passes its call on to Go, unless this is a forked
 * child: the Go runtime's threads are not there, so the call would hang. The
 * compiler holds each line to both its public prototype and its Go export. */
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "_cgo_export.h"

static pid_t loaded_by;

__attribute__((constructor(101))) static void note_process(void) { loaded_by = getpid(); }

static bool forked(void) {
    static const char text[] = "the library cannot run in a forked child: exec first, or fork before it is loaded";
    if (getpid() == loaded_by) return false;
    bridge_set_error(text, sizeof text - 1);
    return true;
}

/* Go runs on small stacks, which a host's signal handler would overrun unless it
 * has SA_ONSTACK. So signals wait until a call returns. A call that may take long
 * finds out which have such a handler, so that the rest can still end the process. */
enum length { BRIEF, LONG };

static bool has_plain_handler(int number) {
    struct sigaction action;
    return !sigaction(number, NULL, &action) && action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN && !(action.sa_flags & SA_ONSTACK);
}

static void hold_signals(enum length length, sigset_t *hosts_mask) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGPIPE};
    sigset_t held;
    sigfillset(&held);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigdelset(&held, faults[i]);
    for (int number = 1; length == LONG && number < NSIG; number++)
        if (!has_plain_handler(number)) sigdelset(&held, number);
    pthread_sigmask(SIG_BLOCK, &held, hosts_mask);
}

#define IN_GO(length, statement)                             \
    if (!forked()) {                                         \
        sigset_t hosts_mask;                                 \
        hold_signals(length, &hosts_mask);                   \
        statement;                                           \
        pthread_sigmask(SIG_SETMASK, &hosts_mask, NULL);     \
    }
#define ENTRY(length, name, parameters, arguments)           \
    aee_status aee_##name parameters {                       \
        aee_status status = AEE_ERR_FORKED;                  \
        IN_GO(length, status = bridge_##name arguments)      \
        return status;                                       \
    }
#define CALL(name, parameters, arguments) ENTRY(BRIEF, name, parameters, arguments)
#define LONG_CALL(name, parameters, arguments) ENTRY(LONG, name, parameters, arguments)
#define CLOSE(type) \
    void aee_##type##_close(aee_##type *handle) { IN_GO(LONG, bridge_##type##_close(handle)) }

aee_kind aee_kind_of(aee_bytes frame) {
    aee_kind kind = AEE_KIND_UNKNOWN;
    IN_GO(BRIEF, kind = bridge_kind_of(frame))
    return kind;
}

LONG_CALL(unit_open, (const aee_unit_config *config, aee_unit **unit), (config, unit))
CLOSE(unit)
CALL(unit_status, (aee_unit *unit, aee_unit_state *state), (unit, state))
CALL(unit_warnings, (aee_unit *unit, aee_buffer *text), (unit, text))
CALL(slot_reused, (aee_unit *unit, bool *reused), (unit, reused))
CALL(refuse_slot_reuse, (aee_unit *unit, bool refuse), (unit, refuse))
LONG_CALL(renew, (aee_unit *unit, const char *issuer, const aee_identity *device), (unit, issuer, device))
LONG_CALL(keep_renewed, (aee_unit *unit, const char *issuer, const aee_identity *device, aee_report_fn report, void *user), (unit, issuer, device, report, (uintptr_t)user))
LONG_CALL(request, (aee_unit *unit, const aee_identity *device, bool new_key, aee_buffer *request), (unit, device, new_key, request))
LONG_CALL(import, (aee_unit *unit, aee_bytes response), (unit, response))
LONG_CALL(precompute, (aee_unit *unit, uint32_t ahead_s), (unit, ahead_s))
CALL(send, (aee_unit *unit, aee_compose_fn compose, void *user, aee_frame *frame), (unit, compose, (uintptr_t)user, frame))
CALL(send_full, (aee_unit *unit, aee_compose_fn compose, void *user, aee_frame *frame), (unit, compose, (uintptr_t)user, frame))
CALL(current_pseudonym, (aee_unit *unit, aee_pseudonym *pseudonym), (unit, pseudonym))
CALL(send_as, (aee_unit *unit, const aee_pseudonym *from, aee_bytes payload, aee_frame *frame), (unit, from, payload, frame))
CALL(send_full_as, (aee_unit *unit, const aee_pseudonym *from, aee_bytes payload, aee_frame *frame), (unit, from, payload, frame))
CALL(early_hello, (aee_unit *unit, aee_frame *frame, int64_t *send_at_ms), (unit, frame, send_at_ms))
CALL(wrap, (aee_bytes frame, aee_buffer *envelope), (frame, envelope))
CALL(unwrap, (aee_bytes envelope, aee_bytes *frame), (envelope, frame))
LONG_CALL(receiver_open, (const aee_receiver_config *config, aee_receiver **receiver), (config, receiver))
CLOSE(receiver)
CALL(receive, (aee_receiver *receiver, aee_bytes frame, aee_message *message), (receiver, frame, message))
CALL(receive_batch, (aee_receiver *receiver, const aee_bytes *frames, size_t count, aee_message *messages, aee_status *statuses), (receiver, frames, count, messages, statuses))
CALL(receive_forwarded, (aee_receiver *receiver, aee_bytes frame, aee_message *message, int64_t *age_ms), (receiver, frame, message, age_ms))
CALL(receive_announcement, (aee_receiver *receiver, aee_bytes frame, aee_message *message), (receiver, frame, message))
CALL(receive_invitation, (aee_receiver *receiver, aee_bytes frame, aee_message *message), (receiver, frame, message))
CALL(listen, (aee_receiver *receiver, const aee_event *event), (receiver, event))
CALL(forget, (aee_receiver *receiver, const aee_event *event), (receiver, event))
CALL(block, (aee_receiver *receiver, const aee_event *event, const aee_token *token), (receiver, event, token))
CALL(export, (aee_receiver *receiver, const aee_event *event, const aee_token *token, aee_buffer *capture), (receiver, event, token, capture))
CALL(export_pcap, (aee_receiver *receiver, const aee_event *event, const aee_token *token, aee_carrier carrier, aee_buffer *capture), (receiver, event, token, carrier, capture))
CALL(pseudonym_of, (const aee_token *token, aee_pseudonym *pseudonym), (token, pseudonym))
CALL(is_own, (aee_unit *unit, const aee_message *message, bool *own), (unit, message, own))
LONG_CALL(loop_open, (aee_unit *unit, aee_receiver *receiver, const aee_loop_config *config, aee_loop **loop), (unit, receiver, config, loop))
CLOSE(loop)
CALL(loop_poll, (aee_loop *loop, aee_frame *frame, uint32_t *wait_ms), (loop, frame, wait_ms))
CALL(loop_receive, (aee_loop *loop, const aee_bytes *frames, size_t count, aee_message *messages, aee_status *statuses), (loop, frames, count, messages, statuses))
CALL(join_announced, (aee_unit *unit, aee_receiver *receiver, const aee_event *event, aee_session **session), (unit, receiver, event, session))
CALL(join, (aee_unit *unit, const aee_event *event, aee_session **session), (unit, event, session))
CALL(start_event, (aee_unit *unit, const char *place, uint32_t seconds, aee_event *event, aee_session **session), (unit, place, seconds, event, session))
CLOSE(session)
CALL(session_send, (aee_session *session, aee_compose_fn compose, void *user, aee_frame *frame), (session, compose, (uintptr_t)user, frame))
CALL(session_send_full, (aee_session *session, aee_compose_fn compose, void *user, aee_frame *frame), (session, compose, (uintptr_t)user, frame))
CALL(session_pseudonym, (aee_session *session, aee_pseudonym *pseudonym), (session, pseudonym))
CALL(session_invite, (aee_session *session, aee_bytes payload, aee_frame *frame), (session, payload, frame))
CALL(session_receive_command, (aee_session *session, aee_bytes frame, aee_message *command), (session, frame, command))
LONG_CALL(controller_open, (aee_receiver *receiver, const aee_identity *roadside, aee_controller **controller), (receiver, roadside, controller))
CLOSE(controller)
CALL(controller_start_event, (aee_controller *controller, uint32_t seconds, aee_event *event), (controller, seconds, event))
CALL(controller_announce, (aee_controller *controller, aee_bytes payload, aee_buffer *frame), (controller, payload, frame))
CALL(controller_command, (aee_controller *controller, const aee_event *event, const aee_token *to, aee_bytes payload, aee_buffer *frame), (controller, event, to, payload, frame))
