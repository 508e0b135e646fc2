package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

func (s sysroot) testHost(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	for _, library := range []string{"aee", "aee-static"} {
		host := s.program(t, library, "testdata/host.c", "-std=c11")
		// The address space is what the manual asks for.
		run(t, exec.Command("bash", "-c", `ulimit -Sn 100 -Sv 2097152 && exec "$@"`, "bash", host.Path, kit.Path("trust"), t.TempDir()))
	}
}

func (s sysroot) testCMake(t *testing.T) {
	build := t.TempDir()
	run(t, exec.Command("cmake", "-S", "../../examples/c", "-B", build, "-DCMAKE_PREFIX_PATH="+s.dir))
	run(t, exec.Command("cmake", "--build", build))
	for program, shared := range map[string]bool{"vehicle": true, "vehicle-static": false} {
		_, v := start(t, time.Now)
		path := filepath.Join(build, program)
		out := run(t, exec.Command(path, v.TrustDir, v.StoreDir, v.Issuer, v.CertFile, v.KeyFile))
		if strings.Count(out, "verified") != 10 || strings.Contains(run(t, exec.Command("ldd", path)), "libaee.so.1") != shared {
			t.Errorf("%s is linked the wrong way, or printed:\n%s", program, out)
		}
	}
}

// testMemory has a C program hear 150 neighbours across a slot change. Under an
// emulator, the process's size is the emulator's, so only the heap is measured.
func (s sysroot) testMemory(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	program := s.program(t, "aee", "testdata/memory.c", "-std=c11", kit.Path("trust"))
	var trace bytes.Buffer
	program.Stdin, program.Stderr = bytes.NewReader(slotChange(t, kit, 150)), &trace
	program.Env = append(os.Environ(), "GODEBUG=gctrace=1")
	out, err := program.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &trace)
	}
	heap := 0
	for _, m := range regexp.MustCompile(`\d+->(\d+)->\d+ MB`).FindAllStringSubmatch(trace.String(), -1) {
		heap = max(heap, must.Get(strconv.Atoi(m[1]))+1)
	}
	t.Logf("the heap stays under %d MiB", heap)
	if heap == 0 || heap > 40 {
		t.Errorf("the collector traced:\n%s", &trace)
	}
	if s.native() {
		megabytes := float64(must.Get(strconv.Atoi(strings.TrimSpace(string(out))))) * 1024 / 1e6
		if t.Logf("the process holds %.1f MB at most", megabytes); megabytes == 0 || megabytes >= 50 {
			t.Error("that is not under 50 MB")
		}
	}
}

// slotChange returns what neighbours send in the six seconds either side of a slot
// change, which fills each one's history, in the form that memory.c reads.
func slotChange(t *testing.T, kit *devpki.Kit, neighbours int) (records []byte) {
	var clock traffic.Clock
	trust, change := must.Get(obu.OpenTrust(kit.Path("trust"))), kit.Group.Schedule().Start.Add(kit.Group.Schedule().Slot)
	clock.Set(change)
	var senders []*obu.Sender
	for i := range neighbours {
		unit := must.Get(obu.Open(obu.Config{Dir: t.TempDir(), Trust: trust, Now: clock.Now}))
		defer unit.Close()
		request := must.Get(unit.JoinRequest(kit.Group.ID(), must.Get(aee.ParseVehicleID(fmt.Sprint("UNIT-", i))), 0, 0))
		must.Do(unit.Install(kit.Group.ID(), must.Get(kit.IssuerKey.Issue(request, 0))))
		senders = append(senders, unit.Awareness())
	}
	for at := -6 * time.Second; at < 6*time.Second; at += 100 * time.Millisecond {
		clock.Set(change.Add(at))
		for _, s := range senders {
			frame := must.Get(s.Send(func(obu.Pseudonym) []byte { return make([]byte, 100) }))
			records = must.Get(binary.Append(records, binary.LittleEndian, []int64{clock.Now().UnixMilli(), int64(len(frame.Data))}))
			records = append(records, frame.Data...)
		}
	}
	return records
}
