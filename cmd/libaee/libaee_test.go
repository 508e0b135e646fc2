package main

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

var targets = map[string]struct{ goarch, triplet, qemu, cpu string }{
	"amd64": {"amd64", "x86_64-linux-gnu", "qemu-x86_64", "max"},
	"arm64": {"arm64", "aarch64-linux-gnu", "qemu-aarch64", "cortex-a53"},
	"armv7": {"arm", "arm-linux-gnueabihf", "qemu-arm", "cortex-a7"},
}

// The library passes refusals on by number.
func TestHeaderNumbersEveryRefusalAsGoDoes(t *testing.T) {
	header := string(must.Get(os.ReadFile("aee.h")))
	for r := obu.ErrHello; !strings.HasPrefix(r.Code(), "refusal-"); r++ {
		line := fmt.Sprintf(`AEE_%s = %d\b`, strings.ToUpper(strings.ReplaceAll(r.Code(), "-", "_")), uint8(r))
		if !regexp.MustCompile(line).MatchString(header) {
			t.Errorf("aee.h lacks %s", line)
		}
	}
	if want := fmt.Sprintln("#define AEE_MAX_PAYLOAD", obu.MaxPayload); !strings.Contains(header, want) {
		t.Errorf("aee.h lacks %s", want)
	}
}

func TestLibrary(t *testing.T) {
	names := strings.Fields(os.Getenv("AEE_C_TARGETS"))
	if len(names) == 0 {
		t.Skip("this needs C compilers and takes minutes: run cmd/libaee/check.sh")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			s := sysroot{name, t.TempDir()}
			run(t, exec.Command("./build.sh", name, s.dir))
			t.Run("exports", s.testExports)
			t.Run("example", s.testExample)
			t.Run("api", s.testAPI)
			t.Run("memory", s.testMemory)
			if s.native() { // an emulator has signals and threads of its own
				t.Run("host", s.testHost)
				t.Run("cmake", s.testCMake)
			}
		})
	}
	t.Run("musl", func(t *testing.T) {
		build := exec.Command("./build.sh", names[0], t.TempDir())
		build.Env = append(os.Environ(), "CC="+must.Get(exec.LookPath("musl-gcc")))
		if out, err := build.CombinedOutput(); err == nil || !bytes.Contains(out, []byte("libaee needs glibc")) {
			t.Errorf("the build gives %v:\n%s", err, out)
		}
	})
	t.Run("uClibc", func(t *testing.T) {
		if out, err := exec.Command("gcc", "-D__UCLIBC__", "-fsyntax-only", "aee.h").CombinedOutput(); err == nil || !bytes.Contains(out, []byte("libaee needs glibc")) {
			t.Errorf("the header gives %v:\n%s", err, out)
		}
	})
	t.Run("C++", func(t *testing.T) {
		run(t, exec.Command("g++", "-x", "c++", "-Wall", "-Wextra", "-Werror", "-pedantic", "-fsyntax-only", "aee.h"))
	})
}

// A sysroot is the library, built for one target.
type sysroot struct{ target, dir string }

func (s sysroot) native() bool { return targets[s.target].goarch == runtime.GOARCH }

// program compiles a C file as a user would, with one of the packages that
// pkg-config knows, and returns the command that runs it.
func (s sysroot) program(t *testing.T, library, source, standard string, args ...string) *exec.Cmd {
	target, program := targets[s.target], filepath.Join(t.TempDir(), "program")
	flags := exec.Command("pkg-config", "--cflags", "--libs", library)
	flags.Env = append(os.Environ(), "PKG_CONFIG_PATH="+filepath.Join(s.dir, "lib/pkgconfig"))
	options := []string{standard, "-Wall", "-Wextra", "-Werror", "-pedantic", "-pthread", "-o", program, source, "-Wl,-rpath," + filepath.Join(s.dir, "lib")}
	run(t, exec.Command(target.triplet+"-gcc", append(options, strings.Fields(run(t, flags))...)...))
	if s.native() {
		return exec.CommandContext(t.Context(), program, args...)
	}
	return exec.CommandContext(t.Context(), target.qemu, append([]string{"-cpu", target.cpu, "-L", "/usr/" + target.triplet, program}, args...)...)
}

func (s sysroot) testExports(t *testing.T) {
	library := must.Get(elf.Open(filepath.Join(s.dir, "lib/libaee.so")))
	defer library.Close()
	var got, want []string
	for _, symbol := range must.Get(library.DynamicSymbols()) {
		if symbol.Section != elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
			got = append(got, symbol.Name)
		}
	}
	for _, m := range regexp.MustCompile(`(?m)^\w[\w ]* \*?(aee_\w+)\(`).FindAllStringSubmatch(string(must.Get(os.ReadFile("aee.h"))), -1) {
		want = append(want, m[1])
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the library exports\n%v\nand the header declares\n%v", got, want)
	}
	archive := exec.Command(targets[s.target].triplet+"-nm", "--defined-only", "--extern-only", "--just-symbols", filepath.Join(s.dir, "lib/libaee.a"))
	if got := slices.Sorted(strings.FieldsSeq(run(t, archive))); !slices.Equal(got, want) {
		t.Errorf("the archive exports\n%v", got)
	}
}

func (s sysroot) testExample(t *testing.T) {
	_, v := start(t, time.Now)
	out := run(t, s.program(t, "aee-static", "../../examples/c/vehicle.c", "-std=c99", v.TrustDir, v.StoreDir, v.Issuer, v.CertFile, v.KeyFile))
	if strings.Count(out, "verified") != 10 || !strings.HasPrefix(out, "new pseudonym") || !strings.Contains(out, "own echo") || strings.Contains(out, "heard") {
		t.Errorf("the example printed:\n%s", out)
	}
}

func (s sysroot) testAPI(t *testing.T) {
	var clock atomic.Int64
	clock.Store(time.Now().Unix() * 1000)
	authority, v := start(t, func() time.Time { return time.UnixMilli(clock.Load()) })
	roadside := authority.Path("roadside/junction-1")
	program := s.program(t, "aee", "testdata/api.c", "-std=c11", v.TrustDir, v.StoreDir, v.Issuer, v.CertFile, roadside+".pem", roadside+".key", fmt.Sprint(clock.Load()))
	var stderr bytes.Buffer
	program.Stderr = &stderr
	questions, answers := must.Get(program.StdoutPipe()), must.Get(program.StdinPipe())
	must.Do(program.Start())

	key := must.Get(keyfile.Signer(v.KeyFile))
	for {
		var head struct {
			Verb byte
			Len  uint32
		}
		if binary.Read(questions, binary.LittleEndian, &head) != nil {
			break
		}
		var answer []byte
		switch question := must.Get(io.ReadAll(io.LimitReader(questions, int64(head.Len)))); head.Verb {
		case 's':
			answer = must.Get(key.Sign(rand.Reader, question, crypto.SHA256))
		case 'r':
			relayed := must.Get(authority.Registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: must.Get(relay.ParseRequests(question))[0]}))
			answer = must.Get(relay.MarshalResponses(relayed.GetEnrolment()))
		case 't':
			clock.Store(int64(binary.LittleEndian.Uint64(question)))
		}
		must.Get(answers.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(len(answer))), answer...)))
	}
	if err := program.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
}

func start(t *testing.T, now func() time.Time) (*throwaway.Authority, throwaway.Vehicle) {
	authority := must.Get(throwaway.Start(t.Context(), 10*time.Minute, now))
	t.Cleanup(func() { must.Do(authority.Close()) })
	return authority, must.Get(authority.AddVehicle(t.Context(), "UNIT-7"))
}

func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, exit.Stderr)
	}
	must.Do(err)
	return string(out)
}
