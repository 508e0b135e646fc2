package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func TestWhatTcpdumpCapturesReadsBack(t *testing.T) {
	const packets = 3
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	listen := func() *net.UDPConn {
		conn := must.Get(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	radio, other := listen(), listen().LocalAddr().(*net.UDPAddr)

	var captured bytes.Buffer
	tcpdump := exec.CommandContext(ctx, pgtest.Program(t, "tcpdump"), "-i", "lo", "-c", fmt.Sprint(packets), "--immediate-mode", "-w", "-", fmt.Sprint("udp dst port ", other.Port))
	tcpdump.Stdout = &captured
	remarks := bufio.NewReader(must.Get(tcpdump.StderrPipe()))
	must.Do(tcpdump.Start())
	for line, err := "", error(nil); !strings.Contains(line, "listening on"); line, err = remarks.ReadString('\n') {
		if err != nil && os.Getenv("CI") != "" {
			t.Fatalf("CI needs the right to capture on loopback: %v", tcpdump.Wait())
		} else if err != nil {
			t.Skipf("this account may not capture on loopback: %v", tcpdump.Wait())
		}
	}

	authority := must.Get(throwaway.Start(ctx, 10*time.Minute, time.Now))
	defer authority.Close()
	v := &vehicle{Vehicle: must.Get(authority.AddVehicle(ctx, "CAR-1")), radio: radio, others: other, log: log.New(io.Discard, "", 0)}
	driven := make(chan error)
	go func() { driven <- v.drive(ctx) }()
	err := tcpdump.Wait()
	cancel()
	must.Succeed(t, <-driven)
	must.Succeed(t, err)

	result := must.Get(search.Tracks(t.Context(), must.Get(trust.Load(v.TrustDir)).Groups(), recording.FromReader("lo", &captured), search.Query{}, nil))
	messages := 0
	for _, p := range result.Messages() {
		if messages++; !bytes.HasSuffix(p.Payload, []byte(" at 50 km/h")) {
			t.Errorf("read %q", p.Payload)
		}
	}
	// Shortly before a slot change, a packet may be a bare hello.
	if messages == 0 || result.Contents.Frames != packets || len(result.LeftOut) != 0 {
		t.Errorf("%d messages in %d frames: %q", messages, result.Contents.Frames, result.Notes())
	}
}
