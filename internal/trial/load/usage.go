package load

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

const maxMetricsSize = 4 << 20

// Usage is what an enrolment cost the issuer's process.
type Usage struct {
	CPUMilliseconds float64 `json:"cpu_ms_per_enrolment"`
	// ECDSAVerifies is the same in P-256 verifications, as timed on the generator's machine.
	ECDSAVerifies float64 `json:"ecdsa_verifies_per_enrolment"`
	ResidentBytes float64 `json:"resident_bytes"` // at the end
}

// processSample is the issuer's process at one moment.
type processSample struct{ cpuSeconds, residentBytes float64 }

// sample reads the issuer's metrics. Without an address it returns nil.
func sample(ctx context.Context, opsAddr string) (*processSample, error) {
	if opsAddr == "" {
		return nil, nil
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+opsAddr+"/metrics", nil)
	if err != nil {
		return nil, fmt.Errorf("--issuer-ops: %w", err)
	}
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: callTimeout} // never through a proxy
	resp, err := client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("--issuer-ops: %w", err)
	}
	defer resp.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(io.LimitReader(resp.Body, maxMetricsSize))
	cpu, resident := families["process_cpu_seconds_total"].GetMetric(), families["process_resident_memory_bytes"].GetMetric()
	if err != nil || len(cpu) == 0 || len(resident) == 0 {
		return nil, fmt.Errorf("--issuer-ops: %s serves no process metrics; give the issuer's operations address", opsAddr)
	}
	return &processSample{cpu[0].GetCounter().GetValue(), resident[0].GetGauge().GetValue()}, nil
}

func usageBetween(before, after *processSample, enrolments int) (*Usage, error) {
	verify, err := timeECDSA()
	if err != nil {
		return nil, err
	}
	cpu := 1000 * (after.cpuSeconds - before.cpuSeconds) / float64(enrolments)
	return &Usage{CPUMilliseconds: cpu, ECDSAVerifies: cpu / milliseconds(verify), ResidentBytes: after.residentBytes}, nil
}

// timeECDSA times one verification. It takes the best of several rounds, since
// other work on the machine can only add to one.
func timeECDSA() (time.Duration, error) {
	const rounds, perRound = 10, 50
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return 0, err
	}
	digest := sha256.Sum256(nil)
	signature, err := ecdsa.SignASN1(rand.Reader, key, digest[:])
	if err != nil {
		return 0, err
	}
	best := time.Hour
	for range rounds {
		start := time.Now()
		for range perRound {
			if !ecdsa.VerifyASN1(&key.PublicKey, digest[:], signature) {
				return 0, errors.New("a good ECDSA signature did not verify")
			}
		}
		best = min(best, time.Since(start)/perRound)
	}
	return best, nil
}
