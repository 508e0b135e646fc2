package main

const day = 24 * 60 * 60

// The standard collectors have no authority label, so they borrow that of their replica.
const onOurReplicas = ` and on (job, instance) aee_ready{OURS}`

func registration() *board {
	b := newBoard("issuer", "AEE: registration authority")
	b.health()
	b.figure("Hold the next epoch", "Enrolled vehicles that will still speak when this epoch ends. It dips when an epoch begins.",
		"percentunit", `max(aee_issuer_next_epoch_coverage_ratio)`, bad, from(0.9, warning), from(0.98, good))
	b.figure("Epoch ends in", "When vehicles without the next credential fall silent.",
		"s", `max(aee_issuer_epoch_end_timestamp_seconds) - time()`, neutral)

	b.row("The fleet")
	b.graph("Enrolments", "ops", `sum by (kind) (rate(aee_issuer_enrolments_total[$__rate_interval]))`, "kind")
	b.graph("Refused enrolments", "ops", `sum by (reason) (rate(aee_issuer_refusals_total[$__rate_interval]))`, "reason")
	b.graph("Credentials issued", "ops", `sum(rate(aee_issuer_credentials_issued_total[$__rate_interval]))`, "")
	b.graph("Vehicles", "short", `max by (state) (aee_issuer_vehicles)`, "state")
	b.graph("Share that holds the next epoch", "percentunit", `max(aee_issuer_next_epoch_coverage_ratio)`, "")
	b.graph("New connections", "ops", `sum(rate(aee_tls_handshakes_total{OURS}[$__rate_interval]))`, "")
	b.serving()
	return b
}

func tracing() *board {
	b := newBoard("opener", "AEE: tracing authority")
	b.health()
	b.figure("Cases to decide", "Filed, and waiting for an approver: aee case list.",
		"short", `max(aee_opener_cases{state="pending"})`, good, from(1, warning))
	b.figure("Registration alarms", "Cases in which a valid signature has no registration, or a wrong one.",
		"short", `max(aee_opener_registration_alarms)`, good, from(1, bad))

	b.row("Cases and the log")
	b.graph("Cases before their expiry", "short", `max by (state) (aee_opener_cases)`, "state")
	b.graph("Age of the oldest case", "s", `max by (state) (aee_opener_oldest_case_age_seconds)`, "state")
	b.graph("Openings in an hour", "short", `sum by (outcome) (round(increase(aee_opener_openings_total[1h])))`, "outcome")
	b.graph("Log entries", "short", `max(aee_opener_log_entries)`, "")
	b.graph("Lag of the registration table", "s", `max(aee_opener_registry_lag_seconds)`, "")
	b.graph("Registration table in reach", "bool", `aee_opener_registry_up`, "instance")

	b.row("The quorum, where trustees hold the key")
	b.graph("Trustees alive", "short", `max by (quorum) (aee_opener_quorum_trustees_alive)`, "quorum")
	b.graph("Time since each trustee cosigned", "s", `time() - max by (trustee) (aee_opener_trustee_last_seen_timestamp_seconds)`, "trustee")
	b.graph("Orders that wait for shares", "short", `max(aee_opener_orders_waiting)`, "")
	b.serving()
	return b
}

func trustee() *board {
	b := newBoard("trustee", "AEE: trustee")
	b.row("Is it healthy, and what needs me?")
	b.figure("Trustees ready", "Those that follow the opener's log, and have not halted.",
		"short", `sum(aee_ready{OURS}) or vector(0)`, bad, from(1, good))
	b.alerts()
	b.figure("Halted", "After a fork, a finding or a restart of the log: aee-trustee status.",
		"short", `sum(aee_trustee_halted)`, good, from(1, bad))
	b.figure("Orders that wait for me", "Past the daily limit, or to be confirmed: aee-trustee pending.",
		"short", `sum(aee_trustee_orders_waiting)`, good, from(1, warning))
	b.figure("Orders lost", "Served, and gone from the log after its restart: aee-trustee journal.",
		"short", `max(aee_trustee_orders_lost)`, good, from(1, bad))
	b.expiry("The trustee's own.")

	b.row("Orders and the log")
	b.graph("Orders served in the last 24 hours", "short", `aee_trustee_orders_last_day`, "instance")
	b.graph("Orders refused in an hour", "short", `sum by (check) (round(increase(aee_trustee_refusals_total[1h])))`, "check")
	b.graph("Log entries checked", "short", `aee_trustee_log_entries`, "instance")
	b.graph("Time since the last good poll", "s", `time() - aee_trustee_last_poll_timestamp_seconds`, "instance")
	b.graph("Failed polls", "ops", `rate(aee_trustee_poll_failures_total[$__rate_interval])`, "instance")
	b.graph("Memory", "bytes", `process_resident_memory_bytes`+onOurReplicas, "instance")
	return b
}

// health starts the first row, which leaves room for two figures of the authority's own.
func (b *board) health() {
	b.row("Is it healthy, and what needs me?")
	b.figure("Replicas ready", "Replicas that are scraped and can use their database.",
		"short", `sum(aee_ready{OURS}) or vector(0)`, bad, from(1, good))
	b.alerts()
	b.figure("Calls that fail", "Over five minutes. A refusal of a wrong request is not a failure.", "percentunit",
		`sum(rate(aee_rpc_requests_total{OURS,code=~"Internal|Unavailable|DeadlineExceeded|DataLoss"}[5m]))`+
			` / clamp_min(sum(rate(aee_rpc_requests_total{OURS}[5m])), 1e-9)`, good, from(0.01, warning), from(0.05, bad))
	b.expiry("The service's own, or a root of its callers.")
}

func (b *board) alerts() {
	b.figure("Alerts firing", "The runbook is docs/monitoring.md.",
		"short", `count(ALERTS{alertstate="firing",OURS}) or vector(0)`, good, from(1, bad))
}

func (b *board) expiry(description string) {
	b.figure("First certificate expires in", description,
		"s", `min(aee_certificate_expiry_timestamp_seconds{OURS,kind!="crl"}) - time()`, bad, from(7*day, warning), from(14*day, good))
}

func (b *board) serving() {
	b.row("Serving")
	b.graph("Calls", "reqps", `sum by (method) (rate(aee_rpc_requests_total{OURS}[$__rate_interval]))`, "method")
	b.graph("Refused and failed calls", "reqps", `sum by (reason) (rate(aee_rpc_errors_total{OURS}[$__rate_interval]))`, "reason")
	b.graph("Latency, 99th percentile", "s",
		`histogram_quantile(0.99, sum by (method, le) (rate(aee_rpc_duration_seconds_bucket{OURS}[$__rate_interval])))`, "method")
	b.graph("Failed handshakes", "ops", `sum by (cause) (rate(aee_tls_handshake_failures_total{OURS}[$__rate_interval]))`, "cause")
	b.graph("Calls in progress", "short", `aee_rpc_in_flight_requests{OURS}`, "instance")
	b.graph("Calls waiting for a database connection", "short",
		`sum by (db_name) (rate(go_sql_wait_duration_seconds_total[$__rate_interval])`+onOurReplicas+`)`, "db_name")
	b.graph("Database connections in use", "short", `sum by (db_name) (go_sql_in_use_connections`+onOurReplicas+`)`, "db_name")
	b.graph("CPU cores", "short", `rate(process_cpu_seconds_total[$__rate_interval])`+onOurReplicas, "instance")
	b.graph("Memory", "bytes", `process_resident_memory_bytes`+onOurReplicas, "instance")
}
