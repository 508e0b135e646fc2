/* Tests every call of aee.h. libaee_test.go runs it, and plays the secure
 * element and the registrar on its standard input and output.
 *
 *   api TRUST STORE ISSUER CERT ROADSIDE_CERT ROADSIDE_KEY NOW_MS
 */
#include <aee.h>
#include <pthread.h>
#include <semaphore.h>
#include <string.h>

#include "check.h"

#define BAD(call) CHECK((call) == AEE_ERR_ARGUMENT)
#define TEXT(s) ((aee_bytes){(const uint8_t *)(s), strlen(s)})
#define BYTES(b) ((aee_bytes){(b).data, (b).len})
#define ROOM(n) ((aee_buffer){(uint8_t[n]){0}, n, 0})

static _Atomic int64_t now;
static int64_t read_clock(void *user) { return user == (void *)7 ? now : 0; }
static const aee_clock test_clock = {read_clock, (void *)7};

static aee_unit *unit;
static aee_receiver *receiver;

static bool is(aee_bytes got, const char *want) { return got.len == strlen(want) && !memcmp(got.data, want, got.len); }

/* Sends a verb and bytes to the Go side, and reads its answer. */
static void ask(char verb, aee_bytes question, aee_buffer *answer) {
    uint32_t len = (uint32_t)question.len;
    CHECK(putchar(verb) != EOF && fwrite(&len, 4, 1, stdout) == 1 && fwrite(question.data, 1, len, stdout) == len && !fflush(stdout));
    CHECK(fread(&len, 4, 1, stdin) == 1 && len <= answer->capacity && fread(answer->data, 1, len, stdin) == len);
    answer->len = len;
}

static int sign(void *broken, aee_bytes input, aee_buffer *signature) {
    if (!broken) ask('s', input, signature);
    return broken != NULL;
}

static void compose(void *text, const aee_pseudonym *from, aee_buffer *payload) {
    CHECK(from->link_id[0] & 2);
    payload->len = strlen(text);
    if (payload->len <= payload->capacity) memcpy(payload->data, text, payload->len);
}

static void compose_huge(void *user, const aee_pseudonym *from, aee_buffer *payload) {
    (void)user, (void)from;
    payload->len = SIZE_MAX;
}

static void report(void *done, aee_status status, const char *text, int64_t next_ms) {
    CHECK(status == AEE_OK && *text && next_ms > now);
    sem_post(done);
}

static void test_credentials(char **argv) {
    static const uint8_t key[AEE_STORE_KEY_SIZE] = {1};
    aee_unit_config config = {.trust_dir = argv[1], .store_dir = argv[2], .store_key = {key, sizeof key}, .clock = test_clock};
    aee_identity device = {.cert_file = argv[4], .sign = sign};
    aee_frame frame = {.buffer = ROOM(400)};
    aee_unit_state state;
    aee_unit *second;

    OK(aee_unit_open(&config, &unit));
    CHECK(aee_unit_open(&config, &second) == AEE_ERR_STORE_IN_USE && !second);
    CHECK(aee_send(unit, compose, "", &frame) == AEE_ERR_NO_CREDENTIAL);
    CHECK(aee_renew(unit, argv[3], &(aee_identity){.cert_file = argv[4], .sign = sign, .user = (void *)1}) == AEE_ERR_FAILED);
    CHECK(strstr(aee_last_error(), "signing callback"));
    CHECK(aee_renew(unit, argv[3], &(aee_identity){.cert_file = "missing.pem", .sign = sign}) == AEE_ERR_IO);
    BAD(aee_renew(unit, argv[3], &(aee_identity){.cert_file = argv[4]}));

    aee_buffer request = ROOM(4096), response = ROOM(4096), size = {0};
    CHECK(aee_request(unit, &device, false, &size) == AEE_ERR_SHORT_BUFFER && size.len > 500);
    OK(aee_request(unit, &device, true, &request));
    ask('r', BYTES(request), &response);
    CHECK(aee_import(unit, BYTES(request)) == AEE_ERR_FAILED);
    OK(aee_import(unit, BYTES(response)));
    OK(aee_renew(unit, argv[3], &device));
    OK(aee_precompute(unit, 601));

    aee_unit_close(unit);
    BAD(aee_unit_status(unit, &state));
    aee_unit_close(unit);
    config.store_key = (aee_bytes){0};
    CHECK(aee_unit_open(&config, &unit) == AEE_ERR_STORE_KEY);
    config.store_key = (aee_bytes){key, sizeof key};
    OK(aee_unit_open(&config, &unit));
    OK(aee_unit_status(unit, &state));
    CHECK(state.until_ms > now + 3 * 86400000LL && state.precomputed_ms > now + 600000 && state.renewed_ms == now);

    int64_t was = now;
    now = 1000;
    CHECK(aee_send(unit, compose, "", &frame) == AEE_ERR_CLOCK);
    now = was;
}

static void *flood(void *frame) {
    aee_message message;
    aee_status status = aee_receive(receiver, *(aee_bytes *)frame, &message);
    CHECK(status == AEE_OK ? !*aee_last_error() : status == AEE_REPLAY && strstr(aee_last_error(), "replay"));
    return status == AEE_OK ? frame : NULL;
}

static void test_awareness(void) {
    aee_frame tight = {.buffer = ROOM(AEE_FRAME_OVERHEAD + 2)}, first = {.buffer = ROOM(400)}, second = {.buffer = ROOM(400)};
    aee_message message, messages[3];
    aee_status statuses[3];

    CHECK(aee_send(unit, compose, "one", &tight) == AEE_ERR_SHORT_BUFFER && tight.buffer.len == AEE_FRAME_OVERHEAD + 3);
    CHECK(aee_send(unit, compose, "one", &(aee_frame){.buffer = ROOM(1)}) == AEE_ERR_SHORT_BUFFER);
    BAD(aee_send(unit, compose_huge, NULL, &first));
    OK(aee_send(unit, compose, "one", &first));
    OK(aee_send(unit, compose, "two", &second));
    CHECK(first.changed && !second.changed && first.buffer.len == 348 && second.buffer.len == 60);
    CHECK(aee_kind_of(BYTES(first.buffer)) == AEE_KIND_MESSAGE);

    CHECK(aee_receive(receiver, BYTES(second.buffer), &message) == AEE_UNKNOWN_SENDER);
    for (size_t len = 0; len < AEE_FRAME_OVERHEAD; len++)
        CHECK(aee_receive(receiver, (aee_bytes){first.buffer.data, len}, &message) == AEE_MALFORMED);
    OK(aee_receive_batch(receiver, (aee_bytes[]){BYTES(first.buffer), BYTES(first.buffer), BYTES(second.buffer)}, 3, messages, statuses));
    CHECK(statuses[0] == AEE_OK && statuses[1] == AEE_REPLAY && statuses[2] == AEE_OK);
    CHECK(is(messages[0].payload, "one") && is(messages[2].payload, "two") && messages[0].time_ms == now);
    CHECK(!memcmp(&messages[2].token, &first.from.token, sizeof(aee_token)) && messages[2].event.seconds == 600);

    pthread_t threads[4];
    int accepted = 0;
    OK(aee_send(unit, compose, "three", &second));
    aee_bytes third = BYTES(second.buffer);
    for (int i = 0; i < 4; i++) CHECK(!pthread_create(&threads[i], NULL, flood, &third));
    for (int i = 0; i < 4; i++) {
        void *result;
        CHECK(!pthread_join(threads[i], &result));
        accepted += result != NULL;
    }
    CHECK(accepted == 1);

    aee_buffer capture = ROOM(2000), little = ROOM(10);
    OK(aee_block(receiver, &messages[0].event, &first.from.token));
    OK(aee_send(unit, compose, "four", &second));
    CHECK(aee_receive(receiver, BYTES(second.buffer), &message) == AEE_BLOCKED);
    CHECK(aee_export(receiver, &messages[0].event, &first.from.token, &little) == AEE_ERR_SHORT_BUFFER);
    OK(aee_export(receiver, &messages[0].event, &first.from.token, &capture));
    CHECK(capture.len == little.len && !memcmp(capture.data, "time_ms,frame\n", 14));

    int64_t send_at;
    aee_frame hello = {.buffer = ROOM(400)};
    OK(aee_early_hello(unit, &hello, &send_at));
    now = send_at;
    CHECK(aee_receive(receiver, BYTES(hello.buffer), &message) == AEE_HELLO);
    now = message.event.start_s * 1000;
    OK(aee_send(unit, compose, "five", &second));
    CHECK(second.changed && !memcmp(second.from.link_id, hello.from.link_id, 6) && memcmp(second.from.link_id, first.from.link_id, 6));
}

static void test_pseudonyms(void) {
    aee_frame frame = {.buffer = ROOM(400)};
    aee_pseudonym me, derived;
    aee_message message;
    bool yes;

    OK(aee_current_pseudonym(unit, &me));
    CHECK(aee_send_as(unit, &me, TEXT("one"), &(aee_frame){.buffer = ROOM(100)}) == AEE_ERR_SHORT_BUFFER);
    OK(aee_send_as(unit, &me, TEXT("one"), &frame));
    CHECK(frame.buffer.len == 60 && frame.from.station_id == me.station_id);
    OK(aee_send_full_as(unit, &me, TEXT("one"), &frame));
    OK(aee_receive(receiver, BYTES(frame.buffer), &message));
    OK(aee_pseudonym_of(&message.token, &derived));
    CHECK(frame.buffer.len == 348 && derived.station_id == me.station_id && !memcmp(derived.link_id, me.link_id, 6));
    CHECK(aee_is_own(unit, &message, &yes) == AEE_OK && yes);
    message.token.bytes[0] ^= 1;
    CHECK(aee_is_own(unit, &message, &yes) == AEE_OK && !yes);

    aee_buffer capture = ROOM(2000);
    OK(aee_export_pcap(receiver, &message.event, &me.token, AEE_CARRIER_GEONETWORKING, &capture));
    CHECK(!memcmp(capture.data + 24 + 16 + 6, me.link_id, 6) && capture.data[24 + 16 + 12] == 0x89);
    BAD(aee_export_pcap(receiver, &message.event, &me.token, 256, &capture));

    int64_t age, was = now;
    OK(aee_send_full(unit, compose, "ice", &frame));
    now += 300000;
    CHECK(aee_receive(receiver, BYTES(frame.buffer), &message) == AEE_STALE);
    OK(aee_receive_forwarded(receiver, BYTES(frame.buffer), &message, &age));
    CHECK(is(message.payload, "ice") && age == now - message.time_ms && age > 299000);
    CHECK(aee_receive_forwarded(receiver, BYTES(frame.buffer), &message, &age) == AEE_REPLAY);

    now += 300000;
    CHECK(aee_send_as(unit, &me, TEXT("two"), &frame) == AEE_ERR_PSEUDONYM_CHANGED);
    now += 60000;
    OK(aee_send(unit, compose, "two", &frame));
    CHECK(frame.changed && aee_slot_reused(unit, &yes) == AEE_OK && !yes);
    OK(aee_refuse_slot_reuse(unit, true));
    now = was;
    CHECK(aee_slot_reused(unit, &yes) == AEE_OK && yes && aee_send(unit, compose, "", &frame) == AEE_ERR_SLOT_REUSED);
    now = was + 1200000;
    CHECK(aee_unit_warnings(unit, &capture) == AEE_OK && capture.len == 0);
}

static void test_envelope(void) {
    aee_buffer envelope = ROOM(20);
    aee_bytes frame;
    CHECK(aee_wrap(TEXT("frame"), &ROOM(7)) == AEE_ERR_SHORT_BUFFER);
    OK(aee_wrap(TEXT("frame"), &envelope));
    CHECK(envelope.len == 8 && !memcmp(envelope.data, "\3\200\5frame", 8));
    OK(aee_unwrap((aee_bytes){envelope.data, 12}, &frame)); /* with a checksum after it */
    CHECK(frame.data == envelope.data + 3 && frame.len == 5);
    CHECK(aee_unwrap((aee_bytes){envelope.data, 7}, &frame) == AEE_MALFORMED && !frame.data);
    CHECK(aee_unwrap(TEXT("\3\201signed"), &frame) == AEE_UNKNOWN_KIND);
}

static void report_nothing(void *user, aee_status status, const char *text, int64_t next_ms) {
    (void)user, (void)next_ms;
    fprintf(stderr, "the loop reports %d: %s\n", status, text);
    exit(1);
}

static void test_loop(void) {
    aee_loop_config config = {.compose = compose, .report = report_nothing, .user = "loop", .interval_ms = 50, .ahead_slots = 2};
    aee_frame frame = {.buffer = ROOM(400)};
    aee_loop *loop;
    aee_message message;
    aee_status status;
    uint32_t wait;

    BAD(aee_loop_open(unit, receiver, &(aee_loop_config){0}, &loop));
    BAD(aee_loop_open(unit, receiver, &(aee_loop_config){.report = report_nothing, .issuer = "x:1"}, &loop));
    BAD(aee_loop_open(unit, receiver, &(aee_loop_config){.report = report_nothing, .interval_ms = 60000}, &loop));
    OK(aee_loop_open(unit, receiver, &config, &loop));
    int sent = 0;
    for (int64_t end = now + 500; now < end; now += wait) {
        OK(aee_loop_poll(loop, &frame, &wait));
        if (frame.buffer.len == 0) continue;
        OK(aee_loop_receive(loop, &BYTES(frame.buffer), 1, &message, &status));
        CHECK(status == AEE_ECHO && frame.changed == (sent++ == 0));
    }
    CHECK(sent == 10);
    BAD(aee_loop_poll(loop, NULL, &wait));
    BAD(aee_loop_poll(loop, &frame, NULL));
    BAD(aee_loop_receive(loop, NULL, 1, &message, &status));
    aee_loop_close(loop);
    BAD(aee_loop_poll(loop, &frame, &wait));
}

static void test_events(char **argv) {
    aee_controller *controller;
    aee_session *session;
    aee_event event;
    aee_message message;
    aee_buffer buffer = ROOM(2000);
    aee_frame frame = {.buffer = ROOM(2000)};

    OK(aee_controller_open(receiver, &(aee_identity){.cert_file = argv[5], .key_file = argv[6]}, &controller));
    OK(aee_controller_start_event(controller, 300, &event));
    CHECK(!strcmp(event.place, "junction-1") && event.seconds == 300);
    CHECK(aee_join_announced(unit, receiver, &event, &session) == AEE_UNKNOWN_EVENT && !session);
    CHECK(aee_controller_announce(controller, TEXT("map"), &ROOM(10)) == AEE_ERR_SHORT_BUFFER);
    OK(aee_controller_announce(controller, TEXT("map"), &buffer));
    CHECK(aee_kind_of(BYTES(buffer)) == AEE_KIND_ANNOUNCEMENT);
    OK(aee_receive_announcement(receiver, BYTES(buffer), &message));
    CHECK(is(message.payload, "map"));
    OK(aee_join_announced(unit, receiver, &message.event, &session));
    OK(aee_session_send(session, compose, "waiting", &frame));
    OK(aee_receive(receiver, BYTES(frame.buffer), &message));
    OK(aee_controller_command(controller, &message.event, &message.token, TEXT("go"), &buffer));
    CHECK(aee_kind_of(BYTES(buffer)) == AEE_KIND_COMMAND);
    OK(aee_session_receive_command(session, BYTES(buffer), &message));
    CHECK(is(message.payload, "go"));
    CHECK(aee_session_receive_command(session, BYTES(buffer), &message) == AEE_REPLAY);
    OK(aee_controller_command(controller, &event, &(aee_token){{0}}, TEXT("go"), &buffer));
    CHECK(aee_session_receive_command(session, BYTES(buffer), &message) == AEE_NOT_ADDRESSED);

    BAD(aee_session_send(session, NULL, NULL, &frame));
    BAD(aee_session_send(session, compose, "", NULL));
    BAD(aee_session_invite(session, (aee_bytes){NULL, 1}, &frame));
    BAD(aee_session_invite(session, TEXT(""), NULL));
    BAD(aee_session_receive_command(session, BYTES(buffer), NULL));
    BAD(aee_controller_start_event(controller, 1, NULL));
    BAD(aee_controller_announce(controller, TEXT(""), NULL));
    BAD(aee_controller_command(controller, NULL, &message.token, TEXT(""), &buffer));
    BAD(aee_controller_command(controller, &event, NULL, TEXT(""), &buffer));
    BAD(aee_controller_command(controller, &event, &message.token, TEXT(""), NULL));
    aee_session_close(session);
    aee_controller_close(controller);

    CHECK(aee_start_event(unit, "platoon", 3600, &event, &session) == AEE_ERR_PRIVACY_LIMIT);
    OK(aee_start_event(unit, "platoon", 60, &event, &session));
    OK(aee_session_invite(session, TEXT("follow"), &frame));
    CHECK(aee_kind_of(BYTES(frame.buffer)) == AEE_KIND_INVITATION);
    OK(aee_receive_invitation(receiver, BYTES(frame.buffer), &message));
    CHECK(is(message.payload, "follow") && !strcmp(message.event.place, "platoon"));
    aee_session_close(session);
    OK(aee_join(unit, &message.event, &session));
    OK(aee_listen(receiver, &event));
    OK(aee_session_send(session, compose, "gap", &frame));
    OK(aee_receive(receiver, BYTES(frame.buffer), &message));
    aee_pseudonym me;
    OK(aee_session_pseudonym(session, &me));
    OK(aee_session_send_full(session, compose, "gap", &frame));
    CHECK(frame.buffer.len == 348 && frame.from.station_id == me.station_id);
    OK(aee_forget(receiver, &event));
    CHECK(aee_receive(receiver, BYTES(frame.buffer), &message) == AEE_UNKNOWN_EVENT);
    aee_session_close(session);
}

/* Each call with null or foreign handles, then with good ones and null pointers. */
static void test_nulls(aee_unit *u, aee_receiver *r) {
    aee_event event = {.start_s = now / 1000, .seconds = 1, .place = "x"}, endless;
    aee_identity identity = {0};
    aee_token token = {{0}};
    aee_message message;
    aee_session *session;
    aee_controller *controller;
    aee_frame frame = {.buffer = ROOM(400)};
    aee_bytes none = {0}, null = {NULL, 5};
    aee_status status;
    int64_t at;
    memset(&endless, 'x', sizeof endless);

    BAD(aee_unit_open(NULL, NULL));
    BAD(aee_unit_open(&(aee_unit_config){0}, &(aee_unit *){0}));
    BAD(aee_receiver_open(NULL, NULL));
    BAD(aee_receiver_open(&(aee_receiver_config){0}, &(aee_receiver *){0}));
    BAD(aee_unit_status(u, NULL));
    BAD(aee_renew(u, NULL, &identity));
    BAD(aee_renew(u, "", NULL));
    BAD(aee_renew(u, "", &identity));
    BAD(aee_keep_renewed(u, NULL, NULL, NULL, NULL));
    BAD(aee_request(u, NULL, false, &frame.buffer));
    BAD(aee_request(u, &identity, false, NULL));
    BAD(aee_import(u, null));
    BAD(aee_precompute(NULL, 1));
    BAD(aee_send(u, NULL, NULL, &frame));
    BAD(aee_send(u, compose, "", NULL));
    BAD(aee_send(u, compose, "", &(aee_frame){.buffer = {NULL, 400, 0}}));
    BAD(aee_send_full(u, NULL, NULL, &frame));
    BAD(aee_current_pseudonym(u, NULL));
    BAD(aee_send_as(u, NULL, none, &frame));
    BAD(aee_send_as(u, &frame.from, null, &frame));
    BAD(aee_send_full_as(u, &frame.from, none, NULL));
    BAD(aee_unit_warnings(u, NULL));
    BAD(aee_slot_reused(u, NULL));
    BAD(aee_refuse_slot_reuse(NULL, true));
    BAD(aee_is_own(u, NULL, &frame.changed));
    BAD(aee_pseudonym_of(NULL, &frame.from));
    BAD(aee_wrap(null, &frame.buffer));
    BAD(aee_wrap(none, NULL));
    BAD(aee_unwrap(none, NULL));
    BAD(aee_receive_forwarded(r, none, &message, NULL));
    BAD(aee_export_pcap(r, &event, NULL, AEE_CARRIER_WSMP, &frame.buffer));
    BAD(aee_loop_open(u, r, NULL, &(aee_loop *){0}));
    BAD(aee_loop_open(u, NULL, &(aee_loop_config){0}, &(aee_loop *){0}));
    BAD(aee_session_pseudonym(NULL, &frame.from));
    BAD(aee_early_hello(u, NULL, &at));
    BAD(aee_early_hello(u, &frame, NULL));
    CHECK(aee_kind_of(null) == AEE_KIND_UNKNOWN);
    BAD(aee_receive(r, null, &message));
    BAD(aee_receive(r, (aee_bytes){token.bytes, SIZE_MAX}, &message));
    BAD(aee_receive(r, none, NULL));
    BAD(aee_receive_batch(r, NULL, 1, &message, &status));
    BAD(aee_receive_batch(r, &none, 1, NULL, &status));
    BAD(aee_receive_batch(r, &none, 1, &message, NULL));
    BAD(aee_receive_batch(r, &null, 1, &message, &status));
    BAD(aee_receive_batch(r, &none, SIZE_MAX, &message, &status));
    BAD(aee_receive_announcement(r, none, NULL));
    BAD(aee_receive_invitation(r, none, NULL));
    BAD(aee_listen(r, NULL));
    BAD(aee_listen(r, &endless));
    BAD(aee_forget(r, NULL));
    BAD(aee_block(r, &event, NULL));
    BAD(aee_export(r, &event, NULL, &frame.buffer));
    BAD(aee_export(r, &event, &token, NULL));
    BAD(aee_join_announced(u, NULL, &event, &session));
    BAD(aee_join_announced(u, r, &event, NULL));
    BAD(aee_join(u, NULL, &session));
    BAD(aee_join(u, &event, NULL));
    BAD(aee_start_event(u, NULL, 1, &event, &session));
    BAD(aee_start_event(u, "x", 1, NULL, &session));
    BAD(aee_start_event(u, "x", 1, &event, NULL));
    BAD(aee_session_send(NULL, compose, "", &frame));
    BAD(aee_session_invite(NULL, none, &frame));
    BAD(aee_session_receive_command(NULL, none, &message));
    BAD(aee_controller_open(r, NULL, &controller));
    BAD(aee_controller_open(r, &identity, NULL));
    BAD(aee_controller_start_event(NULL, 1, &event));
    BAD(aee_controller_announce(NULL, none, &frame.buffer));
    BAD(aee_controller_command(NULL, &event, &token, none, &frame.buffer));
    aee_unit_close(NULL);
    aee_session_close(NULL);
    aee_receiver_close(NULL);
    aee_controller_close(NULL);
    aee_loop_close(NULL);
}

static void test_renewal_loop(char **argv) {
    sem_t done;
    aee_unit_state state;
    CHECK(!sem_init(&done, 0, 0));
    now += 10 * 86400000LL;
    ask('t', (aee_bytes){(const uint8_t *)&(int64_t){now}, 8}, &ROOM(1));
    OK(aee_keep_renewed(unit, argv[3], &(aee_identity){.cert_file = argv[4], .sign = sign}, report, &done));
    while (sem_wait(&done)) {}
    OK(aee_unit_status(unit, &state));
    CHECK(state.until_ms > now);
}

int main(int argc, char **argv) {
    CHECK(argc == 8);
    now = atoll(argv[7]);
    test_credentials(argv);
    OK(aee_receiver_open(&(aee_receiver_config){.trust_dir = argv[1], .clock = test_clock}, &receiver));
    test_nulls(NULL, NULL);
    test_nulls((aee_unit *)receiver, (aee_receiver *)unit);
    test_nulls(unit, receiver);
    test_awareness();
    test_pseudonyms();
    test_envelope();
    test_loop();
    test_events(argv);
    test_renewal_loop(argv);
    aee_receiver_close(receiver);
    aee_unit_close(unit);
    return 0;
}
